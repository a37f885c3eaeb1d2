import pytest

from tests.sources.server import Server


@pytest.fixture
def server():
    with Server() as server:
        yield server
