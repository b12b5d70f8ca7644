"""Time curves, from the model's solves at complex frequencies."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from hydot.arrays import Complexes, Floats
from hydot.model.coefficients import Coefficients
from hydot.model.sweep import Sweep
from hydot.physics.modulation import LIGHT_SPEED
from hydot.physics.time_domain import Gates

if TYPE_CHECKING:
    from hydot.model.model import Model

MOST_TRUNCATION = 0.02  # the series goes on to higher frequencies until its terms are this small
GROWTH, MOST_GHZ = 1.3, 30.0
MOMENT_TOLERANCE = 1e-8  # the variance is a small difference of two readings


def time_curves(
    model: "Model", tissue: Coefficients, gates: Gates
) -> tuple[Floats, Floats, Floats, int]:
    """The light in each gate (pair, system, gate) per cm², and the mean and variance in ns.

    Last comes the number of curves that are too sharp for the series.
    """
    optics = np.hstack([tissue.absorption, tissue.kappa])  # a wavelength may be there repeatedly
    _, first, place = np.unique(optics, axis=0, return_index=True, return_inverse=True)
    tissue = replace(tissue.at(first), rates=np.zeros(len(first)))
    levels = model.levels(tissue).tolist()
    each = [_curves(model, tissue.at(np.array([k])), x, gates) for k, x in enumerate(levels)]
    counts, mean, variance, sharp = (np.stack(x, axis=1)[:, place] for x in zip(*each, strict=True))
    return counts, mean, variance, int(sharp.sum())


def _curves(model: "Model", tissue: Coefficients, level: int, gates: Gates) -> list[Any]:
    """All frequencies share the mesh of continuous light, since a change of mesh would ripple."""
    solved, first = model.optodes.ends[0]
    mesh = model.discretisation(level)

    def solve(frequencies: Complexes, tolerance: float, floors: Floats | None) -> Complexes:
        count, rates = len(frequencies), frequencies * model.refractive_index / LIGHT_SPEED
        same = (np.broadcast_to(x, (count, x.shape[1])) for x in (tissue.absorption, tissue.kappa))
        systems = Coefficients(next(same), next(same), rates, tissue.wavelengths.repeat(count))
        readings = Sweep(mesh, systems, solved, tolerance, floors=floors).run(model.threads)
        return model.optodes.of_pairs(readings)

    readings = solve(gates.frequencies[:2], min(model.tolerance, MOMENT_TOLERANCE), None)
    faintest = np.full(len(solved), np.inf)
    np.minimum.at(faintest, first, np.abs(readings[:, 0]))
    while True:
        if len(further := gates.frequencies[readings.shape[1] :]):
            readings = np.hstack([readings, solve(further, model.tolerance, faintest)])
        sharp = gates.truncation(readings) > MOST_TRUNCATION
        if not sharp.any() or gates.highest >= MOST_GHZ:
            return [gates.counts(readings), *gates.moments(readings), sharp]
        gates = replace(gates, highest=GROWTH * gates.highest)
