"""The experiments under the Born model, with the compressed operator."""

import time
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from hydot.born.operator import BornOperator
from hydot.inverse.born_fit import BornSettings, allow_model_error, fit_born
from hydot.inverse.misfit import Misfit, physical_prior
from hydot.solvers.problem import Model
from hydot.study.tumours import Experiment, Scored, score, stream


def born_fits(
    model: Model, operator: BornOperator, experiment: Experiment, options: BornSettings
) -> Iterator[Scored]:
    """Every draw under every noise model."""
    prior, data = physical_prior(model.background, model.optics.units), experiment.data
    points, extinction = model.system.points, model.optics.extinction
    for noise_model, (k, seed) in product(experiment.noise, enumerate(data["draw"].tolist())):
        noise, sigma = experiment.draw_noise(k, noise_model)
        measured, noise_norm = data["scattered"][k] + noise, float(np.linalg.norm(noise / sigma))
        if experiment.model_error_db is not None:
            sigma = allow_model_error(sigma, measured, experiment.model_error_db)
        known = data["contrast"][k] if experiment.name == "1" else None
        misfit = Misfit(operator, points, extinction, measured, 1 / sigma, prior, known)

        start = time.process_time()
        result = fit_born(misfit, model.problem.probe, noise_norm, options, stream(seed, "start"))
        seconds = time.process_time() - start

        columns, shape = score(model, result, data["truth"][k], data["contrast"][k])
        case: dict[str, Any] = {
            "experiment": experiment.name,
            "model": "born",
            "noise": noise_model,
        }
        case |= {"seed": seed, "rank": len(operator.V)}
        yield {**case, **columns, "seconds": seconds}, data["truth"][k], shape
