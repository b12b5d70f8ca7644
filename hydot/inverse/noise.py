"""The errors in the data, as far as a fit's residual shows them."""

from dataclasses import dataclass, replace

import numpy as np

from hydot.arrays import Bools, Floats
from hydot.model.system import Family

LEAST = 1e-5  # of a log ratio: the solver resolves no less
SHRINKAGE = 8  # a group's variance is drawn towards the mean as if by this many channels
LEAST_PAIRS, MOST_SPECTRA = 8, 5  # to learn a correlation from; in it
LEAST_SIDE = 4  # pairs, and wavelengths, to tell white noise from a smooth signal
# The prior's σ for a spectral bias, as a share of its estimate. With more room the bias takes up
# a lesion's self-shadowing too, and the volume comes out low. Chosen on seeds 100 to 111.
BIAS_SPREAD = 0.5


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


def learn_correlation(residual: Floats, read: Bools, signal: Floats) -> Correlation | None:
    """From a residual in units of the white noise: its singular values above that noise's.

    A pair's share of such error is taken to grow with the `signal` that it sees.
    """
    pairs, wavelengths = read.shape
    if pairs < LEAST_PAIRS or wavelengths < 2:
        return None
    strength = np.linalg.norm(signal * read, axis=1)
    size = np.sqrt(0.25 + 0.75 * strength / (strength.mean() + 1e-100))[:, None]
    edge = 1.1 * (np.sqrt(pairs) + np.sqrt(wavelengths))
    filled = residual * read
    # Fill any gaps from the spectra found so far, one more at a time, lest gaps pass for spectra.
    for most in [MOST_SPECTRA] if read.all() else np.repeat(np.arange(MOST_SPECTRA) + 1, 5):
        left, values, right = np.linalg.svd(filled, full_matrices=False)
        count = min(int(np.sum(values > edge)), most, pairs // 4)
        filled = np.where(read, residual, left[:, :count] * values[:count] @ right[:count])
    if not count:
        return None
    loadings = right[:count].T * np.sqrt(values[:count] ** 2 / pairs - 1)
    return Correlation.of((read * size)[..., None] * loadings)


def spectral_bias(family: Family, shape: Floats) -> Floats:
    """Two relative errors of a lesion's signal that an imperfect model has, as (wavelength, 2).

    Elements of size h err by about (μ_eff h)² / 8, and diffusion theory by about μa / μs′. Both
    grow with absorption, as a dark lesion's self-shadowing does, and would be mistaken for it.
    """
    weights: Floats = shape * family.system.volumes
    weights = weights if weights.any() else family.system.volumes
    shifts = family.shifts @ np.average(family.maps, axis=1, weights=weights)
    cell = np.average(family.system.volumes, weights=weights) ** (1 / 3)
    return BIAS_SPREAD * np.column_stack([shifts * cell**2 / 8, 3 * shifts * family.diffusion**2])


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


def noise_pattern(residual: Floats, read: Bools) -> Floats:
    """Relative σ of each channel, as a factor for its pair times one for its wavelength."""
    variance = np.ones(read.shape)
    for axis in (0, 1):
        squares = np.where(read, residual**2 / variance, 0) + LEAST**2 * read
        mean = squares.sum() / read.sum()
        own = squares.sum(axis, keepdims=True) + SHRINKAGE * mean
        variance *= own / (read.sum(axis, keepdims=True) + SHRINKAGE) / mean
    return np.sqrt(variance)
