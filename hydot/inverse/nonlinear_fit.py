"""A level set and concentrations fitted to log-ratio data under the full diffusion equation.

1. Scan for a ball under the Born model. If none explains more than noise would, stop.
2. Fit from the best few places. Each step is a whole linear fit, after which the equation is
   solved and linearised anew about the result.
3. If more than noise is left, try two lesions in place of the one.
4. Add basis functions while the data support them, and drop those that they do not.

At first residuals count in units of their own size, so the priors steady the steps. Near the
solution they count by the noise and by the model error that the residual itself shows.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hydot.arrays import Floats
from hydot.inverse.born_fit import Fit, fit_shape, mean_square
from hydot.inverse.growth import USUAL_RADIUS, round_function, shape_prior, splits
from hydot.inverse.levelset import indicator
from hydot.inverse.linearised import Linearisation
from hydot.inverse.marquardt import search_direction
from hydot.inverse.misfit import Misfit, Prior
from hydot.inverse.noise import (
    Correlation,
    learn_correlation,
    noise_pattern,
    spectral_bias,
    white_level,
)
from hydot.inverse.start import best_places, best_two, candidate_places, is_detected, place_gains
from hydot.solvers.problem import Problem

STARTS, STARTS_APART, START_STEPS = 4, 1.2, 3  # how many; cm; steps before one is chosen
SAME_PLACE, SMALL_RADIUS = 0.4, 0.6  # cm
FIRST_CHANNELS = 300  # the Born step weighs the data as no more than this many channels
LEAST_GAIN = 0.5  # in χ², for another step
LEARNING_STEPS = 3  # after which the whitening is held, or it and the fit could chase each other
MOST_STEPS, INNER_STEPS = 15, 40
BIAS_SUPPORT = 12.0  # χ² that a spectral bias must explain, to be allowed for
# More basis functions can mimic part of a model's error. So where there is any, a new one may
# leave only this share of the misfit that is not noise.
MOST_LEFT = 0.33
SPLIT_SUPPORT, APART_SUPPORT = 20.0, 28.0  # χ² that a new basis function must explain


@dataclass(frozen=True)
class State:
    """A lesion, with the equation solved at it."""

    shape: Floats
    contrast: Floats
    linearisation: Linearisation
    predicted: Floats  # log ratios
    bias: Floats  # the patterns of `spectral_bias`
    corrected: Floats  # the prediction with its best multiple of those
    settled: bool = False


class NonlinearFit:
    """`data` is log(reading / reference), as (pair, wavelength), and NaN where not read.

    `sigma` is its standard deviation, or None if that is to be estimated.
    """

    def __init__(
        self,
        problem: Problem,
        extinction: Floats,
        prior: Prior,
        data: Floats,
        sigma: Floats | None,
        threads: int = 1,
        report: Callable[[str], None] = lambda text: None,
        background: Linearisation | None = None,
    ) -> None:
        self.problem, self.extinction, self.prior = problem, extinction, prior
        self.threads, self.report, self.solves = threads, report, 0
        self.points = problem.family.system.points
        self.background = background or Linearisation(problem, threads)
        self.read = np.isfinite(data) & (self.background.readings > 0)
        self.data = np.where(self.read, data, 0.0)
        self.noise_is_known = sigma is not None
        self.weights = np.where(self.read, 1.0 if sigma is None else 1 / sigma, 0.0)
        self.places = candidate_places(self.points, problem.probe)

    def run(self, most_functions: int) -> tuple[Fit, Misfit]:
        """The fit, and the misfit linearised at it, from which its uncertainty follows."""
        nothing = np.empty((0, 10)), np.zeros(self.extinction.shape[1])
        zeros = np.zeros(self.data.shape)
        state = State(*nothing, self.background, zeros, zeros[:1].T, zeros)
        starts = self._starts(state)
        if starts:
            state = self._improve(self._best_of(starts))
            state = self._two_instead(state) if most_functions > 1 else state
            state = self._prune(self._grow(state, most_functions))
        if starts and not self.noise_is_known:
            self._reweigh(state)
            state = self._improve(state)
        chi_square = self._chi_square(state)
        reason = "stagnation" if state.settled else "iteration limit"
        reason = "discrepancy" if self._is_noise(chi_square) else reason
        reason = reason if starts else "no lesion detected"
        fit = Fit(state.shape, state.contrast, state.corrected, chi_square, self.solves, reason)
        return fit, self._misfit(state, near=True)

    def _starts(self, nothing: State) -> list[State]:
        """Born solutions from distinct places, or none if no lesion is detected."""
        misfit, count = self._misfit(nothing, near=False), self.read.sum()
        gains = place_gains(misfit, self.places, USUAL_RADIUS)
        noise = 1 / max(self._chi_square(nothing), 1.0) if self.noise_is_known else 0.0
        if not is_detected(misfit, gains, noise):
            return []
        misfit = replace(misfit, weights=misfit.weights * np.sqrt(min(FIRST_CHANNELS / count, 1)))
        places = best_places(self.places, gains, STARTS, STARTS_APART)
        fits = [self._linear_fit(misfit, round_function(place, USUAL_RADIUS)) for place in places]
        fits.sort(key=lambda fit: fit[0])
        fits = [fit for fit in fits if fit[0] <= 2 * fits[0][0] + 10]
        return [self._solve(*fits[k][1:]) for k in _distinct([fit[1] for fit in fits])]

    def _best_of(self, starts: list[State]) -> State:
        """Advance all starts, dropping those that meet another or fall far behind."""
        for _ in range(START_STEPS):
            starts = sorted((self._improve(s, 1, near=False) for s in starts), key=self._squares)
            starts = [s for s in starts if self._squares(s) <= 10 * self._squares(starts[0])]
            starts = [starts[k] for k in _distinct([s.shape for s in starts])]
        return starts[0]

    def _improve(self, state: State, steps: int = MOST_STEPS, near: bool = True) -> State:
        whitening: dict[str, Any] = {}
        for step in range(steps):
            misfit = replace(self._misfit(state, near), **whitening)
            if step == LEARNING_STEPS:
                whitening = {"weights": misfit.weights, "correlation": misfit.correlation}
            before = self._cost(state, misfit)
            expected, shape, contrast = self._linear_fit(misfit, state.shape)
            if before - expected < LEAST_GAIN:
                return replace(state, settled=True)
            for length in (1.0, 0.4, 0.1):
                trial = self._solve(
                    state.shape + length * (shape - state.shape),
                    state.contrast + length * (contrast - state.contrast),
                )
                gain = before - self._cost(trial, misfit)
                if gain > 0:
                    state = trial
                    break
            if gain < LEAST_GAIN:
                return replace(state, settled=True)
        return replace(state, settled=False)

    def _two_instead(self, one: State) -> State:
        """Start afresh from two balls apart, and keep them if they fit far better than `one`.

        Two lesions can pass for a long, faint one, whose residual then passes for model error.
        So this step judges by the plain χ².
        """
        old, misfit = self._chi_square(one), self._misfit(one, near=False)
        if self._is_noise(old):
            return one
        places = best_two(misfit, one.contrast, self.places, SMALL_RADIUS, STARTS_APART)
        if not len(places):
            return one
        start = np.vstack([round_function(place, USUAL_RADIUS) for place in places])
        cost, shape, contrast = self._linear_fit(misfit, start)
        if old * cost / self._cost(one, misfit) - 1 > 2 * MOST_LEFT * (old - 1):
            return one
        two = self._improve(self._improve(self._solve(shape, contrast), START_STEPS, near=False))
        apart = np.linalg.norm(two.shape[0, 2:5] - two.shape[1, 2:5]) >= STARTS_APART
        return two if apart and self._chi_square(two) - 1 < MOST_LEFT * (old - 1) else one

    def _grow(self, state: State, most_functions: int) -> State:
        while len(state.shape) < most_functions:
            misfit = self._misfit(state, near=True)
            before = self._cost(state, misfit)
            rest = replace(misfit, data=self.data - state.corrected, known=state.contrast)
            place = self.places[np.argmax(place_gains(rest, self.places, 0.4))]
            options = [(shape, SPLIT_SUPPORT) for shape in splits(state.shape)]
            options.append((np.vstack([state.shape, round_function(place, 0.4)]), APART_SUPPORT))
            trials = [(needed, *self._linear_fit(misfit, start)) for start, needed in options]
            needed, cost, shape, contrast = min(trials, key=lambda trial: trial[0] + trial[1])
            if before - cost < needed:
                break
            grown = self._improve(self._solve(shape, contrast))
            old, new = (self._chi_square(each) - 1 for each in (state, grown))
            if before - self._cost(grown, misfit) < needed or (
                misfit.correlation and new > MOST_LEFT * old
            ):
                break
            state = grown
        return state

    def _prune(self, state: State) -> State:
        """Drop basis functions that others have made idle, or that have strayed out of sight."""
        while len(state.shape) > 1:
            misfit = self._misfit(state, near=True)
            fewer = (np.delete(state.shape, k, axis=0) for k in range(len(state.shape)))
            trials = [self._linear_fit(misfit, shape) for shape in fewer]
            cost, shape, contrast = min(trials, key=lambda trial: trial[0])
            if cost - self._cost(state, misfit) > SPLIT_SUPPORT / 2:
                break
            state = self._improve(self._solve(shape, contrast))
        return state

    def _reweigh(self, state: State) -> None:
        """Let the estimated noise differ between pairs and between wavelengths."""
        residual = self.data - state.corrected
        correlation = self._misfit(state, near=True).correlation
        white = correlation.remove(residual[..., None])[..., 0] if correlation else residual
        self.weights = self.read / noise_pattern(white, self.read)

    def _solve(self, shape: Floats, contrast: Floats) -> State:
        chi = indicator(shape, self.points).dense(len(self.points))
        family = self.problem.family.perturbed(chi, self.extinction @ contrast)
        linearisation = Linearisation(replace(self.problem, family=family), self.threads)
        ratio = linearisation.readings / np.where(self.read, self.background.readings, 1.0)
        predicted = np.log(np.maximum(ratio, 1e-12)) * self.read
        bias, residual = spectral_bias(self.problem.family, chi), self.data - predicted
        weights = self.weights / self._level(residual)
        patterns = ((weights * predicted)[..., None] * bias).reshape(-1, bias.shape[1])
        amounts = -search_direction(patterns, (weights * residual).ravel(), 1.0)
        state = State(
            shape, contrast, linearisation, predicted, bias, predicted * (1 + bias @ amounts)
        )
        self.solves += 1
        self.report(
            f"solve {self.solves}: {len(shape)} basis functions, χ² {self._chi_square(state):.3g}"
        )
        return state

    def _misfit(self, state: State, near: bool) -> Misfit:
        """The linear model that touches the full one at `state`, whitened for its residual."""
        weights, residual = self.weights / self._noise(state), self.data - state.predicted
        misfit = Misfit(
            state.linearisation, self.points, self.extinction, residual, weights, self.prior
        )
        if near:
            misfit = replace(misfit, correlation=self._correlation(state, weights))
        excess = max(float(np.linalg.norm(misfit.target) / np.sqrt(self.read.sum())), 1.0)
        own = misfit.response(state.shape) * (self.extinction @ state.contrast)
        return replace(misfit, data=residual + own, weights=weights / excess)

    def _correlation(self, state: State, weights: Floats) -> Correlation | None:
        """The model's error, if the residual shows any."""
        signal, rest = weights * state.predicted, weights * (self.data - state.corrected)
        correlation = learn_correlation(rest, self.read, signal)
        if (
            not correlation
            and np.sum((weights * (state.corrected - state.predicted)) ** 2) < BIAS_SUPPORT
        ):
            return None
        patterns = signal[..., None] * state.bias
        return (correlation or Correlation.of(0 * patterns)).with_common(patterns)

    @staticmethod
    def _linear_fit(misfit: Misfit, start: Floats) -> tuple[float, Floats, Floats]:
        minimum = fit_shape(misfit, start, *shape_prior(start), 0.0, INNER_STEPS)
        contrast = misfit.contrast(misfit.design(misfit.response(minimum.parameters)))
        return minimum.cost, minimum.parameters, contrast

    def _squares(self, state: State) -> float:
        return mean_square(self.weights, state.corrected - self.data)

    def _noise(self, state: State) -> float:
        """The noise's σ, in the units of the weighted residual."""
        return self._level(self.data - state.corrected)

    def _level(self, residual: Floats) -> float:
        return 1.0 if self.noise_is_known else white_level(self.weights * residual, self.read)

    def _chi_square(self, state: State) -> float:
        return self._squares(state) / self._noise(state) ** 2

    def _is_noise(self, chi_square: float) -> bool:
        return bool(chi_square <= 1 + 3 * np.sqrt(2 / self.read.sum()))

    def _cost(self, state: State, misfit: Misfit) -> float:
        """The full model's cost at `state`, with the whitening of `misfit`."""
        expected, precision = shape_prior(state.shape)
        parts = (
            misfit.whiten((state.predicted - self.data)[..., None]),
            precision @ (state.shape - expected).ravel(),
            state.contrast / self.prior.spread,
        )
        return float(sum(np.vdot(part, part) for part in parts))


def _distinct(shapes: list[Floats]) -> list[int]:
    """Which of these one-function shapes lie apart from all before them."""
    centres = np.array([shape[0, 2:5] for shape in shapes])
    gaps = np.linalg.norm(centres[:, None] - centres, axis=2)
    return [k for k in range(len(shapes)) if (gaps[k, :k] > SAME_PLACE).all()]
