"""A requests session that sends credentials only where they belong, and logs none."""

import logging
import re
from collections.abc import Collection
from urllib.parse import urlsplit

import requests

_QUERY = re.compile(r"\?[^\s\"']+")


class _DropQueries(logging.Filter):
    """urllib3 logs whole URLs, and some services take their key in the query."""

    def filter(self, record: logging.LogRecord) -> bool:
        record.msg, record.args = _QUERY.sub("?...", record.getMessage()), ()
        return True


for _name in ("urllib3.connectionpool", "urllib3.connection", "urllib3.poolmanager"):
    logging.getLogger(_name).addFilter(_DropQueries())


class Session(requests.Session):
    """`auth_hosts` are the other hosts to which a redirect may carry the Authorization header."""

    def __init__(self, user_agent: str) -> None:
        super().__init__()
        self.headers["User-Agent"] = user_agent
        self.max_redirects = 10
        self.auth = lambda request: request  # or a ~/.netrc entry would replace a bearer token
        self.auth_hosts: Collection[str] = ()

    def rebuild_auth(
        self, prepared_request: requests.PreparedRequest, response: requests.Response
    ) -> None:
        old, new = str(response.request.url), str(prepared_request.url)
        target = urlsplit(new)
        is_downgrade = urlsplit(old).scheme == "https" and target.scheme != "https"
        is_listed = target.hostname in self.auth_hosts or target.netloc in self.auth_hosts
        if self.should_strip_auth(old, new) and (is_downgrade or not is_listed):
            prepared_request.headers.pop("Authorization", None)
