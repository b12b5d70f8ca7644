"""A pair's Born rows at all wavelengths, as combinations of its rows at a few."""

from dataclasses import dataclass

import numpy as np

from hydot.arrays import Floats, Ints, pivot_rows
from hydot.solvers.problem import Field

SAMPLES = 400  # columns on which a skeleton is chosen; as many others check it
GUIDES = 3  # wavelengths whose whole rows say which columns matter


@dataclass(frozen=True)
class Skeleton:
    """rows ≈ mixing @ rows[wavelengths]."""

    wavelengths: Ints
    mixing: Floats  # (wavelength, skeleton wavelength)
    errors: Floats  # each row's relative error, on columns that had no part in the choice


def pair_skeleton(
    source: Field, detector: Field, volumes: Floats, tolerance: float, rng: np.random.Generator
) -> Skeleton:
    """The fewest wavelengths that give the rows to `tolerance`, in the root mean square.

    If the check on fresh columns keeps failing, the skeleton is every wavelength.
    """
    count = len(source.coefficients)
    chosen_on, checked_on = (
        source.at(columns) * detector.at(columns) * (volumes[columns] * weights)
        for columns, weights in _draw_columns(source, detector, volumes, rng)
    )
    norms = np.sqrt(np.sum(chosen_on**2, axis=1) + np.sum(checked_on**2, axis=1))[:, None] / 2**0.5
    chosen_on, checked_on = chosen_on / norms, checked_on / norms
    for margin in (1.0, 0.2, 0.04):
        picked = pivot_rows(chosen_on, margin * tolerance, count)
        Q, R = np.linalg.qr(chosen_on[picked].T)
        mixing = np.linalg.solve(R, (chosen_on @ Q).T).T
        errors = np.linalg.norm(checked_on - mixing @ checked_on[picked], axis=1)
        if np.sqrt(np.mean(errors**2)) <= tolerance:
            return Skeleton(picked, mixing * norms / norms[picked].T, errors)
    return Skeleton(np.arange(count), np.eye(count), np.zeros(count))


def _draw_columns(
    source: Field, detector: Field, volumes: Floats, rng: np.random.Generator
) -> list[tuple[Ints, Floats]]:
    """Two importance samples of columns, with the weights that make sums of squares unbiased.

    Columns are drawn by the square root of a row's size, since what a skeleton misses reaches
    farther from the axis than the rows do.
    """
    coarse = source.basis[:GUIDES] * detector.basis[:GUIDES]
    np.abs(coarse, out=coarse)
    density = np.sqrt((1 / (coarse @ volumes + 1e-200)) @ coarse * volumes)
    cumulative = np.cumsum(density)
    draws = []
    for _ in range(2):
        strata = (np.arange(SAMPLES) + rng.random(SAMPLES)) / SAMPLES
        columns = np.searchsorted(cumulative, strata * cumulative[-1])
        draws.append((columns, np.sqrt(cumulative[-1] / (SAMPLES * density[columns]))))
    return draws
