"""Linear and quadratic Lagrange tetrahedra, as integrals over the reference element.

An element's matrix is symmetric, and its `entries` are the upper triangle, row by row. With κ and
μa linear in the element, they are linear in the values of both at its four corners.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations

import numpy as np
from skfem.quadrature import get_quadrature_tet, get_quadrature_tri

from hydot.arrays import Floats

EDGES = np.array(list(combinations(range(4), 2)))
ENDS = np.transpose(np.triu_indices(4))  # of each quadratic function: a corner twice, or an edge
# Quadratic elements let light decay a little too fast. Counting the mass of the functions' curved
# part this many times more cancels most of that. docs/forward-model.md has the errors that remain.
CURVED_MASS = 3.0


@dataclass(frozen=True)
class Element:
    """Linear elements have a lumped mass, as in the paper."""

    degree: int

    def basis(self, barycentric: Floats) -> Floats:
        """The basis functions (…, function) at places (…, corner)."""
        if self.degree == 1:
            return barycentric
        a, b = barycentric[..., ENDS[:, 0]], barycentric[..., ENDS[:, 1]]
        return np.where(ENDS[:, 0] == ENDS[:, 1], a * (2 * a - 1), 4 * a * b)

    @cached_property
    def moments(self) -> Floats:
        """(moment, corner): what the stiffness depends on. For linear elements, the mean of κ."""
        return np.full((1, 4), 0.25) if self.degree == 1 else np.eye(4)

    @cached_property
    def stiffness(self) -> Floats:
        """(moment, edge, entry). ∇u·∇v is a weighted sum over the edges of both slopes along it."""
        places, weights = _volume_rule()
        along = (np.eye(4)[EDGES[:, 0]] - np.eye(4)[EDGES[:, 1]])[:, None] / 2
        slopes = self.basis(places + along) - self.basis(places - along)  # exact for a quadratic
        shares = np.ones((len(places), 1)) if self.degree == 1 else places
        return _upper(np.einsum("p,pm,epi,epj->meij", weights, shares, slopes, slopes))

    @cached_property
    def mass(self) -> Floats:
        """(corner, entry), for a unit volume."""
        if self.degree == 1:
            return _upper(np.einsum("ci,cj->cij", np.eye(4), np.eye(4)) / 4)
        places, weights = _volume_rule()
        values = self.basis(places)
        by_corner = np.einsum("p,pc,pi,pj->cij", weights, places, values, values)
        mixed, linear = places.T * weights @ values, places.T * weights @ places
        curved = by_corner.sum(axis=0) - mixed.T @ np.linalg.solve(linear, mixed)
        return _upper(by_corner + CURVED_MASS * curved / 4)

    @cached_property
    def surface(self) -> Floats:
        """(face, entry): the mass of the face opposite each corner, for a unit area."""
        points, weights = get_quadrature_tri(4)
        on_face = np.column_stack([1 - points.sum(axis=0), *points])
        values = np.array([self.basis(np.insert(on_face, k, 0, axis=1)) for k in range(4)])
        return _upper(np.einsum("p,fpi,fpj->fij", weights / weights.sum(), values, values))


LINEAR, QUADRATIC = Element(1), Element(2)


@cache
def _volume_rule() -> tuple[Floats, Floats]:
    """Barycentric places, and weights that sum to 1. It is exact up to the fifth degree."""
    points, weights = get_quadrature_tet(6)
    return np.column_stack([1 - points.sum(axis=0), *points]), weights / weights.sum()


def _upper(matrices: Floats) -> Floats:
    rows, columns = np.triu_indices(matrices.shape[-1])
    entries = matrices[..., rows, columns]
    return np.ascontiguousarray(np.where(np.abs(entries) < 1e-12, 0, entries))
