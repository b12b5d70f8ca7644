"""Measures of how well a lesion is recovered. Each node is weighted by its volume."""

import numpy as np

from hydot.arrays import Floats


def dice(truth: Floats, recovered: Floats, volumes: Floats) -> float:
    """2 |A ∩ B| / (|A| + |B|) for the sets where each shape exceeds 0.5."""
    a, b = truth > 0.5, recovered > 0.5
    total = volumes[a].sum() + volumes[b].sum()
    return float(2 * volumes[a & b].sum() / total) if total else 1.0


def l2_error(truth: Floats, recovered: Floats, volumes: Floats) -> float:
    """‖truth − recovered‖ / ‖truth‖ in L²."""
    norm = volumes @ truth**2
    return float(np.sqrt(volumes @ (truth - recovered) ** 2 / norm)) if norm else np.nan
