"""Build a fit's forward model, prior and instrument model from a user's scene."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hydot.arrays import Floats
from hydot.formats.notes import collecting_notes
from hydot.geometry.partial_volumes import Volumes
from hydot.geometry.places import DETOUR, detours
from hydot.geometry.probe import Probe
from hydot.patient.fit.checks import DARK_LEVEL, attenuation_error, evident_dark_level
from hydot.patient.fit.converge import fit_healthy
from hydot.patient.fit.steps import InverseProblem
from hydot.patient.forward.correction import Correction
from hydot.patient.forward.model import ForwardModel, as_columns
from hydot.patient.instrument.errors import Instrument
from hydot.patient.instrument.recording import Recording
from hydot.patient.prior.anatomy import Anatomy
from hydot.patient.prior.breast import BreastPrior
from hydot.patient.prior.tissue import Tissue
from hydot.patient.settings import PatientSettings
from hydot.physics.modulation import Columns
from hydot.scene.load import Scene
from hydot.scene.model import scene_model


def inverse_problem(
    scene: Scene, settings: PatientSettings, threads: int, report: Callable[[str], None]
) -> tuple[InverseProblem, list[str]]:
    """Returns the inverse problem, and warnings."""
    assert scene.ratios and settings.measurements
    ratios, tissue = scene.ratios, scene_tissue(scene, settings)
    with collecting_notes() as notes:
        forward = forward_model(scene, tissue, settings, threads)
    variance = None if ratios.sigma is None else ratios.sigma**2
    known = settings.measurements.dark is not None
    is_phase, correction = scene.columns.is_phase, None
    recording = Recording(
        ratios.intensity,
        scene.fibres,
        variance=variance,
        dark_is_known=known or ratios.is_timed,
        phases=ratios.values[:, is_phase],
        is_timed=ratios.is_timed,
    )
    if phantom := scene.calibration:
        alike = phantom.mesh is scene.mesh and np.array_equal(phantom.acting, scene.acting)
        own = ForwardModel(forward.model if alike else scene_model(phantom, settings, threads))
        modelled, of_phantom = background_light(own, scene_tissue(phantom, settings))
        correction = of_phantom if alike else None  # as good a start as the breast's own
        recording = replace(recording, baseline=ratios.baseline, modelled=modelled)
    elif settings.measurements.reference:
        phases = ratios.phases - ratios.values[:, is_phase]
        alone = replace(recording, intensity=ratios.baseline, variance=None, phases=phases)
        tissue, level, doubts = _from_reference(
            problem_of(forward, tissue, alone, False, scene.columns)
        )
        notes += doubts
        dark = level * (scene.columns.mhz == 0)
        recording = replace(
            recording,
            intensity=_above(ratios.intensity, dark),
            baseline=_above(ratios.baseline, dark),
            modelled=background_light(forward, tissue)[0],
            same_body=True,
        )
    is_breast = not (recording.same_body or tissue.is_phantom)
    problem = problem_of(forward, tissue, recording, is_breast, scene.columns, correction)
    return replace(problem, report=report), notes


def forward_model(
    scene: Scene, tissue: Tissue, settings: PatientSettings, threads: int
) -> ForwardModel:
    """In which `tissue` at its given values is the scene's tissue, with any jumps that it has."""
    model = scene_model(scene, settings, threads)
    given = scene.tissue.at_nodes(model.nodes.vertices, model.nodes.of_cells)
    medium = tissue.medium(tissue.values, len(scene.mesh.points))
    return ForwardModel(model).with_detail(medium, *given)


def problem_of(
    forward: ForwardModel,
    tissue: Tissue,
    recording: Recording,
    is_breast: bool,
    columns: Columns | None = None,
    correction: Correction | None = None,
) -> InverseProblem:
    """Assemble the problem. A breast has skin and anatomy."""
    columns = columns or Columns.of(tissue.optics.wavelengths)
    instrument = Instrument(tissue.priors.instrument, recording, columns, has_skin=is_breast)
    prior = breast_prior(forward.volumes, forward.probe, tissue, is_breast)
    correction = correction or background_light(forward, tissue)[1]
    return InverseProblem(forward, prior, instrument, correction)


def breast_prior(volumes: Volumes, probe: Probe, tissue: Tissue, is_breast: bool) -> BreastPrior:
    points = volumes.domain.points
    near = detours(points, probe.positions, probe.pairs) <= DETOUR / 2
    probed = volumes.of_vertices * (near + 1e-12)
    anatomy = Anatomy.of(volumes.domain, probe.positions, points) if is_breast else None
    return BreastPrior(tissue, points, probed / probed.sum(), anatomy)


def scene_tissue(scene: Scene, settings: PatientSettings) -> Tissue:
    """The background tissue. Values that the config does not give are marked to be fitted."""
    if scene.tabulated is not None:
        tissue = Tissue.phantom(scene.optics, settings.priors, scene.tabulated)
    else:
        assert scene.law
        free = [name not in settings.background for name in scene.optics.chromophores]
        free += [
            name not in settings.scattering.model_fields_set for name in ("prefactor", "power")
        ]
        tissue = Tissue.of(
            scene.optics, settings.priors, scene.background, scene.law, np.array(free)
        )
    return replace(tissue, scattering_map=scene.tissue.scattering_map(scene.mesh))


def background_light(forward: ForwardModel, tissue: Tissue) -> tuple[Floats, Correction]:
    """The log amplitudes and phases of the background, and the correction that they include."""
    medium = tissue.medium(tissue.values, len(forward.points))
    correction = forward.first_correction(medium)
    return as_columns(correction.logarithms, medium), correction


def _from_reference(problem: InverseProblem) -> tuple[Tissue, float, list[str]]:
    """The background tissue, the dark level and any warnings, for data with a reference.

    A ratio to the reference says nothing of the background or of a dark level. So the defaults are
    kept, unless the reference's own readings contradict them; then they are fitted to it.
    """
    tissue = problem.prior.tissue
    held = replace(tissue, free=np.zeros_like(tissue.free))
    if not attenuation_error(problem, held.values, 0.0):
        return held, 0.0, []
    fit = fit_healthy(problem)
    dark = evident_dark_level(fit)
    notes = [DARK_LEVEL.format(dark)] * bool(dark)
    if not tissue.free.any() or not attenuation_error(problem, held.values, dark):
        return held, dark, notes
    notes.append(
        "the reference contradicts the default background and scattering, so the values "
        "that the config leaves out are fitted to the reference and then kept fixed. "
        "Give `background` and `scattering` if you know them"
    )
    return replace(held, values=fit.linear.body.bulk), dark, notes


def _above(intensity: Floats, dark: Floats) -> Floats:
    return np.where(intensity > dark, intensity - dark, np.nan)
