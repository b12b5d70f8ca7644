"""Regions of a body: ellipsoids, and the measures of any shape given at the nodes."""

from dataclasses import dataclass

import numpy as np

from hydot.arrays import Floats

# A basis of the symmetric matrices of zero trace, which stretch a sphere into an ellipsoid
STRETCHES = np.array(
    [
        [[1, 0, 0], [0, -1, 0], [0, 0, 0]],
        np.diag([1, 1, -2]) / np.sqrt(3),
        [[0, 1, 0], [1, 0, 0], [0, 0, 0]],
        [[0, 0, 1], [0, 0, 0], [1, 0, 0]],
        [[0, 0, 0], [0, 0, 1], [0, 1, 0]],
    ]
) / np.sqrt(2)


@dataclass(frozen=True)
class Ellipsoid:
    """A lesion with a sharp edge."""

    centre: Floats
    axes: Floats  # rows: the three semi-axes, as vectors

    def indicator(self, points: Floats) -> Floats:
        """1 inside and 0 outside."""
        mapped = (points - self.centre) @ np.linalg.inv(self.axes)
        return (np.linalg.norm(mapped, axis=1) <= 1).astype(float)

    @property
    def volume(self) -> float:
        return float(4 / 3 * np.pi * abs(np.linalg.det(self.axes)))


def volume_and_centroid(shape: Floats, points: Floats, volumes: Floats) -> Floats:
    """(∫χ, x, y, z)."""
    volume = volumes @ shape
    return np.r_[volume, (volumes * shape) @ points / volume] if volume else np.r_[0, [np.nan] * 3]


def mean_within(background: Floats, shape: Floats, volumes: Floats) -> Floats:
    """The mean over a shape of a background given as (chromophore, 1 or unknown)."""
    weights = shape * volumes
    if background.shape[1] == 1 or not weights.any():
        return background.mean(axis=1)
    return background @ weights / weights.sum()
