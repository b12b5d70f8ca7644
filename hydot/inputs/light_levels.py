"""From the numbers in a file to light: their scale, clipping and the dark level."""

from dataclasses import replace

import numpy as np

from hydot.arrays import Floats
from hydot.errors import InputError
from hydot.inputs.channels import Channels
from hydot.inputs.measurements import read_channels
from hydot.inputs.text import id_key
from hydot.settings.physical import Measurements

DECADES = {"optical-density": -1.0, "dB": 0.1}
FULL_SCALES = 2.0 ** np.arange(10, 33) - 1  # of converters


def as_light(channels: Channels, settings: Measurements, path: str, notes: list[str]) -> Channels:
    """Clipped readings become NaN, and so are dropped and counted."""
    values, sigma = channels.intensity, channels.sigma
    if settings.values in DECADES:
        values = 10 ** np.minimum(DECADES[settings.values] * values, 300)
        sigma = (
            None if sigma is None else sigma * values * np.log(10) * abs(DECADES[settings.values])
        )
    top = values[np.isfinite(values)].max(initial=0)
    limit = settings.saturation or (top if top in FULL_SCALES else np.inf)
    if clipped := int(np.sum(np.isfinite(values) & (values >= limit))):
        notes.append(f"{path}: {clipped} readings are clipped at {limit:g}, and are dropped")
        values = np.where(values >= limit, np.nan, values)
    if settings.dark is not None:
        values = values - _dark(channels, settings.dark)
    return replace(channels, intensity=values, sigma=sigma)


def _dark(channels: Channels, given: float | str) -> Floats | float:
    if not isinstance(given, str):
        return given
    dark = read_channels(given)
    levels: dict[tuple[str, str, float], list[float]] = {}
    for name, level in zip(_names(dark), dark.intensity, strict=True):
        levels.setdefault(name, []).append(level)
    if absent := [name for name in _names(channels) if name not in levels]:
        source, detector, nm = absent[0]
        raise InputError(
            f"{given}: has no dark reading for source {source!r}, detector {detector!r} at {nm:g} "
            "nm"
        )
    return np.array([np.mean(levels[name]) for name in _names(channels)])


def _names(channels: Channels) -> list[tuple[str, str, float]]:
    ends = (map(id_key, ids) for ids in (channels.sources, channels.detectors))
    return list(zip(next(ends), next(ends), channels.wavelengths.round(1).tolist(), strict=True))
