"""The form that every compressor returns, and its truncation."""

from dataclasses import dataclass, replace

import numpy as np

from hydot.arrays import Floats
from hydot.lowrank.blockwise import Matrix


@dataclass(frozen=True)
class LowRank:
    """A ≈ U V. The columns of U are orthonormal, so V carries the singular values.

    `error` is ‖A − U V‖ in the Frobenius norm, as the compressor accounted for it.
    """

    U: Matrix  # (row, rank)
    V: Matrix  # (rank, column)
    error: float = 0.0
    entries: int | None = None  # of A that were evaluated, if not all
    known_energies: Floats | None = None

    @property
    def rank(self) -> int:
        """The number of columns of U."""
        return len(self.V)

    @property
    def energies(self) -> Floats:
        """The squared norm of each row of V."""
        known = self.known_energies
        return np.einsum("ij,ij->i", self.V, self.V) if known is None else known

    def in_memory(self) -> "LowRank":
        return replace(self, U=np.asarray(self.U), V=np.asarray(self.V))


def rank_within(energies: Floats, allowed: float) -> tuple[int, float]:
    """The fewest leading terms whose dropped `energies` sum to at most `allowed`, and that sum."""
    tails = np.r_[np.cumsum(energies[::-1])[::-1], 0.0]
    rank = int(np.argmax(tails <= max(allowed, 0.0)))
    return rank, max(float(tails[rank]), 0.0)


def left_singular(wide: Floats) -> tuple[Floats, Floats]:
    """Left singular vectors and singular values, from the triangular factor of the transpose."""
    from scipy.linalg import lapack, svd  # slow to import, and `gram` needs none of it

    side = min(wide.shape)
    triangle = np.triu(lapack.dgeqrt(min(side, 96), wide.T)[0][:side])  # far faster than geqrf
    left, values, _ = svd(triangle.T, full_matrices=False, check_finite=False)
    return left, values


def truncate(Q: Floats, B: Floats, spent: float, tolerance: float) -> LowRank:
    """Cut Q B, with Q orthonormal and an error `spent` so far, to a total error of `tolerance`.

    The two errors add in squares: they are orthogonal when Q B is a projection.
    """
    if not len(B):
        return LowRank(Q, B, spent)
    left, values = left_singular(B)
    rank, dropped = rank_within(values**2, tolerance**2 - spent**2)
    kept = left[:, :rank]
    return LowRank(Q @ kept, kept.T @ B, float(np.sqrt(spent**2 + dropped)))
