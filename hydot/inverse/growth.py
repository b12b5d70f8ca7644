"""The nonlinear fit's shapes: their prior, and the ways in which one gains a basis function."""

from collections.abc import Iterator

import numpy as np

from hydot.arrays import Floats
from hydot.inverse.levelset import EDGE, STRETCHES, ball, stretch

USUAL_RADIUS = 0.75  # cm
# A normal prior on each basis function: (log α, log β, centre, stretch). The centre is free.
# α is held near 1, as a smaller one gives a dark core in a wide fringe, and no meaningful volume.
EXPECTED = np.r_[0.1, np.log(EDGE / USUAL_RADIUS), np.zeros(8)]
SPREAD = np.r_[0.15, 0.6, np.full(3, np.inf), np.full(5, 0.25)]


def shape_prior(shape: Floats) -> tuple[Floats, Floats]:
    """The expected shape, and the matrix that whitens departures from it."""
    return np.tile(EXPECTED, (len(shape), 1)), np.diag(np.tile(1 / SPREAD, len(shape)))


def round_function(centre: Floats, radius: float) -> Floats:
    """A ball that is free to stretch."""
    return np.pad(ball(centre, radius), ((0, 0), (0, len(STRETCHES))))


def splits(shape: Floats) -> Iterator[Floats]:
    """The shape with one function cut in two across its longest axis, for each function."""
    for k, function in enumerate(shape):
        factors, axes = np.linalg.eigh(stretch(function))
        longest = np.argmin(np.abs(factors))
        radii = EDGE * np.exp(-function[1]) / np.abs(factors)
        halves = np.tile(function, (2, 1))
        halves[:, 0] -= 0.2
        halves[:, 1] += 0.15
        halves[:, 2:5] += np.outer([-0.4, 0.4], radii[longest] * axes[:, longest])
        halves[:, 5:] *= 0.4
        yield np.vstack([np.delete(shape, k, axis=0), halves])
