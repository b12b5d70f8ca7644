"""Truncation through the Gram matrix: the least arithmetic, and all of it matrix products.

Forming A Aᵀ squares the singular values, so those below √ε of the largest drown in rounding.
A is passed over twice, by blocks of columns, so neither it nor V need fit in memory.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from hydot.arrays import Bools, Floats
from hydot.lowrank.blockwise import BLOCK_ENTRIES, Blockwise, Matrix, column_blocks
from hydot.lowrank.factors import LowRank, rank_within

LEAST_TOLERANCE = 5e-8  # relative to ‖A‖_F
# Rows whose norm together is within this many tolerances go through float32. Its rounding, some
# 3e-7 of that norm, is then 3 % of the tolerance, and adds 0.1 % to the squared error.
SINGLE_HEADROOM = 1e5
SINGLE_ROUNDING = 3e-8  # of a matrix that is kept in float32; allowed up to an eighth of the error
STRIP = 2048  # columns


def gram_svd(blocks: Sequence[Matrix], tolerance: float) -> LowRank:
    """Compress `blocks` stacked one above the other. V is evaluated when it is asked for."""
    rows, columns = sum(map(len, blocks)), blocks[0].shape[1]
    if rows * columns <= BLOCK_ENTRIES:  # then they are read once only
        blocks = list(map(np.asarray, blocks))
    gram = np.zeros((rows, rows))
    for span in column_blocks(rows, columns):
        _add_gram(gram, [block[:, span] for block in blocks])
    rounding = SINGLE_ROUNDING * np.sqrt(np.trace(gram))
    rounding *= (single := 8 * rounding <= tolerance)
    energies, vectors = np.linalg.eigh(gram)
    energies = np.abs(energies[::-1])
    rank, dropped = rank_within(energies, tolerance**2 - rounding**2)
    U = np.ascontiguousarray(vectors[:, ::-1][:, :rank])
    light, order = np.zeros(rows, dtype=bool), np.argsort(np.diag(gram))
    light[order] = np.cumsum(np.diag(gram)[order]) <= (SINGLE_HEADROOM * tolerance) ** 2
    light &= len(blocks) > 1  # a leaf's rows are alike in size, and too few would be light
    dtype = np.float32 if single else np.float64
    V = Blockwise((rank, columns), dtype, partial(_project, U, blocks, light, dtype))
    return LowRank(U, V, float(np.sqrt(dropped + rounding**2)), known_energies=energies[:rank])


def _add_gram(gram: Floats, blocks: list[Floats]) -> None:
    if len(blocks) == 1 and blocks[0].dtype == float:
        gram += blocks[0] @ blocks[0].T
        return
    width = min(4 * STRIP, blocks[0].shape[1])
    strip, product = np.empty((len(gram), width)), np.empty_like(gram)
    for start in range(0, blocks[0].shape[1], width):
        parts = [block[:, start : start + width] for block in blocks]
        used = np.concatenate(parts, out=strip[:, : parts[0].shape[1]])
        gram += np.matmul(used, used.T, out=product)


def _project(U: Floats, blocks: Sequence[Matrix], light: Bools, dtype: type, span: slice) -> Floats:
    """Uᵀ times the stacked blocks, with their `light` rows in float32, which is twice as fast."""
    if len(blocks) == 1:
        return (U.T @ blocks[0][:, span]).astype(dtype, copy=False)
    heavy_part, light_part = U[~light].T.copy(), U[light].T.astype(np.float32)
    masks = np.split(light, np.cumsum(list(map(len, blocks)))[:-1])
    parts = [(block[:, span], own) for block, own in zip(blocks, masks, strict=True)]
    V: Floats = np.empty((U.shape[1], span.stop - span.start), dtype)
    for start in range(0, V.shape[1], STRIP):
        columns = slice(start, start + STRIP)
        strip = heavy_part @ np.vstack([block[~own, columns] for block, own in parts], dtype=float)
        light_rows = np.vstack([block[own, columns] for block, own in parts], dtype=np.float32)
        np.add(strip, light_part @ light_rows, out=V[:, columns])
    return V
