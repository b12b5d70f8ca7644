"""A known background, from numbers, regions or nodal fields."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from hydot.arrays import Floats
from hydot.errors import InputError
from hydot.formats.meshes.load import LabelledMesh
from hydot.formats.nifti import is_nifti, read_nifti
from hydot.formats.notes import note
from hydot.formats.text import read_bytes, read_numbers
from hydot.geometry.mesh import signed_volumes
from hydot.settings.physical import Varying, check_concentration

UNCOVERED = 0.25


def nodal_background(
    given: Mapping[str, float | Varying], units: tuple[str, ...], part: LabelledMesh
) -> Floats:
    """As (chromophore, vertex), or as (chromophore, 1) if it is uniform."""
    rows = []
    for (name, entry), unit in zip(given.items(), units, strict=True):
        key = f"background.{name}"
        if not isinstance(entry, Varying):
            rows.append(np.array([entry]))
            continue
        rows.append(
            by_region(f"{key}.regions", entry.regions, part)
            if entry.regions
            else by_node(key, entry, part)
        )
        if not np.isfinite(rows[-1]).all() or rows[-1].min() < -1e-9:
            raise InputError(f"{key}: is negative or not a number at some nodes")
        check_concentration(key, rows[-1].max() - 1e-9, unit)
    return np.array(np.broadcast_arrays(*rows))


def by_region(
    key: str, regions: Mapping[str, float], part: LabelledMesh, rest: float = np.nan
) -> Floats:
    """A node takes the mean of its elements by volume, which is what the lumped mass does."""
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
    if part.by_vertex:
        return own
    volumes, corners = signed_volumes(mesh.points, mesh.tetrahedra), mesh.tetrahedra.ravel()
    return np.bincount(corners, np.repeat(volumes * own, 4)) / np.bincount(
        corners, np.repeat(volumes, 4)
    )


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
