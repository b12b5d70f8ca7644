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
from hydot.lowrank.patches import Patch, add_gram, side_by_side, thin

LEAST_TOLERANCE = 5e-8  # relative to ‖A‖_F
# Rows whose norm together is within this many tolerances go through float32. Its rounding, some
# 3e-7 of that norm, is then 3 % of the tolerance, and adds 0.1 % to the squared error.
SINGLE_HEADROOM = 1e5
SINGLE_ROUNDING = 3e-8  # of a matrix that is kept in float32; allowed up to an eighth of the error
STRIP = 2048  # columns
MANY_BLOCKS = 10  # from which thinning each saves more than it costs
THINNING_SHARE = 0.3  # of the tolerance


def gram_svd(blocks: Sequence[Matrix], tolerance: float) -> LowRank:
    """Compress `blocks` stacked one above the other. V is evaluated when it is asked for."""
    stack = (_Thinned if len(blocks) >= MANY_BLOCKS else _Stack)(blocks, tolerance)
    gram, lost = stack.gram()
    rounding = SINGLE_ROUNDING * np.sqrt(np.trace(gram))
    rounding *= (single := 8 * rounding <= tolerance)
    energies, vectors = np.linalg.eigh(gram)
    energies = np.abs(energies[::-1])
    rank, dropped = rank_within(energies, (tolerance - lost) ** 2 - rounding**2)
    U = np.ascontiguousarray(vectors[:, ::-1][:, :rank])
    dtype = np.float32 if single else np.float64
    V = Blockwise((rank, blocks[0].shape[1]), dtype, partial(stack.project, U, dtype))
    error = float(lost + np.sqrt(dropped + rounding**2))
    return LowRank(U, V, error, known_energies=energies[:rank])


class _Stack:
    """The blocks as they are."""

    def __init__(self, blocks: Sequence[Matrix], tolerance: float) -> None:
        self.shape, self.tolerance = (sum(map(len, blocks)), blocks[0].shape[1]), tolerance
        small = self.shape[0] * self.shape[1] <= BLOCK_ENTRIES  # then they are read once only
        self.blocks = list(map(np.asarray, blocks)) if small else blocks

    def gram(self) -> tuple[Floats, float]:
        """The Gram matrix, and the error of the stack that it is of."""
        gram = np.zeros((self.shape[0],) * 2)
        for span in column_blocks(*self.shape):
            _add_gram(gram, [block[:, span] for block in self.blocks])
        self.light = _light(np.diag(gram), self.tolerance**2)
        return gram, 0.0

    def project(self, U: Floats, dtype: type, span: slice) -> Floats:
        """Uᵀ times these columns."""
        parts = [block[:, span] for block in self.blocks]
        if len(parts) == 1:  # a leaf's rows are alike in size, and too few would be light
            return (U.T @ parts[0]).astype(dtype, copy=False)
        V: Floats = np.empty((U.shape[1], span.stop - span.start), dtype)
        left = _by_weight(U, self.light)
        for start in range(0, V.shape[1], STRIP):
            columns = slice(start, start + STRIP)
            rows = np.vstack([part[:, columns] for part in parts])
            _product(left, _by_weight(rows, self.light), V[:, columns])
        return V


class _Thinned:
    """The blocks, thinned in patches. The last block of columns is kept for the second pass."""

    def __init__(self, blocks: Sequence[Matrix], tolerance: float) -> None:
        self.blocks, self.rows, columns = blocks, sum(map(len, blocks)), blocks[0].shape[1]
        self.spans, self.allowed = list(column_blocks(self.rows, columns)), tolerance**2 / columns
        self.kept: dict[int, list[Patch]] = {}

    def patches(self, span: slice) -> list[Patch]:
        if span.start not in self.kept:
            self.kept.clear()
            parts = [block[:, span] for block in self.blocks]
            self.kept[span.start] = thin(parts, THINNING_SHARE**2 * self.allowed)
        return self.kept[span.start]

    def gram(self) -> tuple[Floats, float]:
        gram, dropped = np.zeros((self.rows, self.rows)), 0.0
        for span in reversed(self.spans):
            add_gram(gram, self.patches(span))
            dropped += sum(patch.dropped for patch in self.patches(span))
        return gram, dropped**0.5

    def project(self, U: Floats, dtype: type, span: slice) -> Floats:
        V: Floats = np.empty((U.shape[1], span.stop - span.start), dtype)

        def fill(first: int, patch: Patch) -> None:
            places = first + patch.columns - span.start
            inside = slice(*np.searchsorted(places, [0, V.shape[1]]))
            light = _light(patch.energies, self.allowed * len(places))
            left, rows = _by_weight(patch.fold(U), light), _by_weight(patch.rows[:, inside], light)
            V[:, places[inside]] = _product(left, rows, np.empty((len(V), rows[0].shape[1]), dtype))

        for own in self.spans:
            if own.start < span.stop and span.start < own.stop:
                side_by_side(partial(fill, own.start), self.patches(own))
        return V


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


def _light(energies: Floats, allowed: float) -> Bools:
    """The rows that may go through float32, which is twice as fast, for this squared tolerance."""
    light, order = np.zeros(len(energies), dtype=bool), np.argsort(energies)
    light[order] = np.cumsum(energies[order]) <= SINGLE_HEADROOM**2 * allowed
    return light


def _by_weight(rows: Floats, light: Bools) -> tuple[Floats, Floats]:
    return rows[~light].astype(float, copy=False), rows[light].astype(np.float32, copy=False)


def _product(left: tuple[Floats, Floats], right: tuple[Floats, Floats], out: Floats) -> Floats:
    """leftᵀ right, for both `_by_weight`."""
    return np.add(left[0].T @ right[0], left[1].T @ right[1], out=out)
