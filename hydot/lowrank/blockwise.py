"""Matrices that are made, read and written a block of columns at a time, and never held whole."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hydot.arrays import Floats

BLOCK_ENTRIES = 2**27
Matrix = Any  # an array, or Blockwise


@dataclass(frozen=True)
class Blockwise:
    """Like an array, it has a length and can be sliced; `np.asarray` makes it whole."""

    shape: tuple[int, int]
    dtype: Any
    columns: Callable[[slice], Floats]

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: tuple[slice, slice]) -> Floats:
        return self.columns(slice(*index[1].indices(self.shape[1])))[index[0]]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        return np.asarray(self[:, :], dtype)


def column_blocks(rows: int, columns: int) -> Iterator[slice]:
    width = max(BLOCK_ENTRIES // max(rows, 1), 1)
    return (slice(start, min(start + width, columns)) for start in range(0, columns, width))


def corner(matrix: Matrix, rows: int, columns: int) -> Matrix:
    """matrix[:rows, :columns], with nothing evaluated."""
    if not isinstance(matrix, Blockwise):
        return matrix[:rows, :columns]
    return Blockwise((rows, columns), matrix.dtype, lambda block: matrix[:rows, block])
