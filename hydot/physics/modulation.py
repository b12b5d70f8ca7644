"""Modulated light. Its frequency ω adds iω/v to μa, and its readings are complex."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydot.arrays import Bools, Complexes, Floats, Ints

LIGHT_SPEED = 29.9792458  # in vacuum, cm/ns


@dataclass(frozen=True)
class Columns:
    """What each column of a table (pair, column) of readings holds.

    Amplitudes come first, by frequency and then by wavelength. The modulated ones' phases follow
    in the same order. With continuous light alone, a column is a wavelength.
    """

    nm: Floats
    mhz: Floats
    is_phase: Bools

    @classmethod
    def of(cls, nm: Floats, mhz: Floats | float = 0.0) -> "Columns":
        """From the wavelength and the frequency of each amplitude, in any order."""
        mhz, nm = np.unique(np.broadcast_arrays(mhz, nm), axis=1)
        again = np.r_[np.arange(len(nm)), np.flatnonzero(mhz)]
        return cls(nm[again], mhz[again], np.arange(len(again)) >= len(nm))

    @property
    def is_modulated_amplitude(self) -> Bools:
        return (self.mhz > 0) & ~self.is_phase

    @cached_property
    def runs(self) -> Ints:
        """A number for each run of columns that differ in wavelength only."""
        return np.r_[0, np.cumsum((np.diff(self.mhz) != 0) | np.diff(self.is_phase))]

    def rates(self, refractive_index: float) -> Complexes:
        """iω/v, in 1/cm."""
        return modulation_rates(self.mhz, refractive_index)

    def at(self, chosen: Ints) -> "Columns":
        return Columns(self.nm[chosen], self.mhz[chosen], self.is_phase[chosen])


def modulation_rates(mhz: Floats, refractive_index: float) -> Complexes:
    """iω/v, in 1/cm."""
    return 2e-3j * np.pi * mhz * refractive_index / LIGHT_SPEED


def observed(logarithms: Complexes, is_phase: Bools | bool) -> Floats:
    """From the logarithm of a complex reading, its log amplitude or its delay in radians."""
    return np.where(is_phase, -logarithms.imag, logarithms.real)


def wrapped(phases: Floats) -> Floats:
    """From −π to π."""
    return (phases + np.pi) % (2 * np.pi) - np.pi
