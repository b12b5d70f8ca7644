"""Writing that leaves either the whole file or none."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hydot.errors import InputError

FULL = 100_000  # bytes that are free


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a hidden temporary name beside `path`, and rename it to `path` on success."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.stem}.{os.getpid()}.partial{path.suffix}")
    try:
        yield temporary
        os.replace(temporary, path)
    except (OSError, RuntimeError) as error:  # HDF5 does not say why it fails
        no_space = getattr(error, "errno", 0) in (errno.ENOSPC, errno.EDQUOT)
        if no_space or shutil.disk_usage(path.parent).free < FULL:
            raise InputError(f"{path}: cannot be written, as the disk is full") from None
        raise
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 with Unix line ends."""
    with replacing(path) as temporary:
        temporary.write_bytes(text.encode())
