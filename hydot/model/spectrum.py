"""Readings at many wavelengths, from solves at a few. Their logarithms are smooth in the tissue.

Each round solves the two wavelengths whose interpolation is least certain. If both come out as
predicted, all others whose tissue is interpolated as closely are taken as known.
"""

from collections.abc import Callable

import numpy as np

from hydot.arrays import Complexes, Floats, Ints
from hydot.model.coefficients import Coefficients
from hydot.model.placement import Placement
from hydot.solvers.kriging import Kriging

# An optode whose depth follows the tissue crosses from element to element. That puts kinks of up
# to 4e-4 into its readings, which no check at a few wavelengths would be sure to find.
TIGHTEST = 1e-3
LEAST_SYSTEMS, MOST_SOLVED, ROUND = 24, 24, 2
SNAPSHOT_SHARE = 0.1  # of the tolerance, for the solves that are interpolated
# The change of k L, and five times that of log κ, over which readings keep their trend
LENGTH = 8.0


def is_worthwhile(tissue: Coefficients, tolerance: float) -> bool:
    return tolerance >= TIGHTEST and len(tissue) >= LEAST_SYSTEMS


def interpolated(
    solve: Callable[[Ints, float], Complexes],
    tissue: Coefficients,
    optodes: Placement,
    tolerance: float,
) -> Complexes:
    """The readings (pair, system). `solve` gives those of some systems, to a tolerance."""
    wavenumbers = np.array([tissue.wavenumber(k) for k in range(len(tissue))])
    decay = optodes.distances.max() * wavenumbers
    parts: list[Floats] = [decay.real, decay.imag, 5 * np.log(tissue.kappa)]
    stride = max(decay.shape[1] // 256, 1)
    places = np.hstack([x[:, ::stride] / np.sqrt(x[0, ::stride].size) for x in parts])
    kriging = Kriging(places / LENGTH, 1e-6)
    order = kriging.order(min(MOST_SOLVED, len(tissue) // 2))

    # What is interpolated is the logarithm of a reading over a plane wave, less its first value.
    waves = np.exp(-np.outer(optodes.distances, wavenumbers.mean(axis=1)))
    waves = waves if tissue.is_modulated else waves.real
    readings = np.full_like(waves, np.nan)
    for count in range(ROUND, len(order) + 1, ROUND):
        new, known = order[count - ROUND : count], order[:count]
        predicted = readings[:, new]
        readings[:, new] = solve(new, SNAPSHOT_SHARE * tolerance)
        weights, first = kriging.weights(known), readings[:, order[:1]] / waves[:, order[:1]]
        with np.errstate(invalid="ignore"):  # linear elements can give a negative reading
            logarithms = np.log(readings[:, known] / waves[:, known] / first)
        others = np.setdiff1d(np.arange(len(tissue)), known)
        readings[:, others] = (first * waves * np.exp(logarithms @ weights))[:, others]
        if np.all(np.abs(predicted - readings[:, new]) <= tolerance / 2 * np.abs(predicted)):
            # A lesion may have a spectrum of its own, which the distances above would hardly show.
            centred = (x - x[order[0]] for x in parts)
            missed = sum(np.abs(weights.T @ x[known] - x).max(axis=1) for x in centred)
            others = others[np.asarray(missed)[others] > tolerance]
            break
    if len(others):
        readings[:, others] = solve(others, tolerance)
    return readings
