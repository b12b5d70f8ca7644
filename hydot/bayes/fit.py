"""The fit: healthy tissue, and then one lesion after another while the evidence is decisive."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hydot.arrays import Floats
from hydot.bayes import priors
from hydot.bayes.faults import Faults
from hydot.bayes.lesion import Lesion, lesion_prior
from hydot.bayes.model import Model
from hydot.bayes.search import APART, candidates, darkest_ball, optimise, refine
from hydot.bayes.tissue import Normal
from hydot.inverse.born_fit import BornSettings
from hydot.inverse.start import candidate_places

MOST_SOLVES = 8  # for one set of lesions
SETTLED = 0.01  # χ² a datum, by which the linear model may mispredict a step
NEAR = 0.3  # a stride that is short enough to stop at
ROUNDS = 3  # of learning the errors' sizes, at each turn
FIRST_STEPS, STEPS = 6, 15  # of the lesions' optimiser


@dataclass(frozen=True)
class Finding:
    model: Model  # at the fit
    log_bayes_factor: float  # of the best single lesion against none
    converged: bool
    places: Floats  # a grid over the probed tissue


def fit_healthy(model: Model) -> None:
    """The bulk alone, and then with its texture."""
    model.linearise()
    for _ in range(MOST_SOLVES if model.tissue.free.any() else 0):
        model.sizes = {}  # those of a poor linearisation would stick
        model.learn(ROUNDS)
        model.advance()
        if model.stride < NEAR:
            break
    model.sizes, model.faults = {}, Faults()
    model.add_texture()
    model.gather()
    model.learn(ROUNDS)
    if model.recording.same_body:  # what stands out is then a lesion, to be taken whole
        model.learn(ROUNDS)
    else:
        # The texture's first step is far from linear, and the bulk would take up the difference.
        if model.advance(hold_bulk=True) > SETTLED:
            model.sizes = {}
        model.learn(ROUNDS)


def converge(model: Model) -> bool:
    """Gauss-Newton, until the linear model predicts its own step well."""
    for _ in range(MOST_SOLVES):
        faults = model.faults
        change = model.advance()
        model.report(f"the linear model was off by χ² {change:.2g} a datum")
        same = (faults.noisy, faults.uncoupled) == (model.faults.noisy, model.faults.uncoupled)
        if change < SETTLED and same and model.stride < NEAR:
            model.learn(ROUNDS)
            return True
        improve(model)
    return False


def improve(model: Model) -> None:
    """The errors' sizes and the lesions, under the present linearisation."""
    model.learn(1 if model.lesions else ROUNDS)
    if model.lesions:
        model.lesions = refine(model, model.lesions, STEPS)
        model.learn(ROUNDS)


def fit_lesions(model: Model, options: BornSettings, most: int) -> Finding:
    """Up to `most` lesions, with the shape prior of `options`."""
    fit_healthy(model)
    places = candidate_places(model.points, model.body.probe)
    prior, factors, converged = lesion_prior(model.tissue, places, options), [], True
    while len(model.lesions) < most:
        trials = [model.with_lesions(lesions) for lesions in _starts(model, prior, places)]
        for trial in trials:
            improve(trial)
        if not trials:
            break
        trial = max(trials, key=lambda trial: trial.log_evidence)
        if model.lesions and not _is_abnormal(model, trial.lesions[-1]):
            break
        factors.append(next(log_bayes_factors(trial, model)))
        if factors[-1] >= priors.DECISIVE:  # else it is not worth solving for
            settled = converge(trial)
            factors[-1] = min(log_bayes_factors(trial, model))
            if not _is_abnormal(model, trial.lesions[-1]):
                factors[-1] = 0.0
        model.report(f"log Bayes factor {factors[-1]:.1f} for lesion {len(trial.lesions)}")
        if factors[-1] < priors.DECISIVE:
            break
        model, converged = trial, settled
    if not model.lesions:
        converged = converge(model)
    return Finding(model, factors[0] if factors else 0.0, converged, places)


def _starts(model: Model, prior: Normal, places: Floats) -> list[list[Lesion]]:
    """The lesions with one more: where one stands out most, and where the texture may hide one."""
    given = model.given_lesions()
    # The first lesion is always tried, for the sake of its Bayes factor.
    balls = candidates(model, prior, places, 2 * priors.DECISIVE if model.lesions else -np.inf)
    optima = [optimise(model, given, [*model.lesions, ball], FIRST_STEPS) for ball in balls]
    optima.sort(key=lambda optimum: -optimum.log_evidence)
    starts = [x.lesions for x in optima if _is_abnormal(model, x.lesions[-1])][:1]
    if model.lesions or not _is_textured(model):
        return starts
    peak = darkest_ball(model, prior, places)
    tried = any(np.linalg.norm(x.outline[:3] - peak.outline[:3]) < APART for (x,) in starts)
    return starts if tried else [*starts, [peak]]


def _is_textured(model: Model) -> bool:
    return not (model.recording.same_body or model.tissue.is_phantom)


def _is_abnormal(model: Model, lesion: Lesion) -> bool:
    """Real texture is not quite Gaussian, so any breast has patches that stand out from it."""
    if not _is_textured(model):
        return True
    blood, added = np.isin(model.tissue.optics.chromophores, ("hbo2", "hbr")), lesion.contrast[:-1]
    more_blood = added @ blood > priors.NORMAL_BLOOD * (lesion.beneath @ blood)
    return bool(more_blood or (added > priors.NORMAL_OTHER * lesion.beneath).any())


def log_bayes_factors(model: Model, before: Model) -> Iterator[float]:
    """Under one linearisation, with the simpler side's sizes learnt from each side's in turn.

    Sizes that one side has had less time to learn would pass for evidence, so the least counts.
    """
    other = model.with_lesions(before.lesions)
    # A dark level scales a signal, so its column has the new lesion's shape.
    other.sources = other.sources | {"dark level": before.sources["dark level"]}
    for sizes in (model.sizes, model.sizes | before.sizes):
        other.sizes = sizes
        improve(other)
        yield model.log_evidence - other.log_evidence
