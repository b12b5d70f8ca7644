"""Whether a mesh from a file is one sound body."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from hydot.arrays import Bools, Floats, Ints
from hydot.geometry.mesh import FACES, Domain, face_keys, signed_volumes, surface_triangles

FLAT = 1e-9  # a tetrahedron's volume over its longest edge cubed
COINCIDENT = 1e-3  # of the shortest edges on the surface
TOLERATED = 0.02  # the share of faces or edges with a fault, up to which it is only a warning
TOUCHING, NEIGHBOURS = 0.1, 10  # a gap over the root of a face's area; faces searched
REMESH = (
    "Mesh it as one volume, by gmsh or TetGen. If it is a Delaunay mesh of a regular grid, cut "
    "each cube into six tetrahedra instead"
)


class Fault(NamedTuple):
    text: str
    fatal: bool


def edge_lengths(points: Floats, cells: Ints) -> Floats:
    """As (edge, cell)."""
    ends = combinations(cells.T, 2)
    return np.array([np.linalg.norm(points[a] - points[b], axis=1) for a, b in ends])


def flat(points: Floats, tetrahedra: Ints) -> Bools:
    longest = edge_lengths(points, tetrahedra).max(axis=0)
    return np.abs(signed_volumes(points, tetrahedra)) <= FLAT * longest**3


def twins(points: Floats, tetrahedra: Ints) -> Ints:
    """For each node, the first that lies in the same place. Only a surface can hold such."""
    triangles, first = surface_triangles(tetrahedra, len(points)), np.arange(len(points))
    if not len(triangles):
        return first
    outer = np.unique(triangles)
    within = COINCIDENT * np.quantile(edge_lengths(points, triangles), 0.01)
    distances, near = KDTree(points[outer]).query(points[outer], 4, distance_upper_bound=within)
    _, first_of, place = np.unique(points[outer], axis=0, return_index=True, return_inverse=True)
    node, neighbour = np.nonzero(np.isfinite(distances))
    links = (
        np.r_[node, np.arange(len(outer))],
        np.r_[near[node, neighbour], first_of[place.ravel()]],
    )
    labels = _pieces(*links, len(outer))
    first[outer] = outer[np.unique(labels, return_index=True)[1]][labels]
    return first


def faults(mesh: Domain, inner: Bools, on_surface: Bools | None = None) -> Iterator[Fault]:
    """The gravest first. `inner` are `covered`, and `on_surface` is the file's flag by vertex."""
    count, (first, *others) = len(mesh.points), mesh.tetrahedra.T
    faces = np.concatenate([mesh.tetrahedra[:, face] for face in FACES])
    keys = face_keys(faces, count)
    order = np.argsort(keys)
    shared = np.flatnonzero(np.diff(keys[order]) == 0)
    one, other = order[shared], order[shared + 1]
    turn = np.sum(faces < np.roll(faces, 1, axis=1), axis=1)  # neighbours turn opposite ways
    if (folded := one[turn[one] == turn[other]]).size:
        where = _place(mesh.points[faces[folded[0]]].mean(axis=0))
        text = f"its elements overlap at {folded.size} faces, as at {where}; remesh it"
        yield Fault(text, folded.size > TOLERATED * len(mesh.triangles))
    if inner.any():
        where = _place(mesh.points[mesh.triangles[inner][0]].mean(axis=0))
        text = f"its faces do not match: {inner.sum()} lie on others inside it, as at {where}"
        yield Fault(
            f"{text}, and light cannot cross them freely. {REMESH}", inner.mean() > TOLERATED
        )
    if len(sizes := np.bincount(_pieces(np.tile(first, 3), np.concatenate(others), count))) > 1:
        text = f"is in {len(sizes)} disconnected pieces, the largest with {sizes.max()} of its"
        yield Fault(f"{text} {count} nodes; join them, or remove the stray pieces", True)
    outer = np.bincount(mesh.triangles.ravel(), minlength=count) > 0
    flagged = on_surface is not None and on_surface.any() and outer[on_surface].all()
    if flagged and on_surface is not None and (bare := np.sum(outer & ~on_surface)):
        yield Fault(
            f"{bare} nodes flagged as inner lie on the surface, so elements are missing", True
        )
    ends = np.sort(mesh.triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)).astype(np.int64)
    if (pinched := np.unique(ends[:, 0] * count + ends[:, 1], return_counts=True)[1] > 2).any():
        text = f"its surface touches itself at {pinched.sum()} edges, as where elements are missing"
        yield Fault(text, pinched.mean() > TOLERATED)
    if (loose := _pieces(one % len(first), other % len(first), len(first)).max()) > 0:
        yield Fault(f"is in {loose + 1} pieces that share corners or edges, but no face", False)


def covered(mesh: Domain) -> Bools:
    """The surface triangles whose centre lies on another that faces them."""
    corners = mesh.points[mesh.triangles]
    centres, edges = corners.mean(axis=1), np.roll(corners, -1, axis=1) - corners
    normals = np.cross(edges[:, 0], edges[:, 1])
    sizes = np.linalg.norm(normals, axis=1)
    normals, found = normals / sizes[:, None], np.zeros(len(corners), dtype=bool)
    for near in KDTree(centres).query(centres, min(NEIGHBOURS, len(centres)))[1].T:
        own = np.flatnonzero(np.sum(normals * normals[near], axis=1) < -0.9)
        other = near[own]
        offsets = centres[own, None] - corners[other]
        gap = np.abs(np.sum(offsets[:, 0] * normals[other], axis=1))
        sides = np.sum(np.cross(edges[other], offsets) * normals[other, None], axis=2)
        over = (sides >= -1e-6 * sizes[other, None]).all(axis=1)
        found[own[over & (gap < TOUCHING * np.sqrt(sizes[other] / 2))]] = True
    return found


def cavities(mesh: Domain) -> Iterator[str]:
    """A closed surface that faces inward holds a negative volume."""
    a, b, c = mesh.triangles.T
    shell = _pieces(np.r_[a, a], np.r_[b, c], len(mesh.points))[a]
    cones = np.linalg.det(mesh.points[mesh.triangles]) / 6  # from the origin
    volumes = np.bincount(shell, cones)
    if (hollow := np.flatnonzero(volumes < 0)).size:
        k = np.argmin(volumes)
        centre = cones[shell == k] @ mesh.points[mesh.triangles[shell == k]].sum(axis=1) / 4
        yield (
            f"has a cavity of {-volumes[k]:.3g} cm³ at {_place(centre / volumes[k])}"
            + f", and {hollow.size - 1} smaller ones" * (hollow.size > 1)
            + ". Light leaves there as into air; if that is an inclusion, mesh it too"
        )


def _pieces(one: Ints, other: Ints, count: int) -> Ints:
    links = sp.coo_array((np.ones(len(one), dtype=bool), (one, other)), (count, count))
    return connected_components(links, directed=False)[1]


def _place(point: Floats) -> str:
    return f"({', '.join(f'{x + 0:.2f}' for x in point)}) cm"
