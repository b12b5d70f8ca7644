"""Collects the file readers' remarks, which are shown to the user as warnings."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_NOTES: ContextVar[list[str]] = ContextVar("notes")


@contextmanager
def collecting_notes() -> Iterator[list[str]]:
    notes: list[str] = []
    token = _NOTES.set(notes)
    try:
        yield notes
    finally:
        _NOTES.reset(token)


def warn(text: str) -> None:
    """A note where those are being collected, and otherwise one of Python's warnings."""
    if _NOTES.get(None) is None:
        warnings.warn(text, stacklevel=3)
    note(text)


def note_open_end(path: str, doubt: str) -> None:
    note(f"{path}: its last line has no end; if it was cut there, {doubt}")


def note(text: str) -> None:
    if text not in (notes := _NOTES.get([])):
        notes.append(text)


@contextmanager
def warning_of_notes() -> Iterator[None]:
    """Give the notes as Python's warnings, to the caller of the function that uses this."""
    with collecting_notes() as notes:
        yield
    for text in notes:
        warnings.warn(text, stacklevel=4)
