"""Which files a config names."""

from collections.abc import Iterator
from typing import Any

from hydot.settings.base import FILE_KEYS


def named_files(config: Any, section: str = "") -> Iterator[str]:
    """Every file in some settings, and those that they bring with them. Some may not exist."""
    for name, value in config.items() if isinstance(config, dict) else ():
        if name in FILE_KEYS and isinstance(value, str):
            yield value
            if section in ("mesh", "optodes"):
                from hydot.formats.meshes import companions

                yield from (path for path in companions(value) if path != value)
        yield from named_files(value, name)
