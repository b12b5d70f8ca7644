"""One module a mesh format, each with `read(path) -> RawMesh`.

One whose meshes may span several files also has `companions(path)`. meshio reads the rest. It is
not used for gmsh, Abaqus, Medit and TetGen, since it loses parts, groups or node numbers of those.
"""

import re
from contextlib import suppress
from pathlib import Path
from types import ModuleType

from hydot.errors import InputError
from hydot.formats import nirfast
from hydot.formats.memory import in_memory
from hydot.formats.meshes import (
    abaqus,
    gmsh,
    jmesh,
    matlab,
    medit,
    mmc,
    node_elem,
    tetgen,
    through_meshio,
    toast,
    vtk_xml,
)
from hydot.formats.meshes.raw import RawMesh
from hydot.formats.text import first_words

BY_ENDING = {
    ".inp": abaqus,
    ".mesh": medit,
    ".mat": matlab,
    ".jmsh": jmesh,
    **dict.fromkeys((".node", ".ele", ".face"), tetgen),
    **dict.fromkeys((".vtu", ".pvtu", ".vtm"), vtk_xml),
}


def read_mesh_file(path: str) -> RawMesh:
    return in_memory(path) or _format_of(path).read(path)


def companions(path: str) -> list[str]:
    """The other files that may hold part of a mesh. What is wrong with it, `read` will say."""
    with suppress(InputError):
        if hasattr(module := _format_of(path), "companions"):
            return module.companions(path)
    return []


def _format_of(path: str) -> ModuleType:
    if nirfast.stem_of(path):
        return node_elem
    start = first_words(path)
    if start.startswith(("$MeshFormat", "$Comments")):
        return through_meshio if re.search(r"\$MeshFormat\s+4(\.0)?\s", start) else gmsh
    if start.startswith("MeshData"):
        return toast
    if mmc.companions(path):
        return mmc
    return BY_ENDING.get(Path(path).suffix.lower(), through_meshio)
