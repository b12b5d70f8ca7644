"""A lesion's measures, and how near it is to the true one. Nodes count by their volumes."""

from typing import NamedTuple

import numpy as np

from hydot.arrays import Floats


class Estimate(NamedTuple):
    """One row of lesion.csv."""

    quantity: str
    value: float
    low: float
    high: float
    unit: str


def dice(truth: Floats, recovered: Floats, volumes: Floats) -> float:
    """2 |A ∩ B| / (|A| + |B|) for the sets where each shape exceeds 0.5."""
    a, b = truth > 0.5, recovered > 0.5
    total = volumes[a].sum() + volumes[b].sum()
    return float(2 * volumes[a & b].sum() / total) if total else 1.0


def l2_error(truth: Floats, recovered: Floats, volumes: Floats) -> float:
    """‖truth − recovered‖ / ‖truth‖ in L²."""
    norm = volumes @ truth**2
    return float(np.sqrt(volumes @ (truth - recovered) ** 2 / norm)) if norm else np.nan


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
