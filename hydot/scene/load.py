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
from hydot.formats.meshes.background import background_maps
from hydot.formats.meshes.groups import Groups
from hydot.formats.meshes.load import LabelledMesh, load_mesh, mean_edge
from hydot.formats.notes import collecting_notes, note
from hydot.formats.optodes import KINDS, Optodes, linked_pairs, place, read_optodes
from hydot.formats.reading import READING
from hydot.formats.spectra import read_optics_table
from hydot.geometry.mesh import Domain
from hydot.physics.modulation import Columns
from hydot.physics.optics import Optics, tabulated_optics
from hydot.scene import derived, plausible
from hydot.scene.layout import optodes_of
from hydot.scene.phases import check_phases
from hydot.scene.tissue import GivenTissue, scattering_terms, tabulated_tissue
from hydot.settings.scene import Settings

RISING = 0.7  # the correlation of log readings with distance that draws a warning
COARSE = 1.0  # the mean edge, in decay lengths 1/μ_eff, past which readings are unreliable


@dataclass(frozen=True)
class Scene:
    """A case in cm. `pairs` are numbers among the sources and among the detectors."""

    mesh: Domain
    tissue: GivenTissue
    optics: Optics  # with the mean scattering
    background: Floats  # (chromophore, 1 or vertex)
    given: Optodes  # the optodes' positions as stated
    acting: Floats  # and at one typical depth inside the surface
    pairs: Ints
    ratios: Grid | None  # for `reconstruct`
    warnings: list[str]
    depth: float | None = None  # of the optodes, if the config fixes it
    law: derived.Law | None = None  # the mean scattering, unless `optics` gives it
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
    with READING, collecting_notes() as notes:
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

    law, tabulated = None, None
    if settings.optics:
        tissue = tabulated_tissue(settings.optics, columns.nm, part)
        name = settings.optics.file or "optics"
        optics, tabulated = _phantom_optics(name, tissue, part.mesh, columns, settings)
        background: Floats = np.ones((len(optics.units), 1))
        depth = 1 / float(np.median(tabulated))
    else:
        scattering = scattering_terms(settings.scattering, columns.nm, part)
        log_prefactor, power = (float(x.at_vertices(part.mesh).mean()) for _, x in scattering)
        law = (
            (np.exp(log_prefactor), power)
            if settings.scattering_varies
            else derived.uniform_law(settings)
        )
        optics = derived.optics_of(settings, wavelengths, law).on(
            columns, settings.refractive_index
        )
        fitted = bool(for_fit and files and not files.reference)
        maps = background_maps(derived.background_of(settings, optics, fitted), optics.units, part)
        tissue = GivenTissue(list(zip(optics.extinction.T, maps, strict=True)), scattering)
        background = np.array(np.broadcast_arrays(*(x.at_vertices(part.mesh) for x in maps)))
        plausible.note_tissue(optics, background, settings)
        plausible.note_scattering("scattering.prefactor", law[0])
        depth = derived.optode_depth(settings, wavelengths, law)
    if (given_depth := derived.given_depth(settings)) is not None:
        depth = given_depth
    plausible.check_probe(given, pairs, part.mesh, settings)
    acting = place(given, part.mesh, depth).positions
    _check_robin(part.mesh, given, acting, pairs)
    if settings.lesion and not for_fit:
        derived.tumour_of(settings, optics)
        if locate(part.mesh, np.array([settings.lesion.centre]))[0][0] < 0:
            raise InputError("lesion.centre: lies outside the mesh; it is in cm")
    _note_parameters(settings, part)
    if settings.elements == "linear" or settings.model == "born":
        _note_coarseness(part.mesh, optics, background)
    scene = Scene(part.mesh, tissue, optics, background, given, acting, pairs, ratios, [])
    scene = replace(scene, depth=given_depth, law=law, tabulated=tabulated)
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


def _phantom_optics(
    name: str, tissue: GivenTissue, mesh: Domain, columns: Columns, settings: Settings
) -> tuple[Optics, Floats]:
    """Of the tissue's means; with μs′ for each column."""
    (nm, first), index = np.unique(columns.nm, return_index=True), settings.refractive_index
    absorption, scattering = tissue.means(mesh)
    plausible.note_scattering(name, float(np.median(scattering)))
    optics = tabulated_optics(nm, absorption[first], scattering[first], index)
    return optics.on(columns, index), scattering


def _phantom(scene: Scene, settings: Settings, depth: float) -> Scene:
    """The calibration phantom: by default of the same shape, with the same optodes."""
    section, given = settings.calibration, scene.given
    assert section is not None
    tissue = GivenTissue.uniform(*read_optics_table(section.optics, scene.columns.nm))
    mesh = load_mesh(section.mesh).mesh if section.mesh else scene.mesh
    optics, tabulated = _phantom_optics(section.optics, tissue, mesh, scene.columns, settings)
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
    phantom = Scene(mesh, tissue, optics, ones, given, acting, scene.pairs, None, [], scene.depth)
    return replace(phantom, tabulated=tabulated, modulated=scene.modulated)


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
