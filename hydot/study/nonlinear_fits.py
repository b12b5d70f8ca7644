"""The experiments under the full diffusion equation, with their intervals."""

import time
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from hydot.arrays import Floats
from hydot.inverse.growth import shape_prior
from hydot.inverse.linearised import Linearisation
from hydot.inverse.misfit import physical_prior
from hydot.inverse.nonlinear_fit import NonlinearFit
from hydot.inverse.uncertainty import Estimate, describe_lesion
from hydot.solvers.problem import Model
from hydot.study.tumours import Experiment, Scored, mean_background, score


def nonlinear_fits(
    model: Model,
    experiment: Experiment,
    seeds: Sequence[int],
    most_functions: int,
    lesion: bool = True,
    threads: int = 1,
) -> Iterator[Scored]:
    """The draws of `seeds` under every noise model; without `lesion`, their noise alone."""
    data = experiment.data
    prior = physical_prior(model.background, model.optics.units)
    clock = time.perf_counter if threads > 1 else time.process_time
    start = clock()
    background = Linearisation(model.problem, threads)
    shared_seconds = clock() - start
    for noise_model, seed in product(experiment.noise, seeds):
        k = data["draw"].tolist().index(seed)
        measured, reference = experiment.as_in_a_lab(k, noise_model, lesion)
        ratios = np.log(np.where((measured > 0) & (reference > 0), measured / reference, np.nan))

        start = clock()
        result, misfit = NonlinearFit(
            model.problem,
            model.optics.extinction,
            prior,
            ratios,
            None,
            threads,
            background=background,
        ).run(most_functions)
        parts = shape_prior(result.shape)[1], model.optics, model.background, model.system.volumes
        estimates, _ = describe_lesion(result, misfit, *parts)
        seconds = shared_seconds + clock() - start

        columns, shape = score(model, result, data["truth"][k], data["contrast"][k])
        case: dict[str, Any] = {
            "experiment": experiment.name,
            "model": "nonlinear",
            "noise": noise_model,
        }
        case |= {"tolerance": np.nan, "seed": seed, "rank": np.nan}
        columns |= {"seconds": seconds, "vertices": np.nan}
        columns |= {"basis_functions": len(result.shape), **_coverage(model, estimates, data, k)}
        yield {**case, **columns}, data["truth"][k], shape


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
