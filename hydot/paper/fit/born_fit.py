"""Our fit with the Born matrix: the paper's level set, with a prior and a searched start."""

from dataclasses import dataclass, replace

import numpy as np

from hydot.arrays import Floats
from hydot.geometry.places import best_places, candidate_places
from hydot.geometry.probe import Probe
from hydot.paper.fit.levelset import EDGE, ball
from hydot.paper.fit.marquardt import Minimum, levenberg_marquardt
from hydot.paper.fit.misfit import Misfit
from hydot.paper.fit.noise import Correlation
from hydot.paper.fit.start import place_gains, split
from hydot.paper.settings import BornSettings

LEAST_GAIN = 1e-4
STARTS = 4  # starting positions, since a sphere near a plate can mimic a larger one in the middle
RIGID = 1e3  # the prior precision that keeps a parameter fixed


@dataclass(frozen=True)
class BornFit:
    """A recovered lesion. `shape` has no rows if none was detected."""

    shape: Floats  # (basis function, parameter), as `levelset` describes
    contrast: Floats  # lesion minus background, for each chromophore
    predicted: Floats  # (pair, wavelength), in the terms of the data that were fitted
    chi_square: float  # the mean squared whitened residual of the channels read
    iterations: int
    reason: str


def allow_model_error(misfit: Misfit, model_error_db: float) -> Misfit:
    """Add the Born approximation's error, `model_error_db` below the signal, to the noise.

    Each pair, each wavelength and each channel has an independent error of this kind.
    """
    error = 10 ** (-model_error_db / 20) * misfit.data
    weights = misfit.weights / np.hypot(1, misfit.weights * error)
    patterns = (weights * error)[..., None]
    correlation = Correlation.of(patterns).with_common(patterns * np.eye(error.shape[1]))
    return replace(misfit, weights=weights, correlation=correlation)


def fit_born(
    misfit: Misfit,
    probe: Probe,
    noise_norm: float,
    settings: BornSettings,
    rng: np.random.Generator,
) -> BornFit:
    """Iterate from the best sphere until the discrepancy principle is met, or the fit stagnates.

    `noise_norm` is the norm of the whitened noise. Each fitted parameter lowers its square by about
    one, so the residual is compared with what remains.
    """
    first = best_ball(misfit, probe, settings)
    start = split(first, settings.basis_functions, rng)
    fitted = start.size + (len(misfit.prior.spread) if misfit.known is None else 0)
    target = settings.discrepancy**2 * noise_norm**2 - fitted
    expected = start + ball(first[0, 2:], settings.median_radius) - first
    expected[:, 2:] = first[0, 2:]
    precision = compactness(len(start), EDGE * np.exp(-first[0, 1]), settings)
    return linear_fit(
        misfit, fit_shape(misfit, start, expected, precision, target, settings.max_iterations)
    )


def best_ball(misfit: Misfit, probe: Probe, settings: BornSettings) -> Floats:
    """The best position on a grid; then, unless a radius is given, the most probable sphere."""
    places, radius = (
        candidate_places(misfit.points, probe),
        settings.start_radius or settings.median_radius,
    )
    best = best_places(places, place_gains(misfit, places, radius), STARTS, radius)
    if settings.start_radius:
        return ball(best[0], radius)
    precision, balls = (
        np.diag([RIGID, 1 / settings.size_spread, 0, 0, 0]),
        [ball(x, radius) for x in best],
    )
    fits = (fit_shape(misfit, x, x, precision, 0.0, settings.max_iterations) for x in balls)
    return min(fits, key=lambda fit: fit.cost).parameters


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


def linear_fit(misfit: Misfit, minimum: Minimum) -> BornFit:
    """The contrast, the prediction and χ² that go with a shape under the linear model."""
    response = misfit.response(minimum.parameters)
    contrast = misfit.contrast(misfit.design(response))
    predicted = response * (misfit.extinction @ contrast)
    chi_square = mean_square(misfit.weights, predicted - misfit.data)
    shape, iterations, reason = minimum.parameters, minimum.iterations, minimum.reason
    return BornFit(shape, contrast, predicted, chi_square, iterations, reason)


def mean_square(weights: Floats, residual: Floats) -> float:
    """χ² for each channel read."""
    return float(np.sum((weights * residual) ** 2) / np.count_nonzero(weights))


def compactness(count: int, radius: float, settings: BornSettings) -> Floats:
    """The prior for one lesion of about this radius, anywhere, as a whitening matrix.

    Its basis functions differ as a lesion's axes do: in weight, in size and in place.
    """
    mean, shape = np.full((count, count), 1 / count), settings.shape_spread
    among = np.diag(1 / (shape * np.array([1, 1, radius, radius, radius])))
    together = np.diag([1 / shape, 1 / settings.size_spread, 0, 0, 0])
    return np.kron(np.eye(count) - mean, among) + np.kron(mean / np.sqrt(count), together)
