"""Time-resolved light, from the same solves at complex frequencies s.

A reading at μa + s/v is the Laplace transform of the time-of-flight distribution.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydot.arrays import Complexes, Floats

DAMPING = 7.0  # over one period of the Fourier series, which keeps the tail from wrapping round
TAPER = 9.0  # the series ends smoothly, at e to minus this, or its ripples would swamp the tail
MOMENT_GHZ = 0.02


@dataclass(frozen=True)
class Gates:
    """Photons are counted in bins of `width` up to `stop`, in ns, through a Gaussian response."""

    stop: float
    width: float
    response: float  # its full width at half maximum
    highest: float = 3.0  # GHz, where the Fourier series ends

    @cached_property
    def times(self) -> Floats:
        """The bins' middles."""
        return np.arange(self.width / 2, self.stop, self.width)

    @cached_property
    def frequencies(self) -> Complexes:
        """s in 1/ns: two for the moments, and then those of the series."""
        period = 2 * self.stop
        harmonics = 2j * np.pi * np.arange(0, self.highest, 1 / period)
        return np.r_[0, 2j * np.pi * MOMENT_GHZ, DAMPING / period + harmonics]

    def counts(self, readings: Complexes) -> Floats:
        """The light in each bin, from readings at `frequencies` along the last axis."""
        s, terms = self.frequencies[2:], self._terms(readings)
        terms *= np.exp(TAPER * (s / (2 * np.pi * self.highest)) ** 6)
        terms[..., 0] /= 2
        return (terms @ np.exp(np.outer(s, self.times))).real / self.stop

    def truncation(self, readings: Complexes) -> Floats:
        """The term at which the taper is a half, over the first. A sharp curve has a large one."""
        terms = self._terms(readings)
        return np.abs(terms[..., terms.shape[-1] * 2 // 3] / terms[..., 0])

    def _terms(self, readings: Complexes) -> Complexes:
        s = self.frequencies[2:]
        blur = np.exp((s * self.response) ** 2 / (16 * np.log(2)))
        return readings[..., 2:] * blur * 2 * np.sinh(s * self.width / 2) / s

    def moments(self, readings: Complexes) -> tuple[Floats, Floats]:
        """The mean time of flight and its variance, without the response."""
        omega, logarithm = self.frequencies[1].imag, np.log(readings[..., 1] / readings[..., 0])
        return -logarithm.imag / omega, -2 * logarithm.real / omega**2
