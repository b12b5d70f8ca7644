"""Known tissue, from numbers, regions or nodal fields."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hydot.arrays import Floats, Ints
from hydot.errors import InputError
from hydot.formats.meshes.load import LabelledMesh
from hydot.formats.nifti import is_nifti, read_nifti
from hydot.formats.notes import note
from hydot.formats.text import read_bytes, read_numbers
from hydot.geometry.mesh import Domain, signed_volumes
from hydot.settings.physical import Varying, check_concentration

UNCOVERED = 0.25


@dataclass(frozen=True)
class TissueMap:
    """One value, or one for each vertex, or one for each element."""

    values: Floats
    by_element: bool = False

    def at_vertices(self, mesh: Domain) -> Floats:
        """A vertex takes the mean of its elements by volume, which is what a lumped mass does."""
        if not self.by_element:
            return self.values
        volumes, corners = signed_volumes(mesh.points, mesh.tetrahedra), mesh.tetrahedra.ravel()
        weighted = np.bincount(corners, np.repeat(volumes * self.values, 4))
        return weighted / np.bincount(corners, np.repeat(volumes, 4))

    def at_nodes(self, vertices: Ints, of_cells: Ints) -> Floats:
        """At nodes that lie at `vertices`, and are the elements' corners `of_cells`."""
        if not self.by_element:
            return self.values[vertices] if len(self.values) > 1 else self.values
        values = np.empty(len(vertices))
        values[of_cells] = self.values[:, None]
        return values


def tissue_map(key: str, entry: float | Varying, part: LabelledMesh) -> TissueMap:
    if not isinstance(entry, Varying):
        return TissueMap(np.array([entry]))
    if entry.regions:
        return region_map(f"{key}.regions", entry.regions, part)
    values = by_node(key, entry, part)
    if not np.isfinite(values).all() or values.min() < -1e-9:
        raise InputError(f"{key}: is negative or not a number at some nodes")
    return TissueMap(values.clip(0))


def background_maps(
    given: Mapping[str, float | Varying], units: tuple[str, ...], part: LabelledMesh
) -> list[TissueMap]:
    """Each chromophore's concentration."""
    maps = []
    for (name, entry), unit in zip(given.items(), units, strict=True):
        maps.append(tissue_map(f"background.{name}", entry, part))
        check_concentration(f"background.{name}", maps[-1].values.max() - 1e-9, unit)
    return maps


def region_map(
    key: str, regions: Mapping[str, float], part: LabelledMesh, rest: float = np.nan
) -> TissueMap:
    mesh, listed = part.mesh, ", ".join(part.regions.labels())
    own = np.full(len(mesh.points if part.by_vertex else mesh.tetrahedra), np.nan)
    for tag, value in regions.items():
        members = part.regions.of(key, tag, "region")
        if np.any(np.abs(own[members] - value) > 0):
            raise InputError(f"{key}: {tag!r} overlaps another region; give only those that do not")
        own[members] = value
    own[np.isnan(own)] = rest
    if np.isnan(own).any():
        raise InputError(
            f"{key}: gives {list(regions)}, and the mesh has the regions {listed}; give a value "
            "for each of those"
        )
    return TissueMap(own, not part.by_vertex)


def by_node(key: str, entry: Varying, part: LabelledMesh) -> Floats:
    if entry.file and is_nifti(entry.file):
        image = read_nifti(entry.file)
        values: Floats = np.zeros(len(part.nodes))
        image.require_overlap(part.mesh.points)
        values[part.used] = image.at(part.mesh.points)
        if (share := 1 - image.covers(part.mesh.points).mean()) > UNCOVERED:
            note(f"{entry.file}: {share:.0%} of the vertices lie outside it, and take its edge's")
    elif entry.file:
        values = _read_column(entry.file)
        if len(values) != len(part.nodes):
            raise InputError(f"{entry.file}: has {len(values)} values for {len(part.nodes)} nodes")
    elif entry.field in part.fields:
        values = part.fields[entry.field]
    else:
        raise InputError(
            f"{key}.field: the mesh has no nodal field {entry.field!r}; it has {list(part.fields)}"
        )
    values = values[part.used]
    if entry.between is None:
        return values
    if not (values.min() >= -1e-6 and values.max() <= 1 + 1e-6):
        raise InputError(
            f"{key}.between: needs a field of fractions from 0 to 1, not percentages; this one "
            f"runs from {values.min():.3g} to {values.max():.3g}"
        )
    return entry.between[0] + values * (entry.between[1] - entry.between[0])


def _read_column(path: str) -> Floats:
    if Path(path).suffix != ".npy":
        return np.ravel(read_numbers(path)[1])
    read_bytes(path, 1)
    try:
        return np.ravel(np.load(path)).astype(float)
    except (ValueError, EOFError):
        raise InputError(f"{path}: is not an array of numbers, or is truncated") from None
