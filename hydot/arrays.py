"""Array aliases for annotations, and the one array routine that several layers share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def pivot_rows(matrix: Floats, threshold: float, most: int) -> Ints:
    """Pick rows by pivoted Gram-Schmidt until all others lie within `threshold` of their span.

    Returns at most `most` row numbers, in the order picked.
    """
    residual = np.array(matrix, dtype=float)
    picked: list[int] = []
    while len(picked) < min(most, len(residual)):
        norms = np.einsum("ij,ij->i", residual, residual)
        norms[picked] = -1.0
        row = int(np.argmax(norms))
        if norms[row] <= threshold**2:
            break
        picked.append(row)
        direction = residual[row] / np.sqrt(norms[row])
        residual -= np.outer(residual @ direction, direction)
    return np.array(picked, dtype=np.int64)
