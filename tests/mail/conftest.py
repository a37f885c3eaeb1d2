import pytest

from tests.mail.server import MailServer


@pytest.fixture
def server():
    with MailServer() as running:
        yield running
