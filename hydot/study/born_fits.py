"""The experiments under the Born model, with the compressed operator."""

import time
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from hydot.arrays import Floats
from hydot.born.operator import BornOperator
from hydot.inverse.alternating import fit_as_printed, random_start
from hydot.inverse.born_fit import BornSettings, allow_model_error, fit_born
from hydot.inverse.levelset import indicator
from hydot.inverse.misfit import Misfit, physical_prior
from hydot.inverse.noise import white_level
from hydot.solvers.problem import Model
from hydot.study.tumours import Experiment, Scored, mean_background, score, stream


def born_fits(
    model: Model, operator: BornOperator, experiment: Experiment, options: BornSettings | None
) -> Iterator[Scored]:
    """Every draw under every noise model. With no `options`, by the paper's procedure."""
    prior, data = physical_prior(model.background, model.optics.units), experiment.data
    points, extinction, probe = model.system.points, model.optics.extinction, model.problem.probe
    for noise_model, (k, seed) in product(experiment.noise, enumerate(data["draw"].tolist())):
        measured, sigma, noise_norm = _observed(experiment, k, noise_model)
        known = data["contrast"][k] if experiment.name == "1" else None
        misfit = Misfit(operator, points, extinction, measured, 1 / sigma, prior, known)

        start, rng = time.process_time(), stream(seed, "start")
        if options is None:
            result = fit_as_printed(misfit, random_start(probe, rng), noise_norm)
        else:
            if experiment.model_error_db is not None:
                misfit = allow_model_error(misfit, experiment.model_error_db)
            result = fit_born(misfit, probe, noise_norm, options, rng)
        seconds = time.process_time() - start

        shape = indicator(result.shape, points).dense(len(points))
        inside = mean_background(model, shape) + result.contrast
        columns = score(model, shape, inside, data["truth"][k], data["contrast"][k])
        columns |= {
            "chi_square": result.chi_square,
            "iterations": result.iterations,
            "stop": result.reason,
        }
        case: dict[str, Any] = {
            "experiment": experiment.name,
            "model": "born" if options else "as printed",
            "noise": noise_model,
            "tolerance": np.nan,
        }
        case |= {
            "seed": seed,
            "rank": len(operator.V),
        }
        yield {**case, **columns, "seconds": seconds}, data["truth"][k], shape


def _observed(experiment: Experiment, k: int, noise_model: str) -> tuple[Floats, Floats, float]:
    """Scattered readings, their σ, and the norm of the whitened noise.

    The paper's experiments give their fit the last two. Under `mismatch` it must estimate them.
    """
    incident = experiment.data["incident"]
    if experiment.name == "mismatch":
        measured, reference = experiment.as_in_a_lab(k, noise_model)
        change = measured / reference - 1
        level = white_level(change, np.isfinite(change))
        return change * incident, level * np.abs(incident), float(np.sqrt(change.size))
    noise, sigma = experiment.draw_noise(k, noise_model)
    return experiment.data["scattered"][k] + noise, sigma, float(np.linalg.norm(noise / sigma))
