"""Downloaded files, of which the least recently used go when the folder is over its limit."""

import hashlib
import os
import re
import time
from collections import deque
from contextlib import suppress
from pathlib import Path

IN_USE = 12  # the newest files of a run are spared: one date's tiles are read together
ABANDONED_AFTER_S = 6 * 3600


class Cache:
    def __init__(self, folder: Path, limit_bytes: int) -> None:
        self.folder = folder
        self.limit_bytes = limit_bytes
        self._in_use: deque[Path] = deque(maxlen=IN_USE)

    def path(self, identity: str, name: str) -> Path:
        """A file keeps its name, which parsers read, inside a folder named for its address."""
        safe_name = re.sub(r"[^\w.+-]", "_", name).lstrip(".")[-200:] or "download"
        return self.folder / hashlib.sha256(identity.encode()).hexdigest()[:16] / safe_name

    def use(self, path: Path) -> bool:
        """Mark a file as just used. False if it is not there."""
        try:
            os.utime(path, ns=(time.time_ns(), path.stat().st_mtime_ns))
        except FileNotFoundError:
            return False
        self._in_use.append(path)
        return True

    def trim(self) -> None:
        files = {}
        for path in self.folder.glob("*/*"):
            with suppress(FileNotFoundError):  # other tasks share the folder
                stat = path.stat()
                if not path.name.startswith("."):
                    files[path] = stat
                elif time.time() - stat.st_mtime > ABANDONED_AFTER_S:
                    path.unlink()
        excess = sum(stat.st_size for stat in files.values()) - self.limit_bytes
        for path in sorted(files, key=lambda path: files[path].st_atime_ns):
            if excess > 0 and path not in self._in_use:
                excess -= files[path].st_size
                with suppress(OSError):
                    path.unlink()
                    path.parent.rmdir()

    def release(self) -> None:
        """End the run: nothing is spared any longer."""
        if self._in_use:
            self._in_use.clear()
            self.trim()
