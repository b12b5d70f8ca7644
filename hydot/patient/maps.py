"""From a scene's measurements to maps on its mesh."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from hydot.errors import InputError
from hydot.patient.diagnosis import diagnosed
from hydot.patient.fit.image import fit_image, image_maps, relative_sensitivity
from hydot.patient.from_scene import inverse_problem
from hydot.patient.settings import PatientSettings
from hydot.scene.load import Scene
from hydot.scene.results import on_mesh

TAKEN = ["mua", "musp", "sensitivity", "points", "tetrahedra", "triangles", "dirichlet", "source"]
TAKEN += ["detector", "pair", "vertex", "element", "axis", "corner", "optode", "log_ratio"]


def image(
    scene: Scene, settings: PatientSettings, threads: int, report: Callable[[str], None]
) -> xr.Dataset:
    """Each map with its standard deviation, and the data beside the fit."""
    options, names = settings.image, scene.optics.chromophores
    for name in set(names) & {*TAKEN, *(f"{x}_sd" for x in (*names, *TAKEN))}:
        raise InputError(f"chromophores.{name}: that name is taken in an image; use another")
    problem, notes = inverse_problem(scene, settings, threads, report)
    held = options.spreads.model_dump(exclude_none=True)
    fit = fit_image(problem, options.prior != "smooth", scene.structure, held)
    variables = {"sensitivity": (relative_sensitivity(fit), "1")}
    for name, x in image_maps(fit, np.random.default_rng(settings.seed)).items():
        variables |= {name: (x.value, x.unit), f"{name}_sd": (x.sd, x.unit)}
    result = diagnosed(on_mesh(scene, **variables), scene, fit, notes)
    return result.assign_attrs(prior=options.prior if scene.structure is None else "structural")
