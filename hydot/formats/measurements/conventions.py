"""From what a file and the config say of modulated light, to frequencies and delays in radians."""

from dataclasses import replace

import numpy as np

from hydot.errors import InputError
from hydot.formats.measurements import histograms
from hydot.formats.measurements.channels import Channels
from hydot.formats.notes import note
from hydot.settings.base import MOST_MHZ
from hydot.settings.scene import Settings

MOST_RADIANS = 4 * np.pi


def with_conventions(channels: Channels, settings: Settings, path: str) -> Channels:
    files = settings.measurements
    assert files is not None
    if np.isnan(channels.wavelengths).all():
        if len(nm := settings.wavelength_values()) != 1:
            raise InputError(
                f"{path}: names no wavelength; give it in the config, as in `wavelengths: [785]`"
            )
        channels = replace(channels, wavelengths=np.full(len(channels.sources), nm[0]))
    if channels.times is not None:
        if isinstance(files.dark, str):
            raise InputError("measurements.dark: for histograms, give the counts in one bin")
        mhz = sorted({0.0, *(settings.frequencies_mhz or histograms.FREQUENCIES)})
        return histograms.components(channels, mhz, files.dark, path)
    if channels.mhz is None and files.frequency_mhz:
        channels = replace(channels, mhz=np.full(len(channels.sources), files.frequency_mhz))
    if channels.mhz is None:
        if channels.phases is not None and np.nan_to_num(channels.phases).any():
            note(
                f"{path}: names no frequency, so its phases are not used and its amplitudes are "
                "taken for continuous light; give measurements.frequency_mhz"
            )
        return replace(channels, phases=None)
    for odd in channels.mhz[~((channels.mhz >= 0) & (channels.mhz <= MOST_MHZ))][:1]:
        raise InputError(f"{path}: its frequency {odd:g} is not from 0 to {MOST_MHZ} MHz; in Hz?")
    if not channels.mhz.any():
        return replace(channels, mhz=None, phases=None)
    if channels.phases is None:
        note(f"{path}: has modulated light and no phases, so only its amplitudes are fitted")
        return replace(channels, phases=np.full(len(channels.mhz), np.nan))
    unit = files.phase_unit or channels.phase_unit
    if unit is None:
        raise InputError(f"{path}: does not say its phases' unit; give measurements.phase_unit")
    if unit == "rad" and (most := np.nanmax(np.abs(channels.phases), initial=0)) > MOST_RADIANS:
        raise InputError(
            f"{path}: its phases reach {most:.3g}, which is too much for radians; set "
            "measurements.phase_unit to deg"
        )
    factor, sign = np.pi / 180 if unit == "deg" else 1.0, -1 if files.phase_sign == "advance" else 1
    sigma = None if channels.phase_sigma is None else factor * channels.phase_sigma
    return replace(channels, phases=sign * factor * channels.phases, phase_sigma=sigma)
