"""Build a fit's forward model, prior and instrument model from a user's scene."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hydot.arrays import Floats, Ints
from hydot.fem.body import Body
from hydot.geometry.mesh import Domain
from hydot.geometry.places import DETOUR, detours
from hydot.memo import remembered
from hydot.patient.fit.checks import DARK_LEVEL, attenuation_error, evident_dark_level
from hydot.patient.fit.converge import fit_healthy
from hydot.patient.fit.steps import InverseProblem
from hydot.patient.instrument.errors import Instrument
from hydot.patient.instrument.recording import Recording
from hydot.patient.prior.anatomy import Anatomy
from hydot.patient.prior.breast import BreastPrior
from hydot.patient.prior.tissue import Tissue
from hydot.patient.settings import PatientSettings
from hydot.physics.forward import ForwardModel
from hydot.physics.modulation import Columns
from hydot.scene.load import Scene
from hydot.scene.readings import forward_model

TOLERANCE = 1e-5  # of a baseline's modelled readings


def inverse_problem(
    scene: Scene, settings: PatientSettings, threads: int, report: Callable[[str], None]
) -> tuple[InverseProblem, Ints, list[str]]:
    """Returns the inverse problem, the index in the scene of each of its pairs, and warnings."""
    assert scene.ratios and settings.measurements
    (forward, order), ratios = forward_model(scene, settings, threads), scene.ratios
    tissue, intensity = scene_tissue(scene, settings, forward.body), ratios.intensity[order]
    variance = None if ratios.sigma is None else ratios.sigma[order] ** 2
    known = settings.measurements.dark is not None
    is_phase, baseline = scene.columns.is_phase, ratios.baseline[order]
    recording = Recording(
        intensity,
        scene.fibres[order],
        variance=variance,
        dark_is_known=known or ratios.is_timed,
        phases=ratios.values[order][:, is_phase],
        is_timed=ratios.is_timed,
    )
    notes: list[str] = []
    if scene.calibration:
        modelled = phantom_readings(scene.calibration, scene, settings, forward, threads)[order]
        recording = replace(recording, baseline=baseline, modelled=modelled)
    elif settings.measurements.reference:
        phases = (ratios.phases - ratios.values[:, is_phase])[order]
        alone = replace(recording, intensity=baseline, variance=None, phases=phases)
        tissue, level, notes = _from_reference(
            problem_of(forward, tissue, alone, None, threads, scene.columns)
        )
        dark = level * (scene.columns.mhz == 0)
        recording = replace(
            recording,
            intensity=_above(intensity, dark),
            baseline=_above(baseline, dark),
            modelled=log_readings(forward, tissue, threads),
            same_body=True,
        )
    mesh = None if recording.same_body or tissue.is_phantom else scene.mesh
    return (
        replace(
            problem_of(forward, tissue, recording, mesh, threads, scene.columns), report=report
        ),
        order,
        notes,
    )


def problem_of(
    forward: ForwardModel,
    tissue: Tissue,
    recording: Recording,
    mesh: Domain | None,
    threads: int,
    columns: Columns | None = None,
) -> InverseProblem:
    """Assemble the problem. If `mesh` is given, the body is a breast with skin and anatomy."""
    columns = columns or Columns.of(tissue.optics.wavelengths)
    instrument = Instrument(tissue.priors.instrument, recording, columns, has_skin=mesh is not None)
    return InverseProblem(forward, breast_prior(forward.body, tissue, mesh), instrument, threads)


def breast_prior(body: Body, tissue: Tissue, mesh: Domain | None) -> BreastPrior:
    points = body.system.points
    probed = body.system.volumes * ((detours(points, body.probe) <= DETOUR / 2) + 1e-12)
    anatomy = Anatomy.of(mesh, body.probe.positions, points) if mesh else None
    return BreastPrior(tissue, points, probed / probed.sum(), anatomy)


def scene_tissue(scene: Scene, settings: PatientSettings, body: Body) -> Tissue:
    """The background tissue. Values that the config does not give are marked to be fitted."""
    if scene.tabulated is not None:
        return Tissue.phantom(scene.optics, settings.priors, scene.tabulated)
    law = settings.scattering
    free = [name not in settings.background for name in scene.optics.chromophores]
    free += [name not in law.model_fields_set for name in ("prefactor", "power")]
    background, given = scene.background_at(body.system.vertices), (law.prefactor, law.power)
    return Tissue.of(scene.optics, settings.priors, background, given, np.array(free))


def log_readings(forward: ForwardModel, tissue: Tissue, threads: int = 1) -> Floats:
    """Modelled log readings of the background; NaN where a coarse mesh makes one negative."""
    medium = tissue.medium(tissue.values, len(forward.body.system.volumes))

    def solve() -> list[Floats]:
        return [forward.log_readings(medium, tolerance=TOLERANCE, threads=threads)]

    return remembered("readings", forward.inputs(medium), solve)[0]


def phantom_readings(
    phantom: Scene, scene: Scene, settings: PatientSettings, forward: ForwardModel, threads: int
) -> Floats:
    """Modelled log readings of the calibration phantom, in the scene's order of pairs."""
    assert phantom.tabulated is not None
    same = phantom.mesh is scene.mesh and np.array_equal(phantom.acting, scene.acting)
    forward, order = forward_model(phantom, settings, threads, forward.body if same else None)
    tissue = Tissue.phantom(phantom.optics, settings.priors, phantom.tabulated)
    return log_readings(forward, tissue, threads)[np.argsort(order)]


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
