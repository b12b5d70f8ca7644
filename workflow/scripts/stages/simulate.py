"""Each seed's tumour, and its scattered readings without noise."""

from collections.abc import Callable
from dataclasses import replace

from hydot.arrays import Floats
from hydot.born.rows import born_product
from hydot.errors import InputError
from hydot.inverse.levelset import indicator
from hydot.io import stored
from hydot.solvers import solve_fields
from hydot.solvers.problem import Problem, readings
from stages.job import Job
from stages.loading import Model, load_model
from stages.tumours import tumour_contrast, tumour_shape


def born(job: Job) -> None:
    """From the uncompressed operator."""
    model, fields = load_model(job), stored.read_fields(job.inputs["fields"])
    pairs, volumes = model.problem.probe.pairs, model.system.volumes
    incident = readings(fields, model.problem.loads, pairs)
    _write(job, model, incident, lambda chi, mu: born_product(fields, pairs, volumes, chi) * mu)


def diffusion(job: Job) -> None:
    """From the full diffusion equation."""
    model = load_model(job)
    problem, tolerance = model.problem, job.settings["tolerance"]
    incident = source_readings(problem, tolerance)

    def scattered(chi: Floats, absorption: Floats) -> Floats:
        with_tumour = replace(problem, family=problem.family.perturbed(chi, absorption))
        return source_readings(with_tumour, tolerance) - incident

    _write(job, model, incident, scattered)


def source_readings(problem: Problem, tolerance: float) -> Floats:
    sources = problem.probe.sources.tolist()
    fields = dict(zip(sources, solve_fields(problem, sources, tolerance=tolerance), strict=True))
    return readings(fields, problem.loads, problem.probe.pairs)


def _write(
    job: Job, model: Model, incident: Floats, scattered: Callable[[Floats, Floats], Floats]
) -> None:
    seeds, points = job.settings["seeds"], model.system.points
    truths, contrasts, data = [], [], []
    for seed in seeds:
        truths.append(indicator(tumour_shape(job.settings, seed), points).dense(len(points)))
        contrasts.append(tumour_contrast(job.settings, model, truths[-1]))
        if not (truths[-1].any() and contrasts[-1].any()):
            raise InputError(
                "tumour: it holds no vertex or has no contrast, so an SNR has no meaning; "
                "raise tumour.radius or change tumour.concentrations"
            )
        data.append(scattered(truths[-1], model.optics.extinction @ contrasts[-1]))
        job.progress(len(data), len(seeds))
    job.write(
        {
            "draw": ("draw", seeds, "1"),
            "truth": ("draw unknown", truths, "1"),
            "contrast": ("draw chromophore", contrasts, "µM or fraction"),
            "scattered": ("draw pair wavelength", data, "1/cm2"),
            "incident": ("pair wavelength", incident, "1/cm2"),
        }
    )
