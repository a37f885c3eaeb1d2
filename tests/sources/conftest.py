import json

import pytest

from denguewatch.workspace import Workspace
from tests.sources.builders import load_cases
from tests.sources.server import Server


@pytest.fixture
def server():
    with Server() as server:
        yield server


@pytest.fixture
def connect(ws, server, monkeypatch):
    """Makes a workspace with cases, whose every service is the loopback server."""
    load_cases(ws)

    def open_workspace(url=server.url, stations=None, key=None, **more):
        settings = {
            "http": {"backoff_s": 0},
            "power": {"url": url, "interval_s": 0},
            "cpc": {"url": f"{url}/indices"},
            "storms": {"jtwc_url": f"{url}/jtwc", "ibtracs_url": f"{url}/ibtracs.csv"},
            "wunderground": {"site_url": url, "api_url": url, "stations": stations or {}}
            | {"page_interval_s": 0, "api_interval_s": 0, "api_key": key},
        }
        monkeypatch.setenv("DENGUEWATCH_SOURCES", json.dumps(settings | more))
        opened = Workspace.open()
        assert opened.settings.sources.power.url == url
        return opened

    return open_workspace
