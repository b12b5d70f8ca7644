"""Remove each optode's unknown gain, or phase offset, from log readings."""

import numpy as np

from hydot.arrays import Bools, Floats, Ints
from hydot.physics.modulation import wrapped


def without_gains(
    residual: Floats, read: Bools, ends: Ints, is_phase: Bools | bool = False
) -> Floats:
    """Subtract from each column of (pair, column) the best-fitting source and detector terms."""
    residual = np.where(read, residual, 0)
    fibres = (ends[..., None] == np.arange(ends.max() + 1)).sum(axis=1).astype(float)
    for k in np.flatnonzero(np.broadcast_to(is_phase, read.shape[1])):
        residual[read[:, k], k] = _unwrapped(residual[read[:, k], k], ends[read[:, k]])
    for pattern in np.unique(read, axis=1).T:
        alike = np.ix_(pattern, np.equal(read.T, pattern).all(axis=1))
        residual[alike] -= fibres[pattern] @ np.linalg.lstsq(fibres[pattern], residual[alike])[0]
    return residual


def _unwrapped(phases: Floats, ends: Ints) -> Floats:
    """Unwrap phases, by subtracting optode offsets that fit a spanning tree of pairs exactly."""
    offsets = np.full(ends.max(initial=0) + 1, np.nan)
    while (unknown := np.isnan(offsets[ends])).any():
        if not (next_ones := unknown.sum(axis=1) == 1).any():
            offsets[ends[unknown][0]] = 0
            continue
        own, others = ends[next_ones], unknown[next_ones]
        offsets[own[others]] = phases[next_ones] - offsets[own[~others]]
    return wrapped(phases - offsets[ends].sum(axis=1))
