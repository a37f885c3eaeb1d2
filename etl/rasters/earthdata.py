"""Downloads from NASA's archives with an Earthdata token, which goes to trusted hosts only."""

import base64
import json
import math
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

from etl.http.client import HttpClient
from etl.http.errors import HttpError, Refused, host_of
from etl.rasters.cmr import Box, Granule
from etl.rasters.config import RasterSettings
from etl.rasters.products import HDF4, HDF5

NOT_SET_UP = (
    "It needs a free NASA Earthdata login: set DENGUEWATCH_RASTERS__EARTHDATA_USERNAME and "
    "DENGUEWATCH_RASTERS__EARTHDATA_PASSWORD, or DENGUEWATCH_RASTERS__EARTHDATA_TOKEN."
)
RENEW = "Make a new token, or set earthdata_username and earthdata_password so that it is renewed"
APPROVE = (
    "The Earthdata account must accept this archive's terms: approve its application in the "
    "account's profile (for rain, NASA GESDISC DATA ARCHIVE)"
)
IMERG_CELLS_A_DEGREE = 10
Result = TypeVar("Result")


class _Domains(Collection[str]):
    """Hosts, each standing for its subdomains too."""

    def __init__(self, names: list[str]) -> None:
        self.names = [name.lower() for name in names]

    def __contains__(self, host: object) -> bool:
        return any(f".{host}".lower().endswith(f".{name}") for name in self.names)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)


class Earthdata:
    def __init__(self, settings: RasterSettings, client: HttpClient) -> None:
        self.settings, self.client = settings, client
        self._trusted = _Domains(settings.token_hosts)
        given = settings.earthdata_token
        self._token = given.get_secret_value().strip() if given else ""
        self.is_set_up = bool(self._token or settings.earthdata_username)
        self._may_log_in = bool(settings.earthdata_username)
        self._login_failure: Refused | None = None

    def download(self, granule: Granule) -> Path:
        return self._download(granule.url, granule.name)

    def download_imerg_part(self, granule: Granule, box: Box) -> Path:
        """The cells of the box, through OPeNDAP: kilobytes in place of 30 MB."""
        west, south, east, north = box
        x, y = _cells(west + 180, east + 180, 360), _cells(south + 90, north + 90, 180)
        wanted = f"/precipitation[0]{x}{y};/lon{x};/lat{y};/time"
        url = f"{granule.subset_url}.dap.nc4"
        return self._download(url, granule.name, params={"dap4.ce": wanted})

    def check(self, granule: Granule) -> None:
        """Fetch the first bytes of a file, which shows whether the archive accepts the login."""

        def peek(headers: dict[str, str], **options: Any) -> None:
            reply = self.client.get(
                granule.url, headers=headers | {"Range": "bytes=0-7"}, **options
            )
            if not reply.content.startswith((HDF4, HDF5)):
                raise Refused(f"{host_of(granule.url)} sent a login page or the like, not data")

        self._authorised(granule.url, peek)

    def expires_on(self) -> date | None:
        """Of a token that nothing will renew."""
        expiry = None if self.settings.earthdata_username else _expiry(self._token)
        return expiry.date() if expiry else None

    def _download(self, url: str, name: str, **extra: Any) -> Path:
        def fetch(**options: Any) -> Path:
            return self.client.download(url, name=name, magic=(HDF4, HDF5), **extra, **options)

        return self._authorised(url, fetch)

    def _authorised(self, url: str, send: Callable[..., Result]) -> Result:
        self._check_trusted(url)
        try:
            headers = {"Authorization": f"Bearer {self._good_token()}"}
            return send(
                headers=headers, auth_hosts=self._trusted, min_interval=self.settings.interval_s
            )
        except _NoToken:
            raise
        except Refused as error:
            if self._may_log_in:
                self._token = ""
                return self._authorised(url, send)
            advice = APPROVE if error.status == 403 else f"The token is wrong or expired. {RENEW}"
            raise Refused(f"{error}. {advice}", error.status) from None

    def _check_trusted(self, url: str) -> None:
        parts = urlsplit(url)
        is_listed = parts.hostname in self._trusted or host_of(url) in self._trusted
        if not is_listed or parts.scheme not in ("https", urlsplit(self.settings.login_url).scheme):
            raise HttpError(
                f"the token was not sent to {parts.scheme}://{host_of(url)}, "
                "which is not an HTTPS host in rasters.token_hosts"
            )

    def _good_token(self) -> str:
        if self._login_failure:
            raise self._login_failure.with_traceback(None)
        expiry = _expiry(self._token)
        has_expired = expiry is not None and expiry <= datetime.now(UTC)
        if self._may_log_in and (has_expired or not self._token):
            self._token = self._log_in()
        elif has_expired:
            raise _NoToken(f"the Earthdata token expired on {expiry:%Y-%m-%d}. {RENEW}")
        return self._token

    def _log_in(self) -> str:
        """Once a run: repeating a wrong password locks the account."""
        settings, token = self.settings, None
        password = (
            settings.earthdata_password.get_secret_value() if settings.earthdata_password else ""
        )
        reply = self.client.request(
            "POST",
            f"{settings.login_url}/api/users/find_or_create_token",
            auth=(str(settings.earthdata_username).encode(), password.encode()),
            accept=(401, 403),
        )
        self._may_log_in = False
        with suppress(ValueError, KeyError, TypeError):
            token = reply.json()["access_token"]
        if not (reply.ok and token and isinstance(token, str)):
            cause = "sent no token" if reply.ok else "refused the Earthdata user name or password"
            self._login_failure = _NoToken(f"{host_of(settings.login_url)} {cause}")
            raise self._login_failure
        return token


class _NoToken(Refused):
    """Already explained, and not the archive's doing."""


def _expiry(token: str) -> datetime | None:
    """Earthdata tokens are JSON web tokens, which state their own end."""
    with suppress(ValueError, LookupError, TypeError, OverflowError):
        claims = json.loads(base64.urlsafe_b64decode(token.split(".")[1] + "=="))
        return datetime.fromtimestamp(claims["exp"], UTC)
    return None


def _cells(low: float, high: float, degrees: int) -> str:
    """Inclusive indices, with a cell to spare at each end."""
    first = max(math.floor(low * IMERG_CELLS_A_DEGREE) - 1, 0)
    last = min(math.floor(high * IMERG_CELLS_A_DEGREE) + 1, degrees * IMERG_CELLS_A_DEGREE - 1)
    return f"[{first}:{last}]"
