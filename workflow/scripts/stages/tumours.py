"""What the simulations and the fits share: each seed's tumour, its noise and its score."""

import zlib
from typing import Any

import numpy as np

from hydot.arrays import Floats
from hydot.inverse.born_fit import Fit
from hydot.inverse.levelset import indicator
from hydot.inverse.metrics import dice, l2_error, mean_within
from hydot.study.synthetic import draw_noise, noise_level, random_tumour
from stages.job import Job
from stages.loading import Model


def stream(seed: int, *purpose: str) -> np.random.Generator:
    """An independent random stream for each seed and purpose."""
    return np.random.default_rng([seed, *(zlib.crc32(word.encode()) for word in purpose)])


def tumour_shape(settings: dict[str, Any], seed: int) -> Floats:
    return random_tumour(np.array(settings["centre"]), settings["radius"], stream(seed, "tumour"))


def tumour_contrast(settings: dict[str, Any], model: Model, chi: Floats) -> Floats:
    """What the tumour adds, so that its mean concentrations are those of the settings."""
    return np.array(settings["concentrations"]) - mean_background(model, chi)


def mean_background(model: Model, chi: Floats) -> Floats:
    return mean_within(model.background, chi, model.system.volumes)


def noisy_data(
    settings: dict[str, Any], data: dict[str, Any], k: int, model: str
) -> tuple[Floats, Floats]:
    """The noise of draw k under a noise model, and its σ. Both fits see the same noise."""
    sigma = noise_level(data["scattered"][k], data["incident"], model, settings["snr_db"])
    rng = stream(int(data["draw"][k]), "noise", settings["experiment"], model)
    return draw_noise(sigma, rng), sigma


def score(model: Model, fit: Fit, truth: Floats, contrast: Floats) -> tuple[dict[str, Any], Floats]:
    """A fit's columns of experiments.csv, and its shape at the unknowns."""
    volumes, names = model.system.volumes, model.optics.chromophores
    recovered = indicator(fit.shape, model.system.points).dense(len(volumes))
    true_value = mean_background(model, truth) + contrast
    error = np.abs(mean_background(model, recovered) + fit.contrast - true_value)
    with np.errstate(divide="ignore", invalid="ignore"):
        of_value, of_contrast = error / true_value, error / np.abs(contrast)
    columns = {
        "dice": dice(truth, recovered, volumes),
        "l2_error": l2_error(truth, recovered, volumes),
        **{f"{name}_error": x for name, x in zip(names, of_value, strict=True)},
        **{f"{name}_contrast_error": x for name, x in zip(names, of_contrast, strict=True)},
        "chi_square": fit.chi_square,
        "iterations": fit.iterations,
        "stop": fit.reason,
    }
    return columns, recovered


def write_fits(job: Job, fits: list[tuple[dict[str, Any], Floats, Floats]]) -> None:
    """Each fit's record, with its true and its recovered shape."""
    records, truths, shapes = zip(*fits, strict=True)
    arrays = {"truth": truths, "shape": shapes}
    job.write_records(
        records,
        {name: ("record unknown", np.array(x, np.float32), "1") for name, x in arrays.items()},
    )
