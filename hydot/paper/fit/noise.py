"""Correlated errors in the data, and the noise level as estimated from a fit's residual."""

from dataclasses import dataclass, replace

import numpy as np

from hydot.arrays import Bools, Floats

LEAST = 1e-5  # smallest noise level in a log ratio, set by the solver's accuracy
LEAST_SIDE = 4  # fewest pairs, and wavelengths, that can tell white noise from a smooth signal


@dataclass(frozen=True)
class Correlation:
    """Errors that a pair's wavelengths share: a few spectra, with a random size in each pair.

    A mesh's own error is of this kind, as is an optode that sits slightly elsewhere. Counting it
    anew at each wavelength would let it dictate the shape.
    """

    spectra: Floats  # (pair, wavelength, k), orthonormal for each pair
    shrink: Floats  # (pair, k, 1): the share of each spectrum that whitening takes out
    common: "Correlation | None" = None  # the same for errors that all channels share

    def remove(self, values: Floats) -> Floats:
        """Whiten (pair, wavelength, column)."""
        values = values - self.spectra @ (self.shrink * (self.spectra.transpose(0, 2, 1) @ values))
        if self.common:
            return self.common.remove(values.reshape(1, -1, values.shape[2])).reshape(values.shape)
        return values

    @classmethod
    def of(cls, patterns: Floats) -> "Correlation":
        """For errors that are sums of `patterns` (pair, wavelength, k) with unit normal weights."""
        spectra, spreads, _ = np.linalg.svd(patterns, full_matrices=False)
        return cls(spectra, (1 - 1 / np.sqrt(1 + spreads**2))[..., None])

    def with_common(self, patterns: Floats) -> "Correlation":
        """Add patterns that have one weight for all pairs."""
        return replace(
            self, common=self.of(self.remove(patterns).reshape(1, -1, patterns.shape[2]))
        )


def white_level(residual: Floats, read: Bools) -> float:
    """σ of the white part of a (pair, wavelength) matrix, whatever else it holds.

    A lesion's signal and a model's error are smooth, so they fill a few singular values and
    leave the median one to the noise (Gavish and Donoho, 2014). That median is calibrated on
    unit noise, with the same gaps filled alike. A thinner matrix is taken as noise throughout.
    """
    if min(read.shape) < LEAST_SIDE:
        return max(float(np.sqrt(np.mean(residual[read] ** 2))), LEAST)

    def middle(matrix: Floats) -> float:
        filled: Floats = matrix * read
        for rank in [] if read.all() else np.repeat(np.arange(min(min(read.shape) // 4, 3)) + 1, 5):
            left, values, right = np.linalg.svd(filled, full_matrices=False)
            filled = np.where(read, matrix, left[:, :rank] * values[:rank] @ right[:rank])
        return float(np.median(np.linalg.svd(filled, compute_uv=False)))

    unit = np.mean([middle(x) for x in np.random.default_rng(0).standard_normal((4, *read.shape))])
    whole = np.sqrt(np.mean(residual[read] ** 2))
    return max(float(min(middle(residual) / unit, whole)), LEAST)
