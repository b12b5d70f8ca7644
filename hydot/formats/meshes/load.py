"""A user's mesh: checked, in cm, with its boundary conditions, regions and nodal fields."""

from dataclasses import dataclass, field, replace

import numpy as np

from hydot.arrays import Bools, Floats, Ints
from hydot.errors import InputError
from hydot.formats.meshes import read_mesh_file, soundness, to_be_meshed
from hydot.formats.meshes.groups import Groups, cells_of
from hydot.formats.meshes.raw import RawMesh
from hydot.formats.notes import note, note_open_end
from hydot.formats.reading import READING
from hydot.geometry.mesh import Domain, face_keys, on_plane, robin_mesh, signed_volumes
from hydot.geometry.phantom import breast_phantom
from hydot.geometry.slab import slab_mesh
from hydot.settings.base import MOST_VERTICES
from hydot.settings.physical import CENTIMETRES, Dirichlet, MeshSettings

PLAUSIBLE_CM = (2.2, 40.0)  # for the longest side of the mesh
SPARE = 0.01  # the share of unused nodes that draws a warning
OTHER_SOLIDS = {
    "hexahedron": "hexahedra",
    "wedge": "prisms",
    "pyramid": "pyramids",
    "polyhedron": "polyhedra",
}


@dataclass(frozen=True)
class LabelledMesh:
    """A mesh, and what its file says about its parts."""

    mesh: Domain
    used: Ints  # each vertex's number among the file's nodes
    nodes: Floats  # all that the file has, in cm
    regions: Groups = field(default_factory=Groups)  # of elements; or of vertices, if `by_vertex`
    by_vertex: bool = False
    surfaces: Groups = field(default_factory=Groups)  # of the mesh's triangles
    fields: dict[str, Floats] = field(default_factory=dict)  # on the file's nodes


def load_mesh(settings: MeshSettings) -> LabelledMesh:
    scale = CENTIMETRES[settings.length_unit]
    if settings.file:
        path = settings.file
        with READING, np.errstate(all="ignore"):
            raw = (
                _meshed(path, settings, scale) if settings.is_to_be_meshed else read_mesh_file(path)
            )
        part = checked_mesh(path, raw, settings)
    else:
        mesh = _built_in(settings, scale)
        part = LabelledMesh(mesh, np.arange(len(mesh.points)), mesh.points)
    dirichlet = part.mesh.dirichlet.copy()
    for k, entry in enumerate(settings.dirichlet):
        dirichlet[_faces(f"mesh.dirichlet.{k}", entry, part, settings)] = True
    return replace(part, mesh=replace(part.mesh, dirichlet=dirichlet))


def mean_edge(mesh: Domain) -> float:
    """The mean edge length of the element at a random place, in cm."""
    some = mesh.tetrahedra[:: max(len(mesh.tetrahedra) // 50_000, 1)]
    weights = signed_volumes(mesh.points, some)
    return float(
        np.average(soundness.edge_lengths(mesh.points, some).mean(axis=0), weights=weights)
    )


def _built_in(settings: MeshSettings, scale: float) -> Domain:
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


@np.errstate(all="ignore")
def checked_mesh(path: str, raw: RawMesh, settings: MeshSettings) -> LabelledMesh:
    """Refuse what is not one sound body. `path` is the name for it in messages."""
    scale = CENTIMETRES[settings.length_unit]
    _check_kinds(path, raw)
    _check_count(path, len(raw.points))
    points, (listed, tags) = scale * raw.points, cells_of(path, raw, "tetra", settings.tags)
    inside = points[np.bincount(listed.ravel(), minlength=len(points)) > 0]
    if not np.isfinite(inside).all():
        raise InputError(f"{path}: some coordinates are not numbers")
    _check_size(path, np.ptp(inside, axis=0).max(), settings)
    tetrahedra, element = _once(listed)
    twin = soundness.twins(points, tetrahedra)
    if merged := np.sum(twin != np.arange(len(points))):
        note(f"{path}: {merged} nodes lie on others, and are merged with them")
        tetrahedra, element = _once(twin[listed])
    used = np.flatnonzero(np.bincount(tetrahedra.ravel()))
    mesh = _sound(path, points, tetrahedra, raw, None if merged else used)
    regions, surfaces = Groups(), Groups()
    by_vertex = raw.node_regions is not None and not settings.tags
    if by_vertex and raw.node_regions is not None:
        regions = Groups(np.arange(len(used)), raw.node_regions[used])
    elif tags is not None:
        regions = Groups(element, tags, raw.region_names)
    triangles, tags = cells_of(path, raw, "triangle", settings.tags)
    if tags is not None:
        outer, tagged = (face_keys(x, len(points)) for x in (used[mesh.triangles], twin[triangles]))
        order, on = np.argsort(outer), np.isin(tagged, outer)
        surfaces = Groups(
            order[np.searchsorted(outer[order], tagged[on])], tags[on], raw.surface_names
        )
    if raw.open_ended and raw.on_surface is None:
        note_open_end(path, "elements or tags are lost")
    named = np.concatenate([block.nodes.ravel() for block in raw.blocks])
    if (spare := np.sum(~np.isin(np.arange(len(points)), named))) > SPARE * len(points):
        note(f"{path}: {spare} of its {len(points)} nodes belong to no element, and are left out")
    return LabelledMesh(mesh, used, points, regions, by_vertex, surfaces, raw.fields)


def _meshed(path: str, settings: MeshSettings, scale: float) -> RawMesh:
    points, triangles = to_be_meshed.read_surface(path, settings)
    extent, size = np.ptp(points, axis=0), to_be_meshed.element_size(settings)
    _check_size(path, scale * extent.max(), settings)
    _check_count(f"mesh.element_size, in {settings.length_unit}", np.prod(extent / size))
    return to_be_meshed.meshed(path, settings, points, triangles)


def _once(listed: Ints) -> tuple[Ints, Ints]:
    """The elements without repeats, and the place among them of each that is listed."""
    corners = np.sort(listed, axis=1)
    order = np.lexsort(corners.T)
    new = np.r_[True, np.diff(corners[order], axis=0).any(axis=1)]
    first = np.empty(len(listed), dtype=np.int64)
    first[order] = order[new][np.cumsum(new) - 1]
    kept = first == np.arange(len(listed))
    return listed[kept], (np.cumsum(kept) - 1)[first]


def _sound(path: str, points: Floats, tetrahedra: Ints, raw: RawMesh, used: Ints | None) -> Domain:
    flat = soundness.flat(points, tetrahedra)
    mesh = robin_mesh(points, tetrahedra[~flat]) if not flat.all() else None
    if flat.any() or mesh is None:
        glue = mesh is None or soundness.covered(mesh).any()
        advice = (
            f"Without them its faces do not match. {soundness.REMESH}" if glue else "Remove them"
        )
        raise InputError(
            f"{path}: has {flat.sum()} flat tetrahedra, of zero volume (the first is number "
            f"{np.argmax(flat) + 1}). {advice}"
        )
    flags = None if raw.on_surface is None or used is None else raw.on_surface[used]
    inner = soundness.covered(mesh)
    for text, fatal in soundness.faults(mesh, inner, flags):
        if raw.open_ended:
            raise InputError(
                f"{path}: {text}. Its last line has no end, so it seems truncated; if it is whole, "
                "end it with a line break"
            )
        if fatal:
            raise InputError(f"{path}: {text}")
        note(f"{path}: {text}")
    for text in soundness.cavities(mesh):
        note(f"{path}: {text}")
    # No light leaves the body through a crack within it.
    return replace(mesh, triangles=mesh.triangles[~inner], dirichlet=mesh.dirichlet[~inner])


def _check_kinds(path: str, raw: RawMesh) -> None:
    kinds = sorted({block.kind for block in raw.blocks if len(block.nodes)})
    if other := [x for name, x in OTHER_SOLIDS.items() if any(k.startswith(name) for k in kinds)]:
        raise InputError(
            f"{path}: has {' and '.join(other)}, and hydot needs tetrahedra alone; split them, as "
            "ParaView's Tetrahedralize filter does, or mesh it without recombining"
        )
    if not any(kind.startswith("tetra") for kind in kinds) or raw.points.shape[1:] != (3,):
        raise InputError(
            f"{path}: has no tetrahedra (its cells: {', '.join(kinds) or 'none'}); mesh the "
            "volume, and in gmsh put it in a physical group"
        )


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


def _faces(key: str, entry: Dirichlet, part: LabelledMesh, settings: MeshSettings) -> Bools | Ints:
    if entry.axis is None or entry.at is None:
        return part.surfaces.of(key, str(entry.tag), "surface")
    axis, scale = "xyz".index(entry.axis), CENTIMETRES[settings.length_unit]
    along = part.mesh.points[:, axis]
    place = getattr(along, entry.at)() if isinstance(entry.at, str) else scale * entry.at
    if not (faces := on_plane(part.mesh, axis, place, 1e-4 * float(np.ptp(along)))).any():
        raise InputError(
            f"{key}: no surface triangle lies in that plane; {entry.axis} runs from "
            f"{along.min() / scale:g} to {along.max() / scale:g} {settings.length_unit}"
        )
    return faces
