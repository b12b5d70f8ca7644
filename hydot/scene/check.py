"""What hydot understood of a case, in words and as the numbers of a picture."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr

from hydot.fem.loads import locate
from hydot.formats.meshes.load import mean_edge
from hydot.formats.nifti import is_nifti, read_nifti
from hydot.geometry.mesh import signed_volumes
from hydot.scene.channels import channel_dataset
from hydot.scene.load import Scene
from hydot.settings.scene import Settings

MOST_LISTED = 12
PIXELS, MARGIN = 100, 0.5  # of a slice along each side; cm around the body


def understood(scene: Scene, settings: Settings) -> xr.Dataset:
    """The attribute `summary` is for the screen, and `moves` has a line for each optode."""
    read = {}
    if scene.ratios:
        read = {
            "intensity": (scene.ratios.as_measured, "1"),
            "log_ratio": (scene.ratios.values, "1"),
        }
    result = channel_dataset(scene, **read)
    result["distance"] = "pair", scene.distances, {"units": "cm"}
    images = settings.mesh, settings.outline, settings.image.structure
    if paths := [x.file for x in images if x and x.file and is_nifti(x.file)]:
        result = result.assign(_slices(scene, paths[0]))
    lines = [*_body(scene, settings), *_probe(scene), *_data(scene, settings)]
    moves = [f"{scene.given.label(k)} is moved {mm:.2f} mm" for k, mm in enumerate(_moves(scene))]
    return result.assign_attrs(
        summary="\n".join(lines), moves="\n".join(moves), baseline=_baseline(settings)
    )


def _slices(scene: Scene, path: str) -> dict[str, Any]:
    """The image, the body and any outline in three planes, as (plane, up, across)."""
    image, points = read_nifti(path), scene.mesh.points
    middle = (
        scene.acting.mean(axis=0) if scene.outline is None else np.average(points, 0, scene.outline)
    )
    ticks = np.linspace(points.min(axis=0) - MARGIN, points.max(axis=0) + MARGIN, PIXELS).T
    places = np.tile(middle, (3, PIXELS, PIXELS, 1))
    for plane, (across, up) in zip(places, combinations(range(3), 2), strict=True):
        plane[..., across], plane[..., up] = np.meshgrid(ticks[across], ticks[up])
    flat = places.reshape(-1, 3)
    elements, weights = locate(scene.mesh, flat)
    found = {
        "image": np.where(image.covers(flat), image.at(flat, 0), np.nan),
        "body": elements >= 0,
    }
    if scene.outline is not None:
        inside = np.sum(scene.outline[scene.mesh.tetrahedra[elements]] * weights, axis=1)
        found["outline"] = np.where(elements >= 0, inside, 0)
    dims = "plane", "up", "across"
    slices = {
        f"slice_{n}": (dims, 1.0 * x.reshape(places.shape[:3]), {"units": "1"})
        for n, x in found.items()
    }
    return slices | {"slice_place": ((*dims, "axis"), places, {"units": "cm"})}


def _baseline(settings: Settings) -> str:
    reference = settings.measurements and settings.measurements.reference
    return "calibration" if settings.calibration else "reference" if reference else ""


def _moves(scene: Scene) -> list[float]:
    return (10 * np.linalg.norm(scene.acting - scene.given.positions, axis=1)).tolist()


def _listed(names: list[str]) -> str:
    return ", ".join(names[:MOST_LISTED]) + ", …" * (len(names) > MOST_LISTED)


def _body(scene: Scene, settings: Settings) -> Iterator[str]:
    mesh, section = scene.mesh, settings.mesh
    size = " × ".join(f"{x:.3g}" for x in np.ptp(mesh.points, axis=0))
    volume = signed_volumes(mesh.points, mesh.tetrahedra).sum()
    name = (
        f"{section.file}, read in {section.length_unit}" if section.file else f"the {section.shape}"
    )
    yield f"Body: {name}; {size} cm, {volume:.4g} cm³"
    yield (
        f"Mesh: {len(mesh.points):,} vertices, {len(mesh.tetrahedra):,} tetrahedra, edges of "
        f"{10 * mean_edge(mesh):.1f} mm; {mesh.dirichlet.sum():,} of {len(mesh.triangles):,} "
        "surface triangles are Dirichlet"
    )
    yield f"Regions: {_listed(scene.regions.labels()) or 'none'}"
    if scene.surfaces.labels():
        yield f"Surfaces: {_listed(scene.surfaces.labels())}"


def _probe(scene: Scene) -> Iterator[str]:
    given, moves = scene.given, _moves(scene)
    yield (
        f"Optodes: {len(given.sources)} sources and {len(given.detectors)} detectors from "
        f"{given.origin}, moved by {min(moves):.1f} to {max(moves):.1f} mm "
        f"(the most: {given.label(int(np.argmax(moves)))})"
    )
    if unused := np.setdiff1d(np.arange(len(moves)), scene.ends).tolist():
        yield f"Unused: {_listed(list(map(given.label, unused)))}"
    low, high = scene.distances.min(), scene.distances.max()
    yield f"Pairs: {len(scene.pairs):,}, from {low:.1f} to {high:.1f} cm apart"


def _data(scene: Scene, settings: Settings) -> Iterator[str]:
    nm = np.unique(scene.optics.wavelengths)
    span = _listed([f"{x:g}" for x in nm]) if len(nm) <= MOST_LISTED else f"{nm[0]:g} to {nm[-1]:g}"
    yield f"Wavelengths: {len(nm):,} ({span} nm)"
    columns = scene.columns
    for mhz in np.unique(columns.mhz[columns.is_phase]):
        own = columns.nm[columns.is_phase & (columns.mhz == mhz)]
        yield f"Modulated at {mhz:g} MHz: {_listed([f'{x:g}' for x in own])} nm"
    if scene.ratios and settings.measurements:
        against = (
            f"against a {_baseline(settings)}" if _baseline(settings) else "with gains to be fitted"
        )
        read = np.isfinite(scene.ratios.values).sum()
        noise = (
            "to be estimated from the data"
            if scene.ratios.sigma is None
            else f"{np.nanmedian(scene.ratios.sigma):.2%}"
        )
        yield (
            f"Channels: {read:,} from {settings.measurements.file}"
            f", {against}; {scene.ratios.dropped:,} dropped; noise {noise}"
        )
