"""All that a user's config names, read and checked against each other. It solves nothing."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hydot.arrays import Floats, Ints
from hydot.errors import InputError
from hydot.inputs import nirfast
from hydot.inputs.anatomy import outline_share, structure_maps
from hydot.inputs.background import nodal_background
from hydot.inputs.channels import Channels
from hydot.inputs.light_levels import as_light
from hydot.inputs.measurements import (
    Grid,
    check_counts,
    log_ratios,
    logarithms,
    on_grid,
    read_channels,
)
from hydot.inputs.meshes import load_mesh, mean_edge, pinched_share
from hydot.inputs.optodes import KINDS, Optodes, place, read_optodes, with_links
from hydot.inputs.spectra import read_optics_table
from hydot.model.loads import locate
from hydot.model.mesh import Mesh
from hydot.model.optics import Optics, tabulated_optics
from hydot.model.probe import plate_probe, source_grid
from hydot.settings import derived
from hydot.settings.model import Settings

RISING = 0.7  # the correlation of log readings with distance that draws a warning
COARSE = 1.0  # the mean edge, in decay lengths 1/μ_eff, past which readings are unreliable


@dataclass(frozen=True)
class Scene:
    """A case in cm. `pairs` are numbers among the sources and among the detectors."""

    mesh: Mesh
    optics: Optics
    background: Floats  # (chromophore, 1 or vertex)
    given: Optodes  # where they were said to be
    acting: Floats  # and where they act
    pairs: Ints
    ratios: Grid | None  # for `reconstruct`
    warnings: list[str]
    depth: float | None = None  # of the optodes, if it stands in for 1/μs′
    tabulated: Floats | None = None  # μs′, where `optics` gives it
    calibration: "Scene | None" = None  # the phantom, with the same pairs
    outline: Floats | None = None  # χ at each vertex, where it is given
    structure: Floats | None = None  # (vertex, part), to guide an image

    @property
    def ends(self) -> Ints:
        """The pairs, as numbers among all the optodes."""
        return self.pairs + np.array([0, len(self.given.sources)])

    @property
    def fibres(self) -> Ints:
        """The pairs, as numbers among the optodes that are used."""
        return np.unique(self.ends, return_inverse=True)[1].reshape(-1, 2)

    def background_at(self, vertices: Ints) -> Floats:
        """As (chromophore, 1 or vertex)."""
        return self.background[:, vertices if self.background.shape[1] > 1 else [0]]


def load_scene(settings: Settings, for_fit: bool) -> Scene:
    """With `for_fit`, the measurements set the pairs and the wavelengths, and must be there."""
    files, warnings = settings.measurements, []
    if for_fit and files is None:
        raise InputError("a fit needs `measurements: {file: …}` in the config")
    channels = (
        read_channels(files.file) if files and (for_fit or Path(files.file).exists()) else None
    )
    if files and not channels:
        warnings.append(f"{files.file} does not exist, so it does not choose the pairs")
    given = _optodes_from_files(settings, channels)
    part = load_mesh(settings.mesh)
    given = given or _built_in_layout(settings, part.mesh)
    if settings.optodes.links:
        given = with_links(given, settings.optodes.links)

    wavelengths, ratios = settings.wavelength_values(), None
    if files and channels:
        grid = on_grid(as_light(channels, files, files.file, warnings), given, files.file)
        if for_fit:
            grid = ratios = _against_baseline(grid, given, settings, warnings)
        pairs = grid.pairs
        if for_fit or "wavelengths" not in settings.model_fields_set:
            wavelengths = grid.wavelengths
    else:
        pairs = _pairs(given)
    check_counts("wavelengths", len(pairs), len(wavelengths))

    tabulated, depth = None, derived.optode_depth(settings, wavelengths)
    if settings.optics:
        optics, tabulated = _phantom_optics(settings.optics.file, wavelengths, settings)
        background: Floats = np.ones((len(optics.units), 1))
        depth = 1 / float(np.median(tabulated)) if settings.optodes.depth is None else depth
    else:
        optics = derived.optics_of(settings, wavelengths)
        fitted = bool(for_fit and files and not files.reference)
        background = nodal_background(
            derived.background_of(settings, optics, fitted), optics.units, part
        )
    acting = place(given, part.mesh, depth).positions
    _check_robin(part.mesh, given, acting, pairs)
    if settings.lesion and not for_fit:
        derived.tumour_of(settings, optics)
        if locate(part.mesh, np.array([settings.lesion.centre]))[0][0] < 0:
            raise InputError("lesion.centre: lies outside the mesh; it is in cm")
    if settings.mesh.file and pinched_share(part.mesh):
        warnings.append(f"{settings.mesh.file}: its surface touches itself; are elements missing?")
    warnings += _coarseness(part.mesh, optics, background)
    nominal = depth if settings.optodes.depth is None else None
    scene = Scene(
        part.mesh, optics, background, given, acting, pairs, ratios, warnings, nominal, tabulated
    )
    if ratios:
        warnings += _rising(scene, settings)
        outline = outline_share(settings.outline, part) if settings.outline else None
        scene = replace(scene, outline=outline, structure=structure_maps(settings.image, part))
    return (
        replace(scene, calibration=_phantom(scene, settings, depth))
        if ratios and settings.calibration
        else scene
    )


def _against_baseline(grid: Grid, given: Optodes, settings: Settings, warnings: list[str]) -> Grid:
    """Log ratios to the reference or to the calibration; with neither, plain logarithms."""
    files = settings.measurements
    assert files is not None
    if path := settings.calibration.file if settings.calibration else files.reference:
        baseline = on_grid(as_light(read_channels(path), files, path, warnings), given, path)
        if (lacking := len(baseline.pairs) - len(grid.pairs)) > 0:
            warnings.append(f"{files.file} has {lacking} pairs fewer than {path}; is it whole?")
        grid = log_ratios(grid, baseline, given, path, not settings.calibration)
    else:
        grid = logarithms(grid)
    if grid.dropped:
        warnings.append(
            f"{grid.dropped} channels dropped: zero, negative, NaN or with no reference"
        )
    return grid


def _phantom_optics(path: str, wavelengths: Floats, settings: Settings) -> tuple[Optics, Floats]:
    absorption, scattering = read_optics_table(path, wavelengths)
    return tabulated_optics(
        wavelengths, absorption, scattering, settings.refractive_index
    ), scattering


def _phantom(scene: Scene, settings: Settings, depth: float) -> Scene:
    """The calibration phantom: by default of the same shape, with the same optodes."""
    section, given = settings.calibration, scene.given
    assert section is not None
    optics, tabulated = _phantom_optics(section.optics, scene.optics.wavelengths, settings)
    mesh = load_mesh(section.mesh).mesh if section.mesh else scene.mesh
    if section.optodes and section.optodes.file:
        unit = section.optodes.unit or (
            section.mesh and section.mesh.file and section.mesh.length_unit
        )
        other = read_optodes(section.optodes.file, unit or derived.optode_unit(settings))
        rows = [
            other.numbers(kind, ids, given.origin)
            for kind, ids in zip(KINDS, (given.sources, given.detectors), strict=True)
        ]
        given = replace(
            given,
            origin=other.origin,
            positions=other.positions[np.r_[rows[0], np.add(rows[1], len(other.sources))]],
        )
    acting, ones = place(given, mesh, depth).positions, np.ones((len(optics.units), 1))
    return Scene(mesh, optics, ones, given, acting, scene.pairs, None, [], scene.depth, tabulated)


def _rising(scene: Scene, settings: Settings) -> list[str]:
    """Light falls with distance. Readings that plainly rise with it are of something else."""
    assert scene.ratios and scene.ratios.intensity is not None and settings.measurements
    ends = scene.acting[scene.ends]
    distance = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
    level = np.nanmedian(np.log(scene.ratios.intensity), axis=1)
    if len(level) < 6 or np.ptp(distance) < 0.1 or not np.ptp(level):
        return []
    if np.corrcoef(distance, level)[0, 1] < RISING:
        return []
    return [
        f"{settings.measurements.file}: readings rise with distance. If they are −log₁₀ of the "
        "light, set measurements.values to optical-density; else check the optodes' labels"
    ]


def _optodes_from_files(settings: Settings, channels: Channels | None) -> Optodes | None:
    """From optodes.file; else from SNIRF's positions; else from beside a NIRFAST mesh."""
    path, mesh_stem = settings.optodes.file, nirfast.stem_of(settings.mesh.file or "?")
    if not path and channels and channels.optodes:
        return channels.optodes
    if not path and mesh_stem and Path(mesh_stem + ".source").exists():
        path = mesh_stem + ".source"
    if path:
        optodes, stem = read_optodes(path, derived.optode_unit(settings)), nirfast.stem_of(path)
        linked = stem and Path(stem + ".link").exists() and not settings.optodes.links
        return with_links(optodes, f"{stem}.link") if linked else optodes
    if channels and settings.measurements and settings.measurements.file.lower().endswith(".snirf"):
        raise InputError(
            f"{settings.measurements.file}: has no 3-D optode positions (sourcePos3D and "
            "detectorPos3D); give them in a table under optodes.file"
        )
    if settings.mesh.file:
        raise InputError("optodes.file: is missing; a mesh file needs a table kind,id,x,y,z")
    return None


def _built_in_layout(settings: Settings, mesh: Mesh) -> Optodes:
    """The paper's layout on the top and the bottom of a built-in shape, numbered from 1."""
    layout, far = settings.optodes, mesh.points.max(axis=0)
    if settings.mesh.shape == "breast":
        probe = derived.built_in_probe(settings, 0.0)
    else:
        above = source_grid(layout.sources, layout.width) + np.array(layout.centre or far[:2] / 2)
        probe = plate_probe(above, layout.detectors_a_side, layout.spacing, far[2], 0.0)
    (sources, source), (detectors, detector) = (
        np.unique(x, return_inverse=True) for x in probe.pairs.T
    )
    ids = [[str(k + 1) for k in range(len(optodes))] for optodes in (sources, detectors)]
    links = [(ids[0][s], ids[1][d]) for s, d in zip(source, detector, strict=True)]
    return Optodes(
        "the built-in layout", ids[0], ids[1], probe.positions[np.r_[sources, detectors]], links
    )


def _pairs(optodes: Optodes) -> Ints:
    if optodes.links is None:
        return np.indices((len(optodes.sources), len(optodes.detectors))).reshape(2, -1).T
    ends = zip(KINDS, zip(*optodes.links, strict=True), strict=True)
    return np.unique(np.column_stack([optodes.numbers(*end, "links") for end in ends]), axis=0)


def _check_robin(mesh: Mesh, given: Optodes, acting: Floats, pairs: Ints) -> None:
    """No light enters or leaves where all the weight of an optode falls on Dirichlet vertices."""
    if not mesh.dirichlet.any():
        return
    used = np.unique(pairs + np.array([0, len(given.sources)]))
    elements, weights = locate(mesh, acting[used])
    free = ~np.isin(mesh.tetrahedra[elements], mesh.triangles[mesh.dirichlet])
    for k in used[(weights * free).sum(axis=1) < 1e-6]:
        raise InputError(
            f"{given.origin}: {given.label(k)} lies on a Dirichlet boundary; raise optodes.depth"
        )


def _coarseness(mesh: Mesh, optics: Optics, background: Floats) -> list[str]:
    decay = np.sqrt(optics.diffusion / (optics.extinction @ background.mean(axis=1) + 1e-12))
    edge = mean_edge(mesh)
    coarse = optics.wavelengths[edge > COARSE * decay]
    if not coarse.size:
        return []
    return [
        f"the mesh is too coarse for the absorption at {coarse.size} wavelengths (from "
        f"{coarse[0]:g} nm): its edges are {10 * edge:.1f} mm long, and light decays within "
        f"{10 * decay.min():.1f} mm. Refine it to that, or drop those wavelengths"
    ]
