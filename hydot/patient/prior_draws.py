"""Healthy breasts from the prior, for a reader to judge by eye."""

import numpy as np
import xarray as xr

from hydot.fem.loads import locate
from hydot.geometry.partial_volumes import Volumes
from hydot.geometry.probe import Probe
from hydot.patient.clinic import require_usual_chromophores
from hydot.patient.from_scene import breast_prior, scene_tissue
from hydot.patient.settings import PatientSettings
from hydot.scene.load import Scene

DRAWS, PIXEL = 5, 0.1  # cm


def prior_draws(scene: Scene, settings: PatientSettings) -> xr.Dataset:
    """HbT, water and lipid in the plane of y and z through the probe's middle."""
    require_usual_chromophores(scene)
    points, probe = scene.mesh.points, Probe(scene.acting, scene.ends)
    prior = breast_prior(Volumes(scene.mesh), probe, scene_tissue(scene, settings), True)
    y, z = (np.arange(x.min() + PIXEL / 2, x.max(), PIXEL) for x in points.T[1:])
    pixels = np.stack(np.meshgrid(scene.acting[:, 0].mean(), y, z), axis=-1).reshape(-1, 3)
    elements, shares = locate(scene.mesh, pixels)
    corners = scene.mesh.tetrahedra[elements]
    shares, rng = (
        np.where(elements[:, None] < 0, np.nan, shares),
        np.random.default_rng(settings.seed),
    )
    bodies = (
        drawn.whole(weights, ()) for drawn, weights in (prior.draw(rng) for _ in range(DRAWS))
    )
    maps = np.array([np.einsum("pk,pkc->cp", shares, x.concentrations[corners]) for x in bodies])
    maps = maps.reshape(DRAWS, -1, len(y), len(z))
    shown = {"hbt": (maps[:, 0] + maps[:, 1], "µM")}
    shown |= {"water": (maps[:, 2], "fraction"), "lipid": (maps[:, 3], "fraction")}
    return xr.Dataset(
        {name: (("draw", "y", "z"), x, {"units": unit}) for name, (x, unit) in shown.items()},
        {name: (name, x, {"units": "cm"}) for name, x in (("y", y), ("z", z))},
    )
