"""Tetrahedral meshes, in cm, with their surface and its boundary conditions."""

from dataclasses import dataclass, replace

import numpy as np

from hydot.arrays import Bools, Floats, Ints

FACES = np.array([[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]])  # outward, for a positive volume


@dataclass(frozen=True)
class Domain:
    """Positively oriented tetrahedra. Surface triangles are Robin unless marked Dirichlet."""

    points: Floats  # (vertex, 3)
    tetrahedra: Ints  # (element, 4)
    triangles: Ints  # (facet, 3), with outward normals
    dirichlet: Bools  # (facet,)


def signed_volumes(points: Floats, tetrahedra: Ints) -> Floats:
    """Volume of each tetrahedron, negative where its vertices turn the other way."""
    a, b, c = (points[tetrahedra[:, k]] - points[tetrahedra[:, 0]] for k in (1, 2, 3))
    return np.einsum("ij,ij->i", np.cross(a, b), c) / 6


def face_keys(faces: Ints, vertex_count: int) -> Ints:
    """One integer for each triangle, whatever the order of its vertices.

    Keys are distinct up to 2.6 million vertices. Past that they wrap around 2⁶⁴, and the odds
    that any two faces of a mesh within hydot's size limit collide are below 1 in 1,000.
    """
    low, high = faces.min(axis=1).astype(np.uint64), faces.max(axis=1).astype(np.uint64)
    middle = faces.sum(axis=1).astype(np.uint64) - low - high
    base = np.uint64(vertex_count)
    return (low * base + middle) * base + high


def surface_triangles(tetrahedra: Ints, vertex_count: int) -> Ints:
    """The faces that belong to one tetrahedron only."""
    keys = np.concatenate([face_keys(tetrahedra[:, face], vertex_count) for face in FACES])
    order = np.argsort(keys)
    differs = np.diff(keys[order]) != 0
    single = np.sort(order[np.r_[True, differs] & np.r_[differs, True]])
    face, element = np.divmod(single, len(tetrahedra))
    return np.take_along_axis(tetrahedra[element], FACES[face], axis=1)


def robin_mesh(points: Floats, tetrahedra: Ints) -> Domain:
    """Drop unused vertices, orient the elements and find the surface, all of it Robin."""
    used = np.bincount(tetrahedra.ravel(), minlength=len(points)) > 0
    points = np.asarray(points[used], dtype=float)
    tetrahedra = (np.cumsum(used) - 1).astype(np.int32)[tetrahedra]
    inverted = signed_volumes(points, tetrahedra) < 0
    tetrahedra[inverted] = tetrahedra[inverted][:, [1, 0, 2, 3]]
    triangles = surface_triangles(tetrahedra, len(points))
    return Domain(points, tetrahedra, triangles, np.zeros(len(triangles), dtype=bool))


def refined(mesh: Domain) -> Domain:
    """With each element cut in eight, around the shortest diagonal of its inner octahedron.

    Where two are as short, Bey's (1995) is taken, which cuts a lattice into a lattice again.
    """
    from scipy.spatial import KDTree  # slow to import, and most jobs do not need it

    corners, count = np.sort(mesh.tetrahedra, axis=1).astype(np.int64), len(mesh.points)
    a, b = np.array([(0, 2), (1, 3), (0, 3), (1, 2), (0, 1), (2, 3)]).T  # opposite edges in turn
    edges, number = np.unique(corners[:, a] * count + corners[:, b], return_inverse=True)
    points = np.vstack(
        [mesh.points, (mesh.points[edges // count] + mesh.points[edges % count]) / 2]
    )
    middles = count + number.reshape(-1, 6)
    outer = [np.c_[corners[:, k], middles[:, (a == k) | (b == k)]] for k in range(4)]
    ends = middles.reshape(-1, 3, 2)
    lengths = np.linalg.norm(np.diff(points[ends], axis=2)[:, :, 0], axis=2) * [0.999, 1, 1]
    turned = (lengths.argmin(axis=1)[:, None] + np.arange(3)) % 3
    axis, first, second = np.take_along_axis(ends, turned[..., None], 1).transpose(1, 0, 2)
    inner = [np.c_[axis, first[:, j], second[:, k]] for j, k in np.ndindex(2, 2)]
    fine = robin_mesh(points, np.vstack(outer + inner))
    # Each fine triangle's centre is nearest to the coarse triangle that it lies in.
    centres = (each.points[each.triangles].mean(axis=1) for each in (mesh, fine))
    return replace(fine, dirichlet=mesh.dirichlet[KDTree(next(centres)).query(next(centres))[1]])


def on_plane(mesh: Domain, axis: int, position: float, tolerance: float = 1e-6) -> Bools:
    """Which surface triangles lie in the plane where coordinate `axis` equals `position`."""
    return (np.abs(mesh.points[mesh.triangles, axis] - position) <= tolerance).all(axis=1)
