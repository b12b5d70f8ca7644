"""Values on a mesh, for ParaView."""

from collections.abc import Iterable
from html import escape

import meshio
import xarray as xr

from hydot.formats.atomic import replacing


def write_vtu(path: str, result: xr.Dataset, names: Iterable[str]) -> None:
    nodal = {_escaped(result[x].attrs.get("long_name", x)): result[x].values for x in names}
    mesh = meshio.Mesh(result.points.values, [("tetra", result.tetrahedra.values)], nodal)
    with replacing(path) as temporary:
        meshio.write(temporary, mesh)


def _escaped(name: str) -> str:
    """meshio writes a name into its XML as it is."""
    return escape(name).encode("ascii", "xmlcharrefreplace").decode()
