"""Truncation through the Gram matrix: the least arithmetic, and all of it matrix products.

Forming A Aᵀ squares the singular values, so those below √ε of the largest drown in rounding.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import eigh
from scipy.linalg.blas import dgemm

from hydot.arrays import Floats
from hydot.lowrank.factors import LowRank, rank_within

LEAST_TOLERANCE = 5e-8  # relative to ‖A‖_F


def gram_svd(blocks: Sequence[Floats], tolerance: float, orthogonal: bool = False) -> LowRank:
    """Compress `blocks` stacked one above the other, without stacking them.

    If the rows within each block are `orthogonal`, only products between blocks are formed.
    """
    edges = np.cumsum([0, *map(len, blocks)])
    spans = [slice(*edges[k : k + 2]) for k in range(len(blocks))]
    gram = np.zeros((edges[-1], edges[-1]))
    for k, (span, block) in enumerate(zip(spans, blocks, strict=True)):
        own = np.diag(np.einsum("ij,ij->i", block, block)) if orthogonal else block @ block.T
        gram[span, span] = own
        for earlier in range(k):
            gram[span, spans[earlier]] = block @ blocks[earlier].T
    U, error = leading_directions(gram, tolerance)
    V = U[spans[0]].T @ blocks[0]
    for span, block in zip(spans[1:], blocks[1:], strict=True):
        if V.size and block.size:
            V = dgemm(1.0, block.T, U[span], 1.0, V.T, overwrite_c=True).T
    return LowRank(U, V, error)


def leading_directions(gram: Floats, tolerance: float) -> tuple[Floats, float]:
    """Eigenvectors of a Gram matrix, given its lower triangle, and the error of keeping those."""
    energies, vectors = eigh(gram, driver="evd", check_finite=False, overwrite_a=True)
    rank, dropped = rank_within(np.abs(energies[::-1]), tolerance**2)
    return np.ascontiguousarray(vectors[:, ::-1][:, :rank]), float(np.sqrt(dropped))
