"""One module a format of measurements, each with `read(path) -> Channels`."""

from pathlib import Path

import numpy as np

from hydot.errors import InputError
from hydot.formats.measurements import netcdf, npz, paa, snirf, table
from hydot.formats.measurements.channels import Channels, check_nanometres
from hydot.formats.measurements.conventions import with_conventions
from hydot.formats.text import read_bytes
from hydot.settings.scene import Settings

BY_ENDING = {".snirf": snirf, **dict.fromkeys((".nc", ".nc4", ".cdf", ".netcdf"), netcdf)}
BY_ENDING |= {".paa": paa, ".npz": npz}


def read_channels(path: str, settings: Settings | None = None) -> Channels:
    """With `settings`, phases are delays in radians, and histograms are Fourier components."""
    read_bytes(path, 1)
    channels = BY_ENDING.get(Path(path).suffix.lower(), table).read(path)
    if not channels.sources:
        raise InputError(f"{path}: holds no readings")
    if settings:
        with np.errstate(all="ignore"):
            channels = with_conventions(channels, settings, path)
    check_nanometres(path, channels.wavelengths)
    return channels
