"""Arrays that stand in for files, under names such as <mesh>, while a Python call lasts."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_GIVEN: ContextVar[Mapping[str, Any]] = ContextVar("given")


@contextmanager
def standing_in(given: Mapping[str, Any]) -> Iterator[None]:
    token = _GIVEN.set(given)
    try:
        yield
    finally:
        _GIVEN.reset(token)


def in_memory(name: object) -> Any:
    """What stands in for the file of that name, or None."""
    return _GIVEN.get({}).get(str(name))
