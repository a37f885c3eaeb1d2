"""The published folder: the newest bulletin at the top, and every bulletin under weeks/.

Everything is written to a hidden folder first, so a full disk or a kill changes nothing that a
reader sees. It then goes live by renames alone, the front page last. Kept weeks are never read
or rewritten, and there are no symbolic links to upset a copy or a web server.
"""

import ctypes
import os
import shutil
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from warehouse.errors import DengueWatchError

INDEX = "index.html"
WEEKS = "weeks"
STAGING = ".staging"
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


@dataclass(frozen=True)
class SiteFile:
    """`front` differs from `kept` where a page must say that it is a kept copy."""

    path: str
    kept: bytes
    front: bytes | None = None


def kept_weeks(site: Path) -> list[date]:
    """The as-of dates of the bulletins in the folder, newest first."""
    weeks = []
    for path in (site / WEEKS).glob("????-??-??"):
        with suppress(ValueError):
            weeks.append(date.fromisoformat(path.name))
    return sorted(weeks, reverse=True)


def publish_files(
    site: Path,
    as_of: date,
    files: Iterable[SiteFile],
    list_weeks: Callable[[list[date]], bytes],
    keep_weeks: int | None = None,
) -> Path:
    """Put a bulletin live and return its national page. The caller holds the lock."""
    staging = site / STAGING
    edition, front = staging / "edition", staging / "front"
    live = site / WEEKS / as_of.isoformat()
    weeks = sorted({as_of, *kept_weeks(site)}, reverse=True)
    newest = as_of == weeks[0]
    expired = [] if keep_weeks is None else [w for w in weeks[keep_weeks + 1 :] if w != as_of]
    try:
        shutil.rmtree(staging, ignore_errors=True)  # left by a run that was killed
        for file in files:
            _write(edition / file.path, file.kept)
            if newest:
                _write(front / file.path, file.kept if file.front is None else file.front)
        _write(staging / INDEX, list_weeks([week for week in weeks if week not in expired]))
        live.parent.mkdir(exist_ok=True)

        _replace(edition, live)
        (staging / INDEX).replace(site / WEEKS / INDEX)
        if newest:
            for entry in sorted(front.iterdir(), key=lambda path: path.name == INDEX):
                _replace(entry, site / entry.name)
        for week in expired:
            (site / WEEKS / week.isoformat()).rename(staging / week.isoformat())
    except OSError as error:
        raise DengueWatchError(
            f"Cannot write the bulletin to {site}: {error.strerror or error}. "
            "The pages already there are whole; publish again once this is mended."
        ) from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    return site / INDEX if newest else live / INDEX


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as stream:
        stream.write(content)
        if path.name == INDEX:  # must outlast a power cut too
            stream.flush()
            os.fsync(stream.fileno())


def _replace(new: Path, live: Path) -> None:
    """Put a file or folder in place so that no address under it is ever missing."""
    if not live.is_dir():
        new.replace(live)
    elif not _exchange(new, live):
        replace_file_by_file(new, live)


def _exchange(one: Path, other: Path) -> bool:
    """Swap two folders in one step, where the system and the file system can."""
    swap = getattr(ctypes.CDLL(None), "renameat2", None) if os.name == "posix" else None
    return swap is not None and not swap(
        _AT_FDCWD, bytes(one), _AT_FDCWD, bytes(other), _RENAME_EXCHANGE
    )


def replace_file_by_file(new: Path, live: Path) -> None:
    entries = sorted(new.iterdir(), key=lambda path: path.name == INDEX)
    for entry in entries:
        _replace(entry, live / entry.name)
    wanted = {entry.name for entry in entries}
    for entry in live.iterdir():
        if entry.name not in wanted and entry.is_file():
            entry.unlink()
