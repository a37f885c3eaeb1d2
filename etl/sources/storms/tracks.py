"""Track files to fixes: `storm, time` (UTC), `latitude, longitude, wind_kt` (1-minute wind)."""

import re
import zipfile
import zlib
from datetime import datetime
from pathlib import Path

import pandas as pd

from etl.sources.base import decode
from etl.tabular.sheets import read_sheets
from warehouse.errors import InputError

COLUMNS = ["storm", "time", "latitude", "longitude", "wind_kt"]
LARGEST_MEMBER = 5_000_000
TEN_MINUTE_WIND_RATIO = 0.88
_IBTRACS_NEEDS = ["SID", "ISO_TIME", "LAT", "LON", "USA_WIND"]


def read_jtwc(path: Path) -> pd.DataFrame:
    """A year's zip or one storm's b-deck, with each fix's `season`."""
    content = path.read_bytes()
    if not content.startswith(b"PK"):
        rows = _deck(content, path.name)
    else:
        try:
            with zipfile.ZipFile(path) as archive:
                rows = [
                    row
                    for member in archive.infolist()
                    if re.fullmatch(r"b\w+\.(dat|txt)", Path(member.filename).name, re.IGNORECASE)
                    for row in _member(archive, member, f"{path.name}: {member.filename}")
                ]
        except (zipfile.BadZipFile, zlib.error):
            raise InputError(path.name, "is a damaged zip file") from None
    if not rows:
        raise InputError(path.name, "holds no best tracks")
    fixes = pd.DataFrame(rows, columns=[*COLUMNS, "season"])
    return fixes.drop_duplicates(["storm", "time"])  # a time repeats for each wind radius


def _member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> list[tuple]:
    if member.file_size > LARGEST_MEMBER:
        raise InputError(name, "is too large to be a storm's track")
    return _deck(archive.read(member), name)


def _deck(content: bytes, name: str) -> list[tuple]:
    named = re.search(r"b[a-z]{2}\d\d(\d{4})\.\w+$", name, re.IGNORECASE)
    season = int(named[1]) if named else None
    rows = []
    for row, line in enumerate(decode(content).splitlines(), 1):
        if not line.strip(" ,\x00\x1a"):
            continue
        try:
            basin, number, stamp, minutes, kind, _, north, east, wind = [
                field.strip() for field in line.split(",")[:9]
            ]
            if kind != "BEST" or len(stamp) != 10 or not re.fullmatch("[A-Z]{2}", basin):
                raise ValueError(kind)
            time = datetime.strptime(stamp, "%Y%m%d%H").replace(minute=int(minutes or 0))
            place = _degrees(north, "N", "S", 90), _degrees(east, "E", "W", 360)
            speed = float(wind) if 0 < float(wind or 0) < 250 else float("nan")
        except ValueError:
            raise InputError(name, "is not a best-track line in ATCF format", row) from None
        season = season or time.year
        rows.append((f"{basin}{int(number or 0):02}{season}", time, *place, speed, season))
    return rows


def _degrees(text: str, positive: str, negative: str, limit: int) -> float:
    degrees = int(text[:-1]) / 10
    if text[-1] not in (positive, negative) or degrees > limit:
        raise ValueError(text)
    return degrees if text[-1] == positive else -degrees


def read_ibtracs(path: Path) -> pd.DataFrame:
    """The CSV edition. Provisional tracks are kept, as they are the current season."""
    sheet = read_sheets(path)[0]
    header_row, titles = next(sheet.rows(), (1, []))
    names = [title.upper() for title in titles]
    if absent := [name for name in _IBTRACS_NEEDS if name not in names]:
        raise InputError(path.name, f"is not an IBTrACS CSV file: it lacks {', '.join(absent)}")
    wanted = [*_IBTRACS_NEEDS, "WMO_WIND", "TRACK_TYPE"]
    table, _ = sheet.columns([names.index(name) for name in wanted if name in names], header_row)
    table = table.rename(columns=dict(enumerate(names))).reindex(columns=wanted, fill_value="")
    is_units_row = (table["SID"] == "") & (table["ISO_TIME"] == "")
    table = table[~is_units_row & ~table["TRACK_TYPE"].str.contains("spur", case=False)]

    def numbers(column: str) -> pd.Series:
        return pd.to_numeric(table[column], errors="coerce")

    fixes = pd.DataFrame(
        {
            "storm": table["SID"],
            "time": pd.to_datetime(table["ISO_TIME"], format="ISO8601", errors="coerce"),
            "latitude": numbers("LAT").where(lambda degrees: degrees.abs() <= 90),
            "longitude": numbers("LON"),
            "wind_kt": numbers("USA_WIND").fillna(numbers("WMO_WIND") / TEN_MINUTE_WIND_RATIO),
        }
    )
    is_bad = fixes[["time", "latitude", "longitude"]].isna().any(axis=1)
    is_bad |= numbers("USA_WIND").isna() & (table["USA_WIND"] != "")
    if is_bad.any():
        raise InputError(path.name, "has a bad time, position or wind", is_bad.idxmax())
    if fixes.empty:
        raise InputError(path.name, "holds no tracks")
    return fixes
