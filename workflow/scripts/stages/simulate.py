"""Each seed's tumour, and its scattered readings without noise."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hydot.arrays import Floats
from hydot.born.rows import born_product
from hydot.errors import InputError
from hydot.inverse.levelset import indicator
from hydot.inverse.metrics import volume_and_centroid
from hydot.io import netcdf, stored
from hydot.solvers.problem import readings
from hydot.solvers.readings import source_readings
from hydot.study.synthetic import random_ellipsoid
from stages.job import Job
from stages.loading import Model, load_model
from stages.tumours import stream, tumour_contrast, tumour_shape

CLEARANCE = 0.2  # cm between an ellipsoid and the optodes' planes
Scatter = Callable[[Floats, Floats], Floats]  # from a shape and its absorption to readings


def born(job: Job) -> None:
    """From the uncompressed operator."""
    model, fields = load_model(job), stored.read_fields(job.inputs["fields"])
    pairs, volumes = model.problem.probe.pairs, model.system.volumes
    incident = readings(fields, model.problem.loads, pairs)
    _write(job, model, incident, lambda chi, mu: born_product(fields, pairs, volumes, chi) * mu)


def diffusion(job: Job) -> None:
    """From the full diffusion equation."""
    model = load_model(job)
    _write(job, model, *_full_equation(model, job.settings["tolerance"]))


def mismatch(job: Job) -> None:
    """Ellipsoids on this job's finer mesh. Their readings carry over to the fit's as ratios."""
    settings, model = job.settings, load_model(job)
    incident, scattered = _full_equation(model, settings["tolerance"])
    coarse = netcdf.read(job.inputs["coarse"], ["incident"])["incident"]
    points = netcdf.read(job.inputs["fitted"], ["points"])["points"]
    depths = model.problem.probe.positions[:, 2]
    heights = np.array([depths.min() + CLEARANCE, depths.max() - CLEARANCE])
    draws = []
    for seed in settings["seeds"]:
        lesion = random_ellipsoid(np.array(settings["centre"]), heights, stream(seed, "ellipsoid"))
        chi = lesion.indicator(model.system.points)
        contrast = tumour_contrast(settings, model, chi)
        data = scattered(chi, model.optics.extinction @ contrast) / incident * coarse
        draws.append(
            (lesion.indicator(points), contrast, data, np.r_[lesion.volume, lesion.centre])
        )
        job.progress(len(draws), len(settings["seeds"]))
    _store(job, draws, coarse)


def _full_equation(model: Model, tolerance: float) -> tuple[Floats, Scatter]:
    problem = model.problem
    incident = source_readings(problem, tolerance=tolerance)

    def scattered(chi: Floats, absorption: Floats) -> Floats:
        with_tumour = replace(problem, family=problem.family.perturbed(chi, absorption))
        return source_readings(with_tumour, tolerance=tolerance) - incident

    return incident, scattered


def _write(job: Job, model: Model, incident: Floats, scattered: Scatter) -> None:
    seeds, points = job.settings["seeds"], model.system.points
    draws = []
    for seed in seeds:
        chi = indicator(tumour_shape(job.settings, seed), points).dense(len(points))
        contrast = tumour_contrast(job.settings, model, chi)
        if not (chi.any() and contrast.any()):
            raise InputError(
                "tumour: it holds no vertex or has no contrast, so an SNR has no meaning; "
                "raise tumour.radius or change tumour.concentrations"
            )
        moments = volume_and_centroid(chi, points, model.system.volumes)
        draws.append((chi, contrast, scattered(chi, model.optics.extinction @ contrast), moments))
        job.progress(len(draws), len(seeds))
    _store(job, draws, incident)


def _store(job: Job, draws: Sequence[tuple[Floats, ...]], incident: Floats) -> None:
    truths, contrasts, data, moments = zip(*draws, strict=True)
    job.write(
        {
            "draw": ("draw", job.settings["seeds"], "1"),
            "truth": ("draw unknown", truths, "1"),
            "contrast": ("draw chromophore", contrasts, "µM or fraction"),
            "volume_and_centroid": ("draw moment", moments, "cm3, then cm"),
            "scattered": ("draw pair wavelength", data, "1/cm2"),
            "incident": ("pair wavelength", incident, "1/cm2"),
        }
    )
