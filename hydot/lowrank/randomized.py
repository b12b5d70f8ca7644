"""Adaptive randomized SVD (Halko, Martinsson and Tropp, 2011), with the basis grown in blocks."""

import numpy as np

from hydot.arrays import Floats
from hydot.lowrank.factors import LowRank, truncate

RANGE_SHARE = 0.5  # of the tolerance, for the basis; the truncation takes the rest


def randomized_svd(
    A: Floats, tolerance: float, rng: np.random.Generator, block: int | None = None
) -> LowRank:
    """Factors with ‖A − U V‖_F ≤ `tolerance`, up to the sampling error of one estimate.

    Each new block of Gaussian samples first estimates what the basis misses, since
    E ‖(I − Q Qᵀ) A ω‖² = ‖(I − Q Qᵀ) A‖_F², and then joins it. The error booked is that estimate,
    which overstates what is left once the block has joined.
    """
    most = min(A.shape)
    block = block or int(np.clip(most // 8, 24, 128))
    Q, missed = np.empty((len(A), 0)), np.inf
    while missed > RANGE_SHARE * tolerance and Q.shape[1] < most:
        Y = A @ rng.standard_normal((A.shape[1], block))
        Y -= Q @ (Q.T @ Y)
        missed = float(np.linalg.norm(Y) / np.sqrt(block))
        Y = np.linalg.qr(Y[:, : most - Q.shape[1]])[0]
        Y -= Q @ (Q.T @ Y)
        Q = np.hstack([Q, np.linalg.qr(Y)[0]])
    return truncate(Q, Q.T @ A, 0.0 if Q.shape[1] == most else missed, tolerance)
