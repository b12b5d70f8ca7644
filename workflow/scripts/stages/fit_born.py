"""The experiments under the Born model, with the compressed operator."""

import time
from itertools import product

import numpy as np

from hydot.inverse.born_fit import BornSettings, allow_model_error, fit_born
from hydot.inverse.misfit import Misfit, physical_prior
from hydot.io import netcdf
from stages.compression import read_operator
from stages.job import Job
from stages.loading import load_model
from stages.tumours import noisy_data, score, stream, write_fits


def fit(job: Job) -> None:
    settings, model, data = job.settings, load_model(job), netcdf.read(job.inputs["data"])
    operator, stored = read_operator(job.inputs["operator"])
    experiment, options = settings["experiment"], BornSettings(**settings["reconstruction"])
    prior = physical_prior(model.background, model.optics.units)
    cases = list(product(settings["noise"], enumerate(data["draw"].tolist())))
    fits = []
    for noise_model, (k, seed) in cases:
        noise, sigma = noisy_data(settings, data, k, noise_model)
        measured, noise_norm = data["scattered"][k] + noise, float(np.linalg.norm(noise / sigma))
        if settings["model_error_db"] is not None:
            sigma = allow_model_error(sigma, measured, settings["model_error_db"])
        known = data["contrast"][k] if experiment == "1" else None
        points, extinction = model.system.points, model.optics.extinction
        misfit = Misfit(operator, points, extinction, measured, 1 / sigma, prior, known)

        start = time.process_time()
        result = fit_born(misfit, model.problem.probe, noise_norm, options, stream(seed, "start"))
        seconds = time.process_time() - start

        columns, shape = score(model, result, data["truth"][k], data["contrast"][k])
        case = {"experiment": experiment, "model": "born", "noise": noise_model}
        case |= {"tolerance": float(stored["tolerance"]), "seed": seed, "rank": len(operator.V)}
        record = {**case, **columns, "seconds": seconds, "vertices": settings["vertices"]}
        fits.append((record, data["truth"][k], shape))
        job.progress(len(fits), len(cases))
    write_fits(job, fits)
