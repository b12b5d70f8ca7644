"""The whole fit: fit healthy tissue, add lesions while the data support them, and decide."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from hydot.arrays import Floats
from hydot.patient.fit.checks import unexplained
from hydot.patient.fit.converge import (
    DECISIVE,
    converge,
    fit_healthy,
    likeliest,
    restarted,
    starts,
    with_lesions,
)
from hydot.patient.fit.renewal import finished
from hydot.patient.fit.scan import Scan, scan, usual_contrasts
from hydot.patient.fit.steps import Fit, InverseProblem
from hydot.patient.prior import shape
from hydot.patient.prior.lesion import Lesion, lesion_prior
from hydot.patient.settings import PatientSettings

LESION, NONE, CANNOT_TELL = "lesion", "none", "cannot tell"
SUSPICIOUS = 0.05  # a false-alarm probability below which the breast cannot be called healthy
# a lesion counts as located if this share of the evidence lies within this distance (cm) of it
SAME_PLACE, LEAST_SHARE = 1.5, 0.7
MOST_CONTRAST = 2.0  # limit on a lesion's first guess, as a multiple of the typical contrast


@dataclass(frozen=True)
class Finding:
    """The outcome. `fit` has only the reported lesions; `best` explains the data best."""

    kind: str
    reason: str  # why it cannot tell
    fit: Fit
    best: Fit
    log_bayes_factor: float
    false_alarm_probability: float
    smallest_visible: float  # volume of the smallest lesion that would be detected, cm³


def search(problem: InverseProblem, settings: PatientSettings) -> Finding:
    size, detection = settings.reconstruction, settings.detection
    healthy = fit_healthy(problem)
    trial = with_one_more(healthy, settings)
    # The test is made under the healthy linearisation, as that is the hypothesis that it tests.
    tested = lesion_test(trial, settings)
    stands_out = tested.false_alarm_probability < max(SUSPICIOUS, detection.false_alarm_probability)
    # The evidence is checked too, since a second lesion can hide the first from the test.
    if stands_out or trial.log_evidence > healthy.log_evidence + DECISIVE:
        against_reference = problem.instrument.recording.same_body
        trial = lesion_before_fields(healthy, settings) if against_reference else converge(trial)
        # Outside a breast the noise can be so low that the fields had to absorb the error of that
        # linearisation, which hides the lesion from the test.
        if not problem.prior.anatomy:
            tested = lesion_test(trial, settings)
        while len(trial.state.lesions) < size.max_basis_functions:
            # In a breast, a further lesion must score above every simulated healthy recording, or
            # it may be glandular tissue. In other bodies it is always tried, since the random
            # fields may have absorbed its signal.
            if problem.prior.anatomy:
                more = scan(trial, settings, detection.draws)
                if more.score <= more.healthy_scores.max():
                    break
            further = with_one_more(trial, settings)
            needed = trial.log_evidence + DECISIVE
            # The gain must survive a new solve, since the linearisation flatters a large change.
            if (
                further.log_evidence < needed
                or (further := converge(further)).log_evidence < needed
            ):
                break
            trial, tested = further, lesion_test(further, settings)
    significant = tested.false_alarm_probability <= detection.false_alarm_probability
    doubts = list(_doubts(trial, tested)) if significant else []
    if not (significant or healthy.solves > 1):
        healthy = converge(healthy)
    return judged(healthy, trial, tested, settings, doubts)


def lesion_before_fields(healthy: Fit, settings: PatientSettings) -> Fit:
    """Find and fit a lesion as the only change from a reference, then let the random fields join.

    Against a reference the noise can be far below the error of linearising about healthy tissue.
    Fields that were there from the start would take up that error and part of the lesion's signal,
    and leave the lesion in a wrong place from which the steps do not bring it back.
    """
    whole = healthy.linear.problem
    uniform = replace(whole, prior=replace(whole.prior, variations={}))
    alone = converge(with_one_more(restarted(healthy, uniform), settings))
    return converge(restarted(alone, whole))


def lesion_test(fit: Fit, settings: PatientSettings, places: Floats | None = None) -> Scan:
    """Test for a lesion, as if the fit's own lesions were not known.

    A fit with no lesion explains a lesion's signal by more heterogeneity everywhere, which would
    hide it. So this scan uses the heterogeneity that is estimated with the lesions in the model.
    """
    unknown = replace(fit, covariance=fit.given_lesions, centred=fit.linear.data)
    scatter = scan(fit, settings, 0).scatter
    tested = scan(unknown, settings, settings.detection.draws, scatter, places)
    fit.linear.problem.report(f"false-alarm probability {tested.false_alarm_probability:.2g}")
    return tested


def judged(
    healthy: Fit, trial: Fit, tested: Scan, settings: PatientSettings, doubts: list[str]
) -> Finding:
    """Decide on `lesion`, `none` or `cannot tell`. `doubts` are objections to `trial`'s lesions."""
    threshold, p = settings.detection.false_alarm_probability, tested.false_alarm_probability
    best = finished(trial if p <= threshold else healthy)
    if causes := unexplained(best):
        doubts = [f"the model does not explain the data ({'; '.join(causes)})"]
    elif not best.converged:
        doubts = ["the fit has not converged"]
    elif threshold < p < SUSPICIOUS:
        doubts = ["something stands out, but too weakly to tell it from the tissue's own variation"]
    kind = CANNOT_TELL if doubts else LESION if p <= threshold else NONE
    fit = healthy if doubts and p <= threshold else best
    smallest = tested.smallest_visible(threshold)
    return Finding(kind, "; ".join(doubts), fit, best, tested.score, p, smallest)


def with_one_more(fit: Fit, settings: PatientSettings) -> Fit:
    """Add the most probable further lesion.

    One kind of contrast can mimic another, so each kind is tried from its own best candidate
    sphere.
    """
    scans = ((start, scan(start, settings, 0, 1.0)) for start in starts(fit))
    return likeliest(
        _with_ball(
            start,
            x,
            int(np.argmax(np.where(x.balls.kinds == kind, x.log_factors, -np.inf))),
            settings,
        )
        for start, x in scans
        for kind in np.unique(x.balls.kinds)
    )


def _with_ball(fit: Fit, scanned: Scan, k: int, settings: PatientSettings) -> Fit:
    problem, balls = fit.linear.problem, scanned.balls
    prior = lesion_prior(problem.prior.tissue, problem.places, settings.reconstruction)
    amplitude = np.clip(scanned.amplitudes[k], -MOST_CONTRAST, MOST_CONTRAST)
    outline = np.r_[balls.centres[k], np.log(balls.radii[k]), np.zeros(shape.COUNT - 4)]
    parameters = np.r_[outline, amplitude * balls.contrasts[balls.kinds[k]]]
    ball = Lesion.of(prior, parameters, problem.spacing(balls.centres[k]))
    return with_lesions(fit, [*fit.state.lesions, ball])


def _doubts(fit: Fit, tested: Scan) -> Iterator[str]:
    """Reasons not to report lesions that passed the detection test."""
    lesions, signed = fit.state.lesions, usual_contrasts(fit)[1]
    shares = np.exp(tested.log_factors - tested.log_factors.max())
    near = cdist(tested.balls.centres, [x.outline[:3] for x in lesions]).min(axis=1) < SAME_PLACE
    if signed and shares[near].sum() < LEAST_SHARE * shares.sum():
        yield "something stands out, but this probe cannot fix its place"
