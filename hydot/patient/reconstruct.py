"""From a scene's measurements to its lesion."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from hydot.patient import estimates
from hydot.patient.diagnosis import diagnosed
from hydot.patient.fit.outline import fit_outlined, outline_parts
from hydot.patient.fit.posterior import draw_posterior
from hydot.patient.fit.search import LESION, NONE, search
from hydot.patient.from_scene import inverse_problem
from hydot.patient.settings import PatientSettings
from hydot.scene.load import Scene
from hydot.scene.results import estimate_variables, lesion_dataset


def find_lesion(
    scene: Scene, settings: PatientSettings, threads: int, report: Callable[[str], None]
) -> xr.Dataset:
    """The estimates, the shape on the mesh, and the data beside the fit."""
    problem, notes = inverse_problem(scene, settings, threads, report)
    tissue = problem.prior.tissue
    if scene.outline is None:
        finding = search(problem, settings)
    else:
        most = settings.reconstruction.max_basis_functions
        parts = outline_parts(problem, scene.outline, most)
        finding, doubts = fit_outlined(problem, settings, parts)
        notes += doubts
    posterior = draw_posterior(
        finding.fit, np.random.default_rng(settings.seed), scene.outline is not None
    )
    count = len(finding.fit.state.lesions)
    result = lesion_dataset(
        scene,
        estimates.lesion_estimates(tissue, posterior),
        estimates.background_estimates(tissue, posterior.background),
        estimates.lesion_spectrum(tissue, posterior),
        posterior.shape,
        posterior.probability,
    )
    each = [estimates.lesion_estimates(tissue, posterior, k) for k in range(count)]
    result = result.assign(estimate_variables("each_", [row for rows in each for row in rows]))
    result = diagnosed(result, scene, finding.best, notes)
    return result.assign_attrs(
        detected=int(finding.kind == LESION),
        finding=finding.kind,
        reason=finding.reason,
        outlined=int(scene.outline is not None),
        model="nonlinear",
        stop="no lesion detected" if finding.kind == NONE and not count else result.stop,
        basis_functions=count,
        log_bayes_factor=finding.log_bayes_factor,
        false_alarm_probability=finding.false_alarm_probability,
        least_false_alarm_probability=1 / (1 + settings.detection.draws),
        smallest_visible_cm3=finding.smallest_visible,
    )
