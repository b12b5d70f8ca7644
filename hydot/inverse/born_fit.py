"""The paper's reconstruction: a level set and concentrations fitted under the Born model."""

from dataclasses import dataclass

import numpy as np

from hydot.arrays import Floats
from hydot.inverse.levelset import ball
from hydot.inverse.marquardt import Minimum, levenberg_marquardt
from hydot.inverse.misfit import Misfit
from hydot.inverse.start import candidate_places, place_gains, split
from hydot.model.probe import Probe

# Standard deviations of (log α, log β, x, y, z): among the basis functions, and of their mean.
SPREAD_AMONG = np.array([0.25, 0.1, 0.3, 0.3, 0.3])
SPREAD_OF_MEAN = np.array([0.3, 0.5, np.inf, np.inf, np.inf])
LEAST_GAIN = 1e-4


@dataclass(frozen=True)
class Fit:
    """A recovered lesion. `shape` has no rows if none was detected."""

    shape: Floats  # (basis function, parameter), as `levelset` describes
    contrast: Floats  # lesion minus background, for each chromophore
    predicted: Floats  # (pair, wavelength), in the terms of the data that were fitted
    chi_square: float  # the mean squared whitened residual of the channels read
    iterations: int
    reason: str


@dataclass(frozen=True)
class BornSettings:
    """The `reconstruction` keys that the Born fit uses."""

    basis_functions: int = 3
    start_radius: float = 1.0  # cm
    discrepancy: float = 1.001  # γ
    max_iterations: int = 100


def allow_model_error(sigma: Floats, data: Floats, model_error_db: float) -> Floats:
    """Widen σ by an error that lies `model_error_db` below the data and is spread evenly."""
    read = np.isfinite(sigma)
    return np.hypot(sigma, np.sqrt(np.mean(data[read] ** 2)) * 10 ** (-model_error_db / 20))


def fit_born(
    misfit: Misfit,
    probe: Probe,
    noise_norm: float,
    settings: BornSettings,
    rng: np.random.Generator,
) -> Fit:
    """Iterate from the best ball until the discrepancy principle holds, or the fit stagnates.

    `noise_norm` is that of the whitened noise. A fit absorbs one unit of its square for each
    parameter, so the residual is held against what remains.
    """
    places = candidate_places(misfit.points, probe)
    centre = places[np.argmax(place_gains(misfit, places, settings.start_radius))]
    start = split(ball(centre, settings.start_radius), settings.basis_functions, rng)
    fitted = start.size + (len(misfit.prior.spread) if misfit.known is None else 0)
    target = settings.discrepancy**2 * noise_norm**2 - fitted
    minimum = fit_shape(
        misfit, start, start, compactness(len(start)), target, settings.max_iterations
    )
    return linear_fit(misfit, minimum)


def fit_shape(
    misfit: Misfit,
    start: Floats,
    expected: Floats,
    precision: Floats,
    target: float,
    most_iterations: int,
) -> Minimum:
    """Minimise the misfit plus ‖precision (shape − expected)‖², a normal prior on the shape."""
    return levenberg_marquardt(
        lambda shape: np.r_[misfit.residual(shape), precision @ (shape - expected).ravel()],
        lambda shape: np.vstack([misfit.jacobian(shape), precision]),
        start,
        target,
        LEAST_GAIN,
        most_iterations,
    )


def linear_fit(misfit: Misfit, minimum: Minimum) -> Fit:
    """The contrast, the prediction and χ² that go with a shape under the linear model."""
    response = misfit.response(minimum.parameters)
    contrast = misfit.contrast(misfit.design(response))
    predicted = response * (misfit.extinction @ contrast)
    chi_square = mean_square(misfit.weights, predicted - misfit.data)
    shape, iterations, reason = minimum.parameters, minimum.iterations, minimum.reason
    return Fit(shape, contrast, predicted, chi_square, iterations, reason)


def mean_square(weights: Floats, residual: Floats) -> float:
    """χ² for each channel read."""
    return float(np.sum((weights * residual) ** 2) / np.count_nonzero(weights))


def compactness(count: int) -> Floats:
    """The prior for one lesion: basis functions alike and near each other, anywhere."""
    mean = np.full((count, count), 1 / count)
    among = np.kron(np.eye(count) - mean, np.diag(1 / SPREAD_AMONG))
    return among + np.kron(mean / np.sqrt(count), np.diag(1 / SPREAD_OF_MEAN))
