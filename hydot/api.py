"""The Python interface: what `hydot readings`, `reconstruct` and `image` do, as xarray objects."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from hydot.case import forward, inverse
from hydot.case.image import image as image_of
from hydot.case.scene import load_scene
from hydot.inputs.config_file import read_config
from hydot.settings.model import Settings
from hydot.settings.validation import merged, validate

Config = str | os.PathLike[str] | Mapping[str, Any]


def readings(config: Config, *, threads: int | None = None) -> xr.DataArray:
    """Simulated fluence per cm² on (source, detector, wavelength_nm); NaN for pairs not read.

    `config` is a config file's path, or a mapping with its keys. Raises InputError for bad input.
    """
    settings = _settings(config)
    result = forward.simulate(load_scene(settings, False), settings, threads or os.cpu_count() or 1)
    intensity = _warned(result).intensity.set_index(pair=["source", "detector"]).unstack("pair")
    return intensity.transpose("source", "detector", "wavelength_nm")


def reconstruct(config: Config, *, threads: int | None = None) -> xr.Dataset:
    """The lesion in the config's measurements, as the command line writes it to lesion.nc.

    `value`, `low` and `high` lie along `quantity`, and `shape` and `probability` along `vertex`.
    The attributes say how the fit went. Raises InputError for bad input.
    """
    settings, threads = _settings(config), threads or os.cpu_count() or 1
    with threadpool_limits(threads):
        result = inverse.reconstruct(load_scene(settings, True), settings, threads, lambda _: None)
    return _warned(result)


def image(config: Config, *, threads: int | None = None) -> xr.Dataset:
    """Maps from the config's measurements, as the command line writes them to image.nc.

    Each chromophore, `hbt` and `so2` lie along `vertex`, and NAME_sd is each one's standard
    deviation. Raises InputError for bad input.
    """
    settings, threads = _settings(config), threads or os.cpu_count() or 1
    with threadpool_limits(threads):
        return _warned(image_of(load_scene(settings, True), settings, threads, lambda _: None))


def _settings(config: Config) -> Settings:
    return validate(
        merged({}, _plain(config) if isinstance(config, Mapping) else read_config(Path(config)))
    )


def _plain(value: Any) -> Any:
    """Paths and numpy's types, as a config file would hold them."""
    if isinstance(value, Mapping):
        return {name: _plain(inner) for name, inner in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _warned(result: xr.Dataset) -> xr.Dataset:
    for text in result.attrs["warnings"].splitlines():
        warnings.warn(text, stacklevel=3)
    return result
