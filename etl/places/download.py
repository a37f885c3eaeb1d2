"""The published PSA/NAMRIA boundaries of every city and municipality, one file a province.

The 2019 edition is used because the 2023 one leaves out most highly urbanised cities.
"""

from pathlib import Path

import pandas as pd

from etl.http.client import HttpClient
from etl.places.config import BoundarySettings

# The folder's name is misspelt at the source.
_PATH = "2019/geojson/municties/{folder}/municities-province-ph{prefix}00000.{kept}.json"
_DETAIL = {"low": ("lowres", "0.001"), "medium": ("medres", "0.01"), "high": ("hires", "0.1")}
_NOT_PROVINCES = {"0997", "1298", "1339", "1374", "1375", "1376"}  # two cities, NCR's districts
_IN_THAT_EDITION = {"0645": "1845", "0746": "1846"}  # Negros had its own region


def boundary_urls(settings: BoundarySettings, areas: pd.DataFrame) -> list[str]:
    old_codes = areas.loc[areas["kind"] == "province", "former_code"].dropna()
    prefixes = {_IN_THAT_EDITION.get(code[:4], code[:4]) for code in old_codes} | _NOT_PROVINCES
    folder, kept = _DETAIL[settings.detail]
    paths = (_PATH.format(folder=folder, prefix=prefix, kept=kept) for prefix in sorted(prefixes))
    return [f"{settings.download_url}/{path}" for path in paths]


def fetch(client: HttpClient, url: str) -> Path:
    return client.download(url, magic=(b"{",), min_interval=0.05)
