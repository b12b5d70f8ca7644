"""Hyperspectral diffuse optical tomography."""

from hydot.version import __version__

__all__ = ["__version__"]
