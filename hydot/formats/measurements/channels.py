"""Measured channels, whatever file they came from."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hydot.arrays import Floats
from hydot.errors import InputError

DECADES = {"optical-density": -1.0, "dB": 0.1}  # of light, for each unit of a value
SCALES = {"db": "dB", "dbm": "dB", "dbv": "dB", "decibel": "dB", "od": "optical-density"}
SCALES |= dict.fromkeys(("optical_density", "absorbance"), "optical-density")
PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3}
FRAMES = re.compile(
    r"(frame|rep|repeat|repetition|scan|sample|sweep|trial|acquisition|time\w*|t)s?(_\w+)?"
)


@dataclass(frozen=True)
class FileProbe:
    """The sources or the detectors of a file that lists its own."""

    ids: list[str]  # their labels, or else their numbers
    labelled: bool
    places: Floats | None  # cm; NaN where unknown


@dataclass(frozen=True)
class Channels:
    """Each list and array has an entry for each reading. A channel may be read several times."""

    sources: list[str]
    detectors: list[str]
    wavelengths: Floats  # nm
    intensity: Floats
    sigma: Floats | None = None
    scale: str | None = None  # a key of DECADES, if the file says that its values are logarithms
    factor: Floats | float = 1.0  # from its unit to one without a prefix
    others: Mapping[str, Any] = field(default_factory=dict)  # columns or dimensions, by name
    gains: Mapping[str, Floats] = field(default_factory=dict)  # stated, and not applied
    samples: Floats | None = None  # where a reading is a mean over time: of how many
    peak: Floats | None = None  # and the greatest of those
    void: int = 0  # rows that name no channel
    probe: tuple[FileProbe, FileProbe] | None = None
    mhz: Floats | None = None  # of the modulation, where the file says
    phases: Floats | None = None
    phase_sigma: Floats | None = None
    phase_unit: str | None = None  # deg or rad, where the file says
    times: Floats | None = None  # ps, where a reading is a bin of a histogram
    response: Floats | None = None  # the instrument's, in that bin
    is_histogram: bool = False  # whether these are a histogram's Fourier components
    is_timed: bool = False  # and its response is divided out, so that phases need no baseline


def light_unit(path: str, unit: str) -> tuple[str | None, float]:
    """The scale and the factor that a unit stands for. Any other linear unit cancels."""
    word = "_".join(re.findall(r"[^\W_]+", unit.casefold()))
    if word in SCALES:
        return SCALES[word], 1e-3 if word == "dbm" else 1.0
    if re.search(r"(^|_)(log\d*|lg|ln|np|neper|db\w*|d?od|δod)(_|$)", word):
        raise InputError(
            f"{path}: hydot does not apply the unit {unit!r}; give the light itself, or dB"
        )
    prefixed = re.match(r"([pnuµμmk]?)[WVAwv](?![a-zA-Z.])", unit.strip())
    return None, PREFIXES[prefixed[1]] if prefixed else 1.0


def phase_unit(text: str) -> str | None:
    """From a heading or a unit."""
    return (
        "deg" if "deg" in text.lower() or "°" in text else "rad" if "rad" in text.lower() else None
    )


def check_nanometres(name: str, wavelengths: Floats) -> None:
    """Refuse wavelengths that were typed in another unit."""
    least = float(np.min(wavelengths))
    if not (least >= 10 and np.max(wavelengths) < 1e6):
        hint = f"looks like µm; give nm ({1000 * least:g})" if 0.1 < least < 10 else "is not in nm"
        raise InputError(
            f"{name}: wavelength {least if least < 10 else np.max(wavelengths):g} {hint}"
        )
