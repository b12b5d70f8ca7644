"""The experiments under the full diffusion equation, with their intervals."""

import time
from itertools import product
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from hydot.arrays import Floats
from hydot.inverse.growth import shape_prior
from hydot.inverse.linearised import Linearisation
from hydot.inverse.misfit import physical_prior
from hydot.inverse.nonlinear_fit import NonlinearFit
from hydot.inverse.uncertainty import Estimate, describe_lesion
from hydot.io import netcdf
from stages.job import Job
from stages.loading import Model, load_model
from stages.tumours import mean_background, noisy_data, score, write_fits


@threadpool_limits.wrap(limits=1)  # the solver's own threads use the cores
def fit(job: Job) -> None:
    settings, model, data = job.settings, load_model(job), netcdf.read(job.inputs["data"])
    prior = physical_prior(model.background, model.optics.units)
    clock = time.perf_counter if job.threads > 1 else time.process_time
    start = clock()
    background = Linearisation(model.problem, job.threads)
    shared_seconds = clock() - start
    cases, fits = list(product(settings["noise"], settings["seeds"])), []
    for noise_model, seed in cases:
        k = data["draw"].tolist().index(seed)
        noise, sigma = noisy_data(settings, data, k, noise_model)
        measured = data["incident"] + settings["lesion"] * data["scattered"][k] + noise
        usable = (measured > 5 * sigma) & (data["incident"] > 0)  # else the logarithm is biased
        ratios = np.log(np.where(usable, measured / data["incident"], np.nan))

        start = clock()
        result, misfit = NonlinearFit(
            model.problem,
            model.optics.extinction,
            prior,
            ratios,
            sigma / measured,
            job.threads,
            lambda text: job.say(text, console=False),
            background,
        ).run(settings["max_basis_functions"])
        parts = shape_prior(result.shape)[1], model.optics, model.background, model.system.volumes
        estimates, _ = describe_lesion(result, misfit, *parts)
        seconds = shared_seconds + clock() - start

        columns, shape = score(model, result, data["truth"][k], data["contrast"][k])
        case = {"experiment": settings["experiment"], "model": "nonlinear", "noise": noise_model}
        case |= {"tolerance": np.nan, "seed": seed, "rank": np.nan}
        columns |= {"seconds": seconds, "vertices": settings["vertices"]}
        columns |= {"basis_functions": len(result.shape), **_coverage(model, estimates, data, k)}
        fits.append(({**case, **columns}, data["truth"][k], shape))
        job.progress(len(fits), len(cases))
    write_fits(job, fits)


def _coverage(
    model: Model, estimates: list[Estimate], data: dict[str, Any], k: int
) -> dict[str, Any]:
    """Whether each interval holds the truth, and its width."""
    values: Floats = mean_background(model, data["truth"][k]) + data["contrast"][k]
    truth = dict(zip(model.optics.chromophores, values, strict=True))
    truth |= dict(zip(("volume", "x", "y", "z"), data["volume_and_centroid"][k], strict=True))
    if "hbo2" in truth and "hbr" in truth:
        truth["hbt"] = truth["hbo2"] + truth["hbr"]
        truth["so2"] = truth["hbo2"] / truth["hbt"]
    covered = {
        f"{e.quantity}_covered": int(e.low <= truth[e.quantity] <= e.high) for e in estimates
    }
    return {**covered, **{f"{e.quantity}_width": e.high - e.low for e in estimates}}
