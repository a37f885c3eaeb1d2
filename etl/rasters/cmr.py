"""Finding granules in NASA's Common Metadata Repository.

Search needs no login and is sent none: an expired token would make it fail.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any
from urllib.parse import unquote, urlsplit

import requests

from etl.http.client import HttpClient
from etl.http.errors import HttpError, host_of
from etl.rasters.config import RasterSettings

CURSOR = "CMR-Search-After"
Box = tuple[float, float, float, float]


@dataclass(frozen=True)
class Granule:
    name: str
    url: str
    subset_url: str | None
    produced: date | None


class Cmr:
    def __init__(self, settings: RasterSettings, client: HttpClient) -> None:
        self.settings, self.client = settings, client

    def search(self, collection: str, start: date, end: date, box: Box) -> Iterator[Granule]:
        """Those that overlap the days and the box (west, south, east, north)."""
        query = {
            "temporal": f"{start}T00:00:00Z,{end}T23:59:59Z",
            "bounding_box": _box_text(box),
            "sort_key": "start_date",
            "page_size": self.settings.page_size,
        }
        cursors: list[str] = []
        found = 0
        while True:
            items, hits, cursor = self._page(collection, query, cursors[-1] if cursors else None)
            yield from self._granules(items)
            found += len(items)
            if found >= hits or not items:
                return
            if not cursor or cursor in cursors:
                raise HttpError(f"{self._host} gave {found} of {hits} granules and no further page")
            cursors.append(cursor)

    def newest(self, collection: str) -> Granule | None:
        items, _, _ = self._page(collection, {"sort_key": "-start_date", "page_size": 1}, None)
        return next(iter(self._granules(items)), None)

    @property
    def _host(self) -> str:
        return host_of(self.settings.cmr_url)

    def _page(
        self, collection: str, query: dict[str, Any], cursor: str | None
    ) -> tuple[list[Any], int, str | None]:
        short_name, _, version = collection.partition(".")
        reply = self.client.get(
            f"{self.settings.cmr_url}/search/granules.umm_json",
            params={"short_name": short_name, "version": version, **query},
            headers={"Client-Id": "denguewatch"} | ({CURSOR: cursor} if cursor else {}),
            min_interval=self.settings.interval_s,
        )
        if "true" in (reply.headers.get(f"CMR-{name}") for name in ("Time-Out", "Timed-Out")):
            raise HttpError(f"{self._host} ran out of time and sent part of the results")
        try:
            body = reply.json()
            return list(body["items"]), int(body["hits"]), reply.headers.get(CURSOR)
        except (requests.JSONDecodeError, KeyError, TypeError, ValueError):
            raise HttpError(f"{self._host} did not answer with a list of granules") from None

    def _granules(self, items: list[Any]) -> list[Granule]:
        try:
            return [_granule(item["umm"]) for item in items]
        except (KeyError, TypeError, ValueError, AttributeError, IndexError):
            raise HttpError(f"{self._host} listed a granule with no file to download") from None


def _granule(record: dict[str, Any]) -> Granule:
    links = [link for link in record["RelatedUrls"] if link["URL"].startswith("http")]
    files = [link["URL"] for link in links if link.get("Type") == "GET DATA"]
    url = min(files, key=lambda url: urlsplit(url).path.endswith(".xml"))
    subsets = (link["URL"] for link in links if link.get("Subtype") == "OPENDAP DATA")
    made = record.get("DataGranule", {}).get("ProductionDateTime")
    name = unquote(urlsplit(url).path.rpartition("/")[2])
    return Granule(name, url, next(subsets, None), date.fromisoformat(made[:10]) if made else None)


def _box_text(box: Box) -> str:
    west, south, east, north = box
    edges = (
        max(west - 0.01, -180),
        max(south - 0.01, -90),
        min(east + 0.01, 180),
        min(north + 0.01, 90),
    )
    return ",".join(f"{edge:.3f}" for edge in edges)
