"""Which files a config names."""

from collections.abc import Iterator
from typing import Any

KEYS = ("file", "reference", "links", "optics", "dark")


def named_files(config: Any) -> Iterator[str]:
    """Every file in some settings, and those that hold the rest of a mesh. Some may not exist."""
    for name, value in config.items() if isinstance(config, dict) else ():
        if name in KEYS and isinstance(value, str):
            from hydot.inputs import nirfast
            from hydot.inputs.mesh_files import companions

            if stem := nirfast.stem_of(value):
                yield from (stem + ending for ending in nirfast.ENDINGS)
            else:
                yield from [value, *companions(value)]
        yield from named_files(value)
