"""Smoothed-aggregation multigrid for a whole family: one hierarchy serves every wavelength.

The hierarchy lumps both mass matrices, so only its diagonals depend on the wavelength.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from hydot.arrays import Floats
from hydot.model.system import Family
from hydot.solvers import kernels
from hydot.solvers.aggregation import aggregate, smooth_aggregates
from hydot.solvers.kernels import Csr, Transfer
from hydot.solvers.lanes import block

COARSEST = 8  # unknowns
DAMPING = 0.9  # of the Jacobi step that smooths the aggregates
# A column skips a grid whose absorption exceeds this share of its stiffness. There the grid above
# needs no help, and cells wider than the decay length would carry errors into the field's tail.
MOST_ABSORPTION = 1.5


def csr_arrays(matrix: sp.csr_array, dtype: type = np.float32) -> Csr:
    """The form in which the kernels take a matrix. Unsigned indices skip numba's sign checks."""
    pointers, columns = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)
    return pointers, columns, matrix.data.astype(dtype)


def off_diagonal(matrix: sp.csr_array) -> sp.csr_array:
    """The matrix with its diagonal removed."""
    return sp.csr_array(matrix - sp.diags_array(matrix.diagonal())).sorted_indices()


@dataclass(frozen=True)
class Grid:
    """One grid's matrix, as `kernels` describes it."""

    couplings: Csr
    lower: Csr
    upper: Csr
    terms: Floats  # (unknown, 2 + term): the diagonals of K, of R and of the mass terms


@dataclass(frozen=True)
class Hierarchy:
    """Grids from fine to coarse, and the interpolation onto each from the next."""

    grids: list[Grid]
    transfers: list[Transfer]


def build_hierarchy(family: Family, fine_couplings: sp.csr_array) -> Hierarchy:
    """Coarsen K by Galerkin products; the lumped terms follow by restriction."""
    system = family.system
    stiffness, couplings = system.stiffness, csr_arrays(fine_couplings)
    lumped = np.column_stack([system.boundary.sum(axis=1), (family.maps * system.volumes).T])
    hierarchy = Hierarchy([], [])
    while True:
        terms = np.column_stack([stiffness.diagonal(), lumped]).astype(np.float32, order="C")
        hierarchy.grids.append(Grid(couplings, *_triangles(couplings), terms))
        groups = aggregate(*couplings[:2])
        if len(groups) <= COARSEST or groups.max() + 1 == len(groups):
            return hierarchy
        columns, values = smooth_aggregates(couplings, groups, DAMPING)
        hierarchy.transfers.append((columns, values))
        pointers = np.arange(0, values.size + 1, kernels.TRANSFER_WIDTH, dtype=np.int32)
        entries = values.ravel().astype(float), columns.ravel().astype(np.int32), pointers
        interpolation = sp.csr_array(entries)
        interpolation.eliminate_zeros()
        restriction = sp.csr_array(interpolation.T)
        stiffness = restriction @ stiffness @ interpolation
        couplings = csr_arrays(-off_diagonal(stiffness))
        lumped = restriction @ lumped
        lumped[:, -1] *= not family.bends


def _triangles(matrix: Csr) -> tuple[Csr, Csr]:
    pointers, columns, values = matrix
    below = columns < np.repeat(np.arange(len(pointers) - 1, dtype=np.uint32), np.diff(pointers))
    lower = np.r_[0, np.cumsum(below)][pointers].astype(np.uint32)
    return (lower, columns[below], values[below]), (
        pointers - lower,
        columns[~below],
        values[~below],
    )


class Cycle:
    """The symmetric V(1,1) cycle z = B r, with the work arrays of one thread."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self.grids, self.transfers = hierarchy.grids, hierarchy.transfers
        self.r, self.z = ([block(len(grid.terms)) for grid in self.grids] for _ in range(2))
        self.totals = np.array([grid.terms.sum(axis=0, dtype=float) for grid in self.grids])
        self.dot, self.zero = block(1, np.float64), block(1)

    def apply(self, weights: Floats, alpha: Floats) -> Floats:
        """Subtract α z[0] from r[0], precondition that into z[0], and return r·z.

        `weights` has the rows (1, σ′, σ_q …).
        """
        r, z = self.r, self.z
        useful = self.totals[:, 2:] @ weights[2:] <= MOST_ABSORPTION * self.totals[:, :1]
        for k, grid in enumerate(self.grids):
            if k > 1:
                r[k] *= useful[k]
            kernels.sweep_from_zero(grid.lower, grid.terms, weights, r[k], z[k], alpha)
            alpha = self.zero
            if k < len(self.transfers):
                kernels.restrict(grid.upper, grid.terms, weights, z[k], self.transfers[k], r[k + 1])
        for k, grid in reversed(list(enumerate(self.grids))):
            if k < len(self.transfers):
                kernels.interpolate(self.transfers[k], z[k + 1], z[k])
            kernels.sweep_back(grid.couplings, grid.terms, weights, r[k], z[k], self.dot)
        return self.dot[0].copy()
