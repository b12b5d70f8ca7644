"""Measured channels, whatever file they came from."""

from dataclasses import dataclass

import numpy as np

from hydot.arrays import Floats
from hydot.errors import InputError
from hydot.inputs.optodes import Optodes


@dataclass(frozen=True)
class Channels:
    """One entry a channel in each of the first five."""

    sources: list[str]
    detectors: list[str]
    wavelengths: Floats  # nm
    intensity: Floats
    sigma: Floats | None = None
    optodes: Optodes | None = None  # if the file has their places in three dimensions
    aliases: tuple[dict[str, list[str]], ...] = (
        {},
        {},
    )  # other ids that a source or detector may have


def check_nanometres(name: str, wavelengths: Floats) -> None:
    """Refuse wavelengths that were typed in another unit."""
    least = float(np.min(wavelengths))
    if least < 10:
        hint = f"looks like µm; give nm ({1000 * least:g})" if least > 0.1 else "is not in nm"
        raise InputError(f"{name}: wavelength {least:g} {hint}")
