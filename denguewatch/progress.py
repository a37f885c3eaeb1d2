"""Progress of long steps, on standard error: a bar in a terminal, plain lines in a log."""

import sys
import time
from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from typing import TypeVar

from rich.console import Console
from rich.markup import escape
from rich.progress import track as rich_track

Item = TypeVar("Item")
LOG_EVERY_S = 10


def track(items: Iterable[Item], label: str, total: int | None = None) -> Iterator[Item]:
    if total is None and isinstance(items, Sized):
        total = len(items)
    if sys.stderr.isatty():
        yield from rich_track(
            items, escape(label), total, console=Console(stderr=True), transient=True
        )
        return
    last_line = time.monotonic()
    for done, item in enumerate(items):
        if time.monotonic() - last_line > LOG_EVERY_S:
            print(f"{label}: {done} of {total or '?'}", file=sys.stderr, flush=True)
            last_line = time.monotonic()
        yield item


@contextmanager
def stage(label: str) -> Iterator[None]:
    """Name a step as it starts."""
    print(f"{label} ...", file=sys.stderr, flush=True)
    yield
