"""From a scene's measurements to maps on its mesh."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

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
    problem, order, notes = inverse_problem(scene, settings, threads, report)
    vertices, held = (
        problem.forward.body.system.vertices,
        options.spreads.model_dump(exclude_none=True),
    )
    structure = None if scene.structure is None else scene.structure[vertices]
    fit = fit_image(problem, options.prior != "smooth", structure, held)
    unknown = KDTree(problem.prior.points).query(scene.mesh.points)[1]  # a Dirichlet vertex is none
    maps = image_maps(fit, np.random.default_rng(settings.seed))
    variables = {"sensitivity": (relative_sensitivity(fit)[unknown], "1")}
    for name, x in maps.items():
        variables |= {name: (x.value[unknown], x.unit), f"{name}_sd": (x.sd[unknown], x.unit)}
    result = diagnosed(on_mesh(scene, **variables), scene, fit, order, notes)
    return result.assign_attrs(prior=options.prior if structure is None else "structural")
