"""Truncation through the Gram matrix: the least arithmetic, and all of it matrix products.

Forming A Aᵀ squares the singular values, so those below √ε of the largest drown in rounding.
"""

from collections.abc import Sequence

import numpy as np

from hydot.arrays import Bools, Floats
from hydot.lowrank.factors import LowRank, rank_within

LEAST_TOLERANCE = 5e-8  # relative to ‖A‖_F
# Rows whose norm together is within this many tolerances go through float32. Its rounding, some
# 3e-7 of that norm, is then 3 % of the tolerance, and adds 0.1 % to the squared error.
SINGLE_HEADROOM = 1e5
STRIP = 2048  # columns


def gram_svd(
    blocks: Sequence[Floats], tolerance: float, orthogonal: bool = False, last: bool = False
) -> LowRank:
    """Compress `blocks` stacked one above the other, without stacking them.

    Of two blocks whose own rows are `orthogonal`, only the product between them is formed.
    The `last` step of a tree may use float32, as nothing relies on its rows' orthogonality.
    """
    edges = np.cumsum([0, *map(len, blocks)])
    spans = [slice(*edges[k : k + 2]) for k in range(len(blocks))]
    gram = np.zeros((edges[-1], edges[-1]))
    if orthogonal and len(blocks) == 2:
        np.fill_diagonal(gram, np.concatenate([np.einsum("ij,ij->i", b, b) for b in blocks]))
        gram[spans[1], spans[0]] = blocks[1] @ blocks[0].T
    else:
        for start in range(0, blocks[0].shape[1], 2 * STRIP):
            strip = np.vstack([block[:, start : start + 2 * STRIP] for block in blocks])
            gram += strip @ strip.T
    U, error = leading_directions(gram, tolerance)
    light = np.zeros(len(gram), dtype=bool)
    order = np.argsort(np.diag(gram))
    light[order] = last & (np.cumsum(np.diag(gram)[order]) <= (SINGLE_HEADROOM * tolerance) ** 2)
    return LowRank(U, _project(U, blocks, [light[span] for span in spans]), error)


def _project(U: Floats, blocks: Sequence[Floats], light: list[Bools]) -> Floats:
    """Uᵀ times the stacked blocks, with their `light` rows in float32, which is twice as fast."""
    stacked = np.concatenate(light)
    heavy_part, light_part = U[~stacked].T.copy(), U[stacked].T.astype(np.float32)
    V = np.empty((U.shape[1], blocks[0].shape[1]))
    for start in range(0, V.shape[1], STRIP):
        columns = slice(start, start + STRIP)
        parts = list(zip(blocks, light, strict=True))
        heavy_rows = np.vstack([block[~own, columns] for block, own in parts])
        np.matmul(heavy_part, heavy_rows, out=V[:, columns])
        if stacked.any():
            light_rows = np.vstack([block[own, columns] for block, own in parts], dtype=np.float32)
            V[:, columns] += light_part @ light_rows
    return V


def leading_directions(gram: Floats, tolerance: float) -> tuple[Floats, float]:
    """Eigenvectors of a Gram matrix, given its lower triangle, and the error of keeping those."""
    energies, vectors = np.linalg.eigh(gram)
    rank, dropped = rank_within(np.abs(energies[::-1]), tolerance**2)
    return np.ascontiguousarray(vectors[:, ::-1][:, :rank]), float(np.sqrt(dropped))
