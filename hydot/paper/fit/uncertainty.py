"""The Born fit's 95 % intervals and probability map, from Laplace's Gaussian approximation.

A few basis functions cannot take every shape, and intervals from their parameters alone are too
narrow. So the edge is also free to ripple, by a smooth random field that only the data limit.
"""

import numpy as np
from scipy.special import ndtr

from hydot.arrays import Floats
from hydot.geometry.shapes import mean_within, volume_and_centroid
from hydot.paper.fit.born_fit import BornFit
from hydot.paper.fit.levelset import LEVEL, level_set, level_set_jacobian, smooth_step, support
from hydot.paper.fit.misfit import Misfit
from hydot.physics.optics import Optics
from hydot.scene.results import Estimate

Z95 = 1.96
RIPPLES = 48
RIPPLE_SIZE = 0.02  # in φ, whose slope at the edge makes that some 3 % of the radius
RIPPLE_LENGTH = 0.6  # cm
WIDEST = 3.0  # prior SD of an otherwise unconstrained shape parameter, in cm or in its logarithm


def describe_lesion(
    fit: BornFit,
    misfit: Misfit,
    precision: Floats,
    optics: Optics,
    background: Floats,
    volumes: Floats,
) -> tuple[list[Estimate], Floats]:
    """The estimates, and each unknown's probability of lying inside the lesion.

    `precision` whitens the prior on the shape, and `background` is (chromophore, 1 or unknown).
    """
    near = support(fit.shape, misfit.points)
    points, phi = misfit.points[near], level_set(fit.shape, misfit.points[near])
    chi, delta = smooth_step(phi)
    probability = np.zeros(len(volumes))
    if not chi.any():
        names = [*zip(optics.chromophores, optics.units, strict=True), *_blood_units(optics)]
        empty = [Estimate(name, np.nan, np.nan, np.nan, unit) for name, unit in names]
        empty.append(Estimate("volume", 0.0, np.nan, np.nan, "cm³"))
        return empty + [Estimate(axis, np.nan, np.nan, np.nan, "cm") for axis in "xyz"], probability

    ripples = _ripples(points) * np.minimum(phi / LEVEL, 1)[:, None]
    d_phi = np.hstack([level_set_jacobian(fit.shape, points), ripples])
    d_chi = delta[:, None] * d_phi
    root = _covariance_root(fit, misfit, precision, near, chi, d_chi)
    by_shape, by_contrast = root[: d_phi.shape[1]], root[d_phi.shape[1] :]
    probability[near] = ndtr((phi - LEVEL) / (np.linalg.norm(d_phi @ by_shape, axis=1) + 1e-12))

    volume, *centroid = volume_and_centroid(chi, points, volumes[near])
    shares = (volumes[near] / volume)[:, None] * d_chi @ by_shape
    local = background[:, near] if background.shape[1] > 1 else background
    beneath = mean_within(local, chi, volumes[near])
    deviations = by_contrast + (local - beneath[:, None]) * np.ones(len(near)) @ shares
    estimates = _concentrations(optics, beneath + fit.contrast, deviations)
    factor = np.exp(Z95 * min(float(np.linalg.norm(shares.sum(axis=0))), 10))
    estimates.append(Estimate("volume", volume, volume / factor, volume * factor, "cm³"))
    for axis, value, row in zip("xyz", centroid, (points - centroid).T @ shares, strict=True):
        estimates.append(_estimate(axis, value, row, "cm"))
    return estimates, probability


def _ripples(points: Floats) -> Floats:
    """Random Fourier features: with unit normal weights they sum to a smooth Gaussian field."""
    waves = points @ np.random.default_rng(0).standard_normal((3, RIPPLES)) / RIPPLE_LENGTH
    return RIPPLE_SIZE / np.sqrt(RIPPLES) * np.hstack([np.cos(waves), np.sin(waves)])


def _covariance_root(
    fit: BornFit, misfit: Misfit, precision: Floats, near: np.ndarray, chi: Floats, d_chi: Floats
) -> Floats:
    """S with S Sᵀ the covariance of (shape, ripples, contrast)."""
    products = misfit.sensitivity.apply(near, np.column_stack([chi, d_chi]))
    by_shape = misfit.by_shape(products[..., 1:], fit.contrast)
    jacobian = np.hstack([by_shape, misfit.design(products[..., 0])])
    normal, size = jacobian.T @ jacobian, fit.shape.size
    normal[:size, :size] += precision.T @ precision + np.eye(size) / WIDEST**2
    normal[size : d_chi.shape[1], size : d_chi.shape[1]] += np.eye(2 * RIPPLES)
    return np.linalg.inv(np.linalg.cholesky(normal)).T


def _estimate(name: str, value: float, deviations: Floats, unit: str) -> Estimate:
    half = Z95 * float(np.linalg.norm(deviations))
    least, most = (-np.inf if unit == "cm" else 0.0), (1.0 if unit == "fraction" else np.inf)
    value = float(np.clip(value, least, most))
    return Estimate(name, value, max(value - half, least), min(value + half, most), unit)


def _blood_units(optics: Optics) -> list[tuple[str, str]]:
    return (
        [("hbt", "µM"), ("so2", "fraction")] if {"hbo2", "hbr"} <= set(optics.chromophores) else []
    )


def _concentrations(optics: Optics, values: Floats, deviations: Floats) -> list[Estimate]:
    rows = zip(optics.chromophores, values, deviations, optics.units, strict=True)
    estimates = [_estimate(*row) for row in rows]
    if _blood_units(optics):
        oxy, deoxy = (optics.chromophores.index(name) for name in ("hbo2", "hbr"))
        total, d_total = max(values[oxy] + values[deoxy], 1e-9), deviations[oxy] + deviations[deoxy]
        d_saturation = (deviations[oxy] - values[oxy] / total * d_total) / total
        estimates.append(_estimate("hbt", total, d_total, "µM"))
        estimates.append(_estimate("so2", values[oxy] / total, d_saturation, "fraction"))
    return estimates
