"""A user's mesh: checked, in cm, with its boundary conditions, regions and nodal fields."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from hydot.arrays import Bools, Floats, Ints
from hydot.errors import InputError
from hydot.inputs.mesh_files import RawMesh, read_mesh_file
from hydot.model.mesh import Mesh, face_keys, on_plane, robin_mesh, signed_volumes
from hydot.model.phantom import breast_phantom
from hydot.model.slab import slab_mesh
from hydot.settings.base import MOST_VERTICES
from hydot.settings.physical import CENTIMETRES, Dirichlet, MeshSettings

PLAUSIBLE_CM = (2.2, 40.0)  # for the longest side of the mesh
FLAT = 1e-9  # a tetrahedron's volume over its longest edge cubed
MOST_PINCHED = 0.02  # the share of the surface's edges that may have more than two triangles


@dataclass(frozen=True)
class LabelledMesh:
    """A mesh, and what its file says about its parts."""

    mesh: Mesh
    raw: RawMesh
    used: Ints  # each vertex's number among the file's nodes


def load_mesh(settings: MeshSettings) -> LabelledMesh:
    scale = CENTIMETRES[settings.length_unit]
    if settings.file:
        name, raw = settings.file, read_mesh_file(settings.file, settings.tags)
        raw = _checked(name, replace(raw, points=scale * raw.points), settings)
        mesh = robin_mesh(raw.points, raw.tetrahedra)
        _check_connected(name, mesh)
        _check_whole(name, mesh, raw)
    else:
        mesh = _built_in(settings, scale)
        name, raw = f"the {settings.shape}", RawMesh(mesh.points, mesh.tetrahedra)
    dirichlet = mesh.dirichlet.copy()
    used = np.flatnonzero(np.bincount(raw.tetrahedra.ravel()))
    for k, part in enumerate(settings.dirichlet):
        faces = _faces(part, mesh, raw, used, scale)
        if not faces.any():
            low, high = (
                np.round(x / scale, 6).tolist() for x in (mesh.points.min(0), mesh.points.max(0))
            )
            tags = [
                *raw.names,
                *([] if raw.triangle_tags is None else set(raw.triangle_tags.tolist())),
            ]
            raise InputError(
                f"mesh.dirichlet.{k}: no surface triangle of {name} matches; it spans {low} to "
                f"{high} {settings.length_unit}, and its tags are {tags}"
            )
        dirichlet |= faces
    return LabelledMesh(replace(mesh, dirichlet=dirichlet), raw, used)


def tag_number(raw: RawMesh, tag: str) -> int | None:
    """A tag given by its name or by its number."""
    return raw.names.get(tag, int(tag) if tag.lstrip("-").isdecimal() else None)


def mean_edge(mesh: Mesh) -> float:
    """The mean edge length of the element at a random place, in cm."""
    some = mesh.tetrahedra[:: max(len(mesh.tetrahedra) // 50_000, 1)]
    weights = signed_volumes(mesh.points, some)
    return float(np.average(_edges(mesh.points, some).mean(axis=0), weights=weights))


def pinched_share(mesh: Mesh) -> float:
    """The share of the surface's edges along which it touches itself. Sound meshes have none."""
    ends = np.sort(mesh.triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)).astype(np.int64)
    counts = np.unique(ends[:, 0] * len(mesh.points) + ends[:, 1], return_counts=True)[1]
    return float(np.mean(counts > 2))


def _built_in(settings: MeshSettings, scale: float) -> Mesh:
    if settings.shape == "breast":
        return breast_phantom(settings.vertices, settings.semi_axes, settings.thickness)
    size = np.array([10.0, 10.0, 5.0]) if settings.size is None else scale * np.array(settings.size)
    _check_size("mesh.size", size.max(), settings)
    step = (
        scale * settings.element_size
        if settings.element_size
        else (size.prod() / settings.vertices) ** (1 / 3)
    )
    _check_count("mesh.element_size", np.prod(np.ceil(size / step) + 1))
    return slab_mesh(size, step)


def _edges(points: Floats, tetrahedra: Ints) -> Floats:
    ends = combinations(tetrahedra.T, 2)
    return np.array([np.linalg.norm(points[a] - points[b], axis=1) for a, b in ends])


def _checked(name: str, raw: RawMesh, settings: MeshSettings) -> RawMesh:
    """Also drops elements that are listed twice, as gmsh lists those in two physical groups."""
    _check_count(name, len(raw.points))
    if raw.tetrahedra.min() < 0 or raw.tetrahedra.max() >= len(raw.points):
        raise InputError(
            f"{name}: elements name nodes beyond its {len(raw.points)}; is it truncated?"
        )
    points = raw.points[np.bincount(raw.tetrahedra.ravel(), minlength=len(raw.points)) > 0]
    if not np.isfinite(points).all():
        raise InputError(f"{name}: some coordinates are not numbers")
    _check_size(name, np.ptp(points, axis=0).max(), settings)
    volumes = np.abs(signed_volumes(raw.points, raw.tetrahedra))
    flat = np.flatnonzero(volumes <= FLAT * _edges(raw.points, raw.tetrahedra).max(axis=0) ** 3)
    if flat.size:
        raise InputError(
            f"{name}: has {flat.size} flat tetrahedra, of zero volume (the first is number "
            f"{flat[0] + 1}); remesh it, or remove them"
        )
    corners = np.sort(raw.tetrahedra, axis=1)
    order = np.lexsort(corners.T)
    keep = np.sort(order[np.r_[True, np.diff(corners[order], axis=0).any(axis=1)]])
    regions = None if raw.regions is None else raw.regions[keep]
    return replace(raw, tetrahedra=raw.tetrahedra[keep], regions=regions)


def _check_count(name: str, vertices: float) -> None:
    if vertices > MOST_VERTICES:
        raise InputError(
            f"{name}: {vertices:,.0f} vertices are past the limit of {MOST_VERTICES:,}; "
            "use larger elements"
        )


def _check_size(name: str, longest: float, settings: MeshSettings) -> None:
    low, high = PLAUSIBLE_CM
    if low <= longest <= high or not settings.check_size:
        return
    number = longest / CENTIMETRES[settings.length_unit]
    better = [unit for unit, scale in CENTIMETRES.items() if low <= number * scale <= high]
    fix = f"set mesh.unit to {better[0]}" if better else "check mesh.unit"
    raise InputError(
        f"{name}: in {settings.length_unit} it is {longest:.3g} cm long, which suggests the wrong "
        f"unit; {fix}, or set mesh.check_size to false if that size is right"
    )


def _check_connected(name: str, mesh: Mesh) -> None:
    count, (first, *others) = len(mesh.points), mesh.tetrahedra.T
    links = np.ones(3 * len(first), dtype=bool), (np.tile(first, 3), np.concatenate(others))
    pieces, labels = connected_components(sp.coo_array(links, (count, count)), directed=False)
    if pieces > 1:
        raise InputError(
            f"{name}: is in {pieces} disconnected pieces, the largest with "
            f"{np.bincount(labels).max()} of its {count} nodes; merge coincident nodes, or "
            "remove the stray pieces"
        )


def _check_whole(name: str, mesh: Mesh, raw: RawMesh) -> None:
    """Some formats do not count their elements, and only the surface shows that some are lost."""
    cause = "so elements are missing; is the file truncated?"
    if raw.on_surface is not None:
        flagged = raw.on_surface[np.bincount(raw.tetrahedra.ravel(), minlength=len(raw.points)) > 0]
        outer = np.bincount(mesh.triangles.ravel(), minlength=len(flagged)) > 0
        if flagged.any() and outer[flagged].all() and (bare := np.sum(outer & ~flagged)):
            raise InputError(f"{name}: {bare} nodes flagged as inner lie on the surface, {cause}")
    if (share := pinched_share(mesh)) > MOST_PINCHED:
        raise InputError(f"{name}: its surface touches itself at {share:.0%} of its edges, {cause}")


def _faces(part: Dirichlet, mesh: Mesh, raw: RawMesh, used: Ints, scale: float) -> Bools:
    if part.axis is not None and part.at is not None:
        axis = "xyz".index(part.axis)
        along = mesh.points[:, axis]
        place = getattr(along, part.at)() if isinstance(part.at, str) else scale * part.at
        return on_plane(mesh, axis, place, 1e-4 * float(np.ptp(along)))
    if raw.triangles is None or raw.triangle_tags is None:
        return np.zeros(len(mesh.triangles), dtype=bool)
    tagged = raw.triangles[raw.triangle_tags == tag_number(raw, str(part.tag))]
    count = len(raw.points)
    return np.isin(face_keys(used[mesh.triangles], count), face_keys(tagged, count))
