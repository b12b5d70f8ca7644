"""Mesh files as they are: through meshio, or in NIRFAST's format."""

import contextlib
import io
import re
import tempfile
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from hydot.arrays import Bools, Floats, Ints
from hydot.errors import InputError
from hydot.inputs import nirfast
from hydot.inputs.end_of_file import meshio_stops_at_the_end
from hydot.inputs.text import MARKS, read_bytes, read_text

TAG_ARRAYS = (
    "gmsh:physical",
    "region",
    "regions",
    "medit:ref",
    "tetgen:ref",
    "tag",
    "tags",
    "label",
)
OTHER_SOLIDS = ("hexahedron", "wedge", "pyramid", "polyhedron")


@dataclass(frozen=True)
class RawMesh:
    """In the file's own unit and numbering, and not yet checked."""

    points: Floats
    tetrahedra: Ints
    regions: Ints | None = None  # of each tetrahedron
    node_regions: Ints | None = None  # or of each node, as NIRFAST has them
    triangles: Ints | None = None
    triangle_tags: Ints | None = None
    names: dict[str, int] = field(default_factory=dict)  # of tags
    fields: dict[str, Floats] = field(default_factory=dict)  # a value for each node
    on_surface: Bools | None = None  # which nodes are, if the file says


def read_mesh_file(path: str, tags: str | None) -> RawMesh:
    """`tags` names the cell array that holds regions and surface tags, if it is not a usual one."""
    if stem := nirfast.stem_of(path):
        points, on_surface, tetrahedra, regions = nirfast.read_mesh(stem)
        return RawMesh(points, tetrahedra, node_regions=regions, on_surface=on_surface)
    mesh = _read_with_meshio(path)
    kinds = sorted({block.type for block in mesh.cells})
    if not any(kind.startswith("tetra") for kind in kinds) or mesh.points.shape[1] != 3:
        raise InputError(
            f"{path}: has no tetrahedra (its cells: {', '.join(kinds) or 'none'}); "
            "mesh the volume, not only the surface, or check that the file is whole"
        )
    if other := [kind for kind in kinds if kind.startswith(OTHER_SOLIDS)]:
        raise InputError(f"{path}: has {other[0]} cells too; mesh it with tetrahedra alone")
    name = _tag_array(path, mesh, tags)
    tetrahedra, regions = _cells(mesh, "tetra", 4, name)
    triangles, triangle_tags = _cells(mesh, "triangle", 3, name)
    names = {name: int(value[0]) for name, value in mesh.field_data.items() if np.size(value) == 2}
    count = len(mesh.points)
    fields = {
        name: np.ravel(x).astype(float) for name, x in mesh.point_data.items() if x.size == count
    }
    points = np.asarray(mesh.points, dtype=float)
    return RawMesh(points, tetrahedra, regions, None, triangles, triangle_tags, names, fields)


def companions(path: str) -> list[str]:
    """The other files that hold part of a TetGen or XDMF mesh."""
    file = Path(path)
    if file.suffix in (".node", ".ele"):
        return [str(file.with_suffix(".ele" if file.suffix == ".node" else ".node"))]
    if file.suffix.lower() not in (".xdmf", ".xmf") or not file.is_file():
        return []
    names = re.findall(rb">\s*([^<>\s][^<>\n]*):/[^<>]*</DataItem>", read_bytes(path))
    return sorted({str(file.parent / name.decode(errors="replace")) for name in names})


def _read_with_meshio(path: str) -> Any:
    import meshio

    head, said = read_bytes(path, 64), io.StringIO()
    with tempfile.TemporaryDirectory() as folder:
        readable = Path(path)
        if head.startswith(tuple(mark for mark, _ in MARKS)):
            readable = Path(folder) / readable.name
            readable.write_bytes(read_text(path).encode())
            head = read_bytes(readable, 64)
        is_gmsh = head.lstrip().startswith((b"$MeshFormat", b"$Comments"))
        if is_gmsh and b"$End" not in readable.read_bytes()[-100:].split()[-1]:
            raise InputError(f"{path}: is truncated; its last section has no end")
        try:
            with (
                contextlib.redirect_stdout(said),
                contextlib.redirect_stderr(said),
                warnings.catch_warnings(action="ignore"),
                meshio_stops_at_the_end(),
            ):
                return meshio.read(readable, "gmsh" if is_gmsh else None)
        except (Exception, SystemExit) as error:  # meshio has no one way of failing
            cause = "" if isinstance(error, SystemExit) else f" ({str(error)[:150]})"
            raise InputError(
                f"{path}: meshio cannot read it{cause}; is it truncated, or not in the format "
                "that its ending names?"
            ) from None


def _tag_array(path: str, mesh: Any, wanted: str | None) -> str | None:
    if wanted is not None and wanted not in mesh.cell_data:
        raise InputError(
            f"mesh.tags: {path} has no cell array {wanted!r}; it has {list(mesh.cell_data)}"
        )
    usual = [name for name in TAG_ARRAYS if name in mesh.cell_data]
    whole = [name for name, blocks in mesh.cell_data.items() if blocks[0].dtype.kind in "iu"]
    return wanted or next(iter(usual + whole), None)


def _cells(mesh: Any, kind: str, corners: int, tags: str | None) -> tuple[Ints, Ints | None]:
    """All cells of a kind, and their tags. Those of higher order give their corners."""
    blocks = [k for k, block in enumerate(mesh.cells) if block.type.startswith(kind)]
    if not blocks:
        return np.empty((0, corners), dtype=np.int64), None
    cells = np.vstack([mesh.cells[k].data[:, :corners] for k in blocks]).astype(np.int64)
    if tags is None:
        return cells, None
    return cells, np.concatenate([np.ravel(mesh.cell_data[tags][k]) for k in blocks]).astype(int)
