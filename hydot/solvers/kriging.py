"""Interpolation between systems, by how far apart their tissues lie (simple kriging)."""

import numpy as np
from scipy.spatial.distance import cdist

from hydot.arrays import Floats, Ints, pivot_rows


class Kriging:
    """For a smooth function of `places` (system, property), which keeps its trend over a unit."""

    def __init__(self, places: Floats, noise: float) -> None:
        self.likeness = np.exp(-cdist(places, places, "sqeuclidean") / 2)
        self.likeness += noise**2 * np.eye(len(places))

    def order(self, count: int) -> Ints:
        """Systems to solve in turn. Each is the one that those before it say least about."""
        return pivot_rows(np.linalg.cholesky(self.likeness), 0, count)

    def weights(self, known: Ints) -> Floats:
        """(known system, system): from the values at some systems to those at all."""
        return np.linalg.solve(self.likeness[np.ix_(known, known)], self.likeness[known])
