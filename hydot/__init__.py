"""Hyperspectral diffuse optical tomography.

The names in `__all__` are the public interface. Everything in the submodules may change.
"""

from typing import TYPE_CHECKING, Any

from hydot.errors import ConvergenceError, HydotError, InputError
from hydot.version import __version__

if TYPE_CHECKING:
    from hydot.api import image, readings, reconstruct

__all__ = [
    "ConvergenceError",
    "HydotError",
    "InputError",
    "__version__",
    "image",
    "readings",
    "reconstruct",
]


def __getattr__(name: str) -> Any:
    """Import the interface on first use, so that a small job does not pay for all of it."""
    if name in ("image", "readings", "reconstruct"):
        from hydot import api

        return getattr(api, name)
    raise AttributeError(f"module 'hydot' has no attribute {name!r}")
