"""All that a user's config names, read and checked against each other. It solves nothing."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from hydot.arrays import Floats, Ints
from hydot.errors import InputError
from hydot.fem.loads import locate
from hydot.formats import nirfast
from hydot.formats.measurements import read_channels
from hydot.formats.measurements.grid import Grid, check_counts, load_grid
from hydot.formats.memory import in_memory
from hydot.formats.meshes.anatomy import outline_share, structure_maps
from hydot.formats.meshes.background import nodal_background
from hydot.formats.meshes.groups import Groups
from hydot.formats.meshes.load import LabelledMesh, load_mesh, mean_edge
from hydot.formats.notes import collecting_notes, note
from hydot.formats.optodes import KINDS, Optodes, linked_pairs, place, read_optodes
from hydot.formats.spectra import read_optics_table
from hydot.geometry.mesh import Domain
from hydot.physics.modulation import Columns
from hydot.physics.optics import Optics, tabulated_optics
from hydot.scene import derived, plausible
from hydot.scene.layout import optodes_of
from hydot.scene.phases import check_phases
from hydot.settings.scene import Settings

RISING = 0.7  # the correlation of log readings with distance that draws a warning
COARSE = 1.0  # the mean edge, in decay lengths 1/μ_eff, past which readings are unreliable


@dataclass(frozen=True)
class Scene:
    """A case in cm. `pairs` are numbers among the sources and among the detectors."""

    mesh: Domain
    optics: Optics
    background: Floats  # (chromophore, 1 or vertex)
    given: Optodes  # the optodes' positions as stated
    acting: Floats  # their positions in the model, inside the surface
    pairs: Ints
    ratios: Grid | None  # for `reconstruct`
    warnings: list[str]
    depth: float | None = None  # of the optodes, if it stands in for 1/μs′
    tabulated: Floats | None = None  # μs′, where `optics` gives it
    calibration: "Scene | None" = None  # the phantom, with the same pairs
    outline: Floats | None = None  # χ at each vertex, where it is given
    structure: Floats | None = None  # (vertex, part), to guide an image
    regions: Groups = field(default_factory=Groups)  # as the mesh file has them
    surfaces: Groups = field(default_factory=Groups)
    modulated: Columns | None = None  # what `optics` has an entry for, if that is not a wavelength

    @property
    def columns(self) -> Columns:
        return self.modulated or Columns.of(self.optics.wavelengths)

    @property
    def ends(self) -> Ints:
        """The pairs, as numbers among all the optodes."""
        return self.pairs + np.array([0, len(self.given.sources)])

    @property
    def fibres(self) -> Ints:
        """The pairs, as numbers among the optodes that are used."""
        return np.unique(self.ends, return_inverse=True)[1].reshape(-1, 2)

    @property
    def distances(self) -> Floats:
        """From each pair's source to its detector."""
        return np.linalg.norm(np.subtract(*self.acting[self.ends.T]), axis=1)

    def background_at(self, vertices: Ints) -> Floats:
        """As (chromophore, 1 or vertex)."""
        return self.background[:, vertices if self.background.shape[1] > 1 else [0]]


def load_scene(settings: Settings, for_fit: bool) -> Scene:
    """With `for_fit`, the measurements set the pairs and the wavelengths, and must be there."""
    with collecting_notes() as notes:
        return replace(_scene(settings, for_fit), warnings=notes)


def _scene(settings: Settings, for_fit: bool) -> Scene:
    files = settings.measurements if settings.measurements and settings.measurements.file else None
    if for_fit and settings.patients:
        raise InputError("patients: a sheet is for the `hydot` command; in Python, loop over them")
    if for_fit and files is None:
        raise InputError("a fit needs `measurements: {file: …}` in the config")
    channels = (
        read_channels(files.file, settings)
        if files and (for_fit or in_memory(files.file) or Path(files.file).exists())
        else None
    )
    if files and not channels:
        note(f"{files.file} does not exist, so it does not choose the pairs")
    part = load_mesh(settings.mesh)
    given = optodes_of(settings, channels, part.mesh)

    wavelengths, ratios = settings.wavelength_values(), None
    if channels:
        grid = load_grid(channels, given, settings, for_fit)
        pairs, ratios = grid.pairs, grid if for_fit else None
        if for_fit or "wavelengths" not in settings.model_fields_set:
            wavelengths = grid.wavelengths
    else:
        pairs = linked_pairs(given)
    columns = ratios.columns if ratios else derived.simulated_columns(settings, wavelengths)
    check_counts("wavelengths", len(pairs), int(np.sum(~columns.is_phase)))
    wavelengths = np.unique(columns.nm)

    tabulated, depth = None, derived.optode_depth(settings, wavelengths)
    if settings.optics:
        optics, tabulated = phantom_optics(settings.optics.file, columns, settings)
        background: Floats = np.ones((len(optics.units), 1))
        depth = 1 / float(np.median(tabulated)) if settings.optodes.depth is None else depth
    else:
        optics = derived.optics_of(settings, wavelengths).on(columns, settings.refractive_index)
        fitted = bool(for_fit and files and not files.reference)
        background = nodal_background(
            derived.background_of(settings, optics, fitted), optics.units, part
        )
        plausible.note_tissue(optics, background, settings)
    plausible.check_probe(given, pairs, part.mesh, settings)
    acting = place(given, part.mesh, depth).positions
    _check_robin(part.mesh, given, acting, pairs)
    if settings.lesion and not for_fit:
        derived.tumour_of(settings, optics)
        if locate(part.mesh, np.array([settings.lesion.centre]))[0][0] < 0:
            raise InputError("lesion.centre: lies outside the mesh; it is in cm")
    _note_parameters(settings, part)
    _note_coarseness(part.mesh, optics, background)
    moved = settings.optodes.depth is None and not (given.fixed is not None and given.fixed.any())
    nominal = depth if moved else None
    scene = Scene(
        part.mesh, optics, background, given, acting, pairs, ratios, [], nominal, tabulated
    )
    scene = replace(scene, regions=part.regions, surfaces=part.surfaces, modulated=columns)
    if ratios:
        assert files
        plausible.note_noise(ratios.sigma, files.file)
        _note_rising(scene, settings)
        _check_phases(scene, settings)
        outline = outline_share(settings.outline, part) if settings.outline else None
        scene = replace(scene, outline=outline, structure=structure_maps(settings.image, part))
    return (
        replace(scene, calibration=_phantom(scene, settings, depth))
        if ratios and settings.calibration
        else scene
    )


def phantom_optics(path: str, columns: Columns, settings: Settings) -> tuple[Optics, Floats]:
    """With μs′ for each column."""
    nm, index = np.unique(columns.nm), settings.refractive_index
    absorption, scattering = read_optics_table(path, nm)
    plausible.note_scattering(path, float(np.median(scattering)))
    optics = tabulated_optics(nm, absorption, scattering, index).on(columns, index)
    return optics, scattering[np.searchsorted(nm, columns.nm)]


def _phantom(scene: Scene, settings: Settings, depth: float) -> Scene:
    """The calibration phantom: by default of the same shape, with the same optodes."""
    section, given = settings.calibration, scene.given
    assert section is not None
    optics, tabulated = phantom_optics(section.optics, scene.columns, settings)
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
            fixed=None,
            positions=other.positions[np.r_[rows[0], np.add(rows[1], len(other.sources))]],
        )
    acting, ones = place(given, mesh, depth).positions, np.ones((len(optics.units), 1))
    return Scene(mesh, optics, ones, given, acting, scene.pairs, None, [], scene.depth, tabulated)


def _note_rising(scene: Scene, settings: Settings) -> None:
    """Warn if readings clearly rise with distance, as they are then probably not intensities."""
    assert scene.ratios and settings.measurements
    distance = scene.distances
    level = np.nanmedian(np.log(scene.ratios.intensity), axis=1)
    if len(level) < 6 or np.ptp(distance) < 0.1 or not np.ptp(level):
        return
    if np.corrcoef(distance, level)[0, 1] >= RISING:
        note(
            f"{settings.measurements.file}: readings rise with distance. If they are −log₁₀ of the "
            "light, set measurements.values to optical-density; else check the optodes' labels"
        )


def _check_phases(scene: Scene, settings: Settings) -> None:
    assert scene.ratios and settings.measurements
    if scene.ratios.phases.size:
        optics = scene.optics
        sigma = (
            optics.extinction @ scene.background.mean(axis=1) + optics.rates
        ) / optics.diffusion
        slopes, path = np.sqrt(sigma[scene.columns.is_phase]).imag, settings.measurements.file
        check_phases(scene.ratios.phases, slopes, scene.distances, scene.fibres, path)


def _note_parameters(settings: Settings, part: LabelledMesh) -> None:
    """NIRFAST's .param is often a mere first guess, so it is used only on request."""
    stem = nirfast.stem_of(settings.mesh.file) if settings.mesh.file else None
    asked = any(getattr(entry, "field", None) for entry in settings.background.values())
    if stem and Path(path := f"{stem}.param").exists() and not asked:
        note(nirfast.parameter_advice(path, part.fields))


def _check_robin(mesh: Domain, given: Optodes, acting: Floats, pairs: Ints) -> None:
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


def _note_coarseness(mesh: Domain, optics: Optics, background: Floats) -> None:
    decay = np.sqrt(optics.diffusion / (optics.extinction @ background.mean(axis=1) + 1e-12))
    edge = mean_edge(mesh)
    coarse = np.unique(optics.wavelengths[edge > COARSE * decay])
    if coarse.size:
        note(
            f"the mesh is too coarse for the absorption at {coarse.size} wavelengths (from "
            f"{coarse[0]:g} nm): its edges are {10 * edge:.1f} mm long, and light decays within "
            f"{10 * decay.min():.1f} mm. Refine it to that, or drop those wavelengths"
        )
