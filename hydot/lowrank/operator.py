"""A matrix that is held as two factors, in the form of a SciPy operator."""

import numpy as np
from scipy.sparse.linalg import LinearOperator

from hydot.arrays import Floats


class LowRankOperator(LinearOperator):
    """The matrix `U @ V`, as a SciPy `LinearOperator` that never forms the product.

    For such an operator H, `H @ x` and `H.T @ y` work as for a matrix, and so do SciPy's iterative
    methods, such as `lsqr` and `svds`. `H.U @ H.V` gives the dense matrix.

    Attributes:
        U (Floats): The left factor, with the shape (row, rank), in float64.
        V (Floats): The right factor, with the shape (rank, column), in float64.
        rank (int): The number of columns of U.
    """

    def __init__(self, U: Floats, V: Floats) -> None:
        super().__init__(np.float64, (len(U), V.shape[1]))
        self.U, self.V = np.asarray(U, float), np.asarray(V, float)

    @property
    def rank(self) -> int:
        """The number of columns of U."""
        return len(self.V)

    def _matmat(self, X: Floats) -> Floats:
        return self.U @ (self.V @ X)

    def _rmatmat(self, X: Floats) -> Floats:
        return self.V.T @ (self.U.T @ X)

    _matvec, _rmatvec = _matmat, _rmatmat
