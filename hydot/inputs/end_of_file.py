"""Several of meshio's readers wait for ever for a line that a truncated file lacks."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

MOST_EMPTY_READS = 1000


class _Impatient(io.FileIO):
    empty_reads = 0

    def readinto(self, buffer: Any) -> int:
        count = super().readinto(buffer) or 0
        self.empty_reads = 0 if count else self.empty_reads + 1
        if self.empty_reads > MOST_EMPTY_READS:
            raise EOFError("it ends too soon")
        return count


def _open(path: Any, mode: str = "r", **options: Any) -> Any:
    if mode not in ("r", "rb"):
        return open(path, mode, **options)
    file = io.BufferedReader(_Impatient(path))
    return file if mode == "rb" else io.TextIOWrapper(file, **options)


@contextmanager
def meshio_stops_at_the_end() -> Iterator[None]:
    """Within this, files that meshio opens raise EOFError when it keeps reading past their end."""
    spaces = [vars(sys.modules[name]) for name in list(sys.modules) if name.startswith("meshio.")]
    spaces = [space for space in spaces if "open" not in space]
    for space in spaces:
        space["open"] = _open
    try:
        yield
    finally:
        for space in spaces:
            del space["open"]
