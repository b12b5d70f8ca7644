"""Renew the correction of a fit's rough readings, at the tissue that it has reached."""

from dataclasses import replace

import numpy as np

from hydot.arrays import Complexes
from hydot.patient.fit.steps import Fit
from hydot.patient.forward.correction import Correction, Judge, is_slight
from hydot.patient.forward.model import as_columns

UNSEEN = 0.01  # χ² per data point of a change of the correction that the fit would not notice
UNMOVED = 2e-3  # a correction holds while no rough log reading has changed by more


def renewed(fit: Fit) -> tuple[Fit, float]:
    """As closely as the data could tell. Also returns the χ² per data point of the change."""
    present = fit.state.correction or fit.linear.problem.correction
    correction = _correction(fit, present, lambda change: _chi_square(fit, change) < UNSEEN)
    return _with(fit, correction), _chi_square(fit, correction.values - present.values)


def finished(fit: Fit) -> Fit:
    """So that each of its readings is the accurate model's, to 0.3 %, if it has converged."""
    if not fit.converged:
        return fit

    def is_settled(change: Complexes) -> bool:
        return is_slight(change) and _chi_square(fit, change) < UNSEEN

    return _with(fit, _correction(fit, fit.linear.problem.correction, is_settled))


def _correction(fit: Fit, base: Correction, is_settled: Judge) -> Correction:
    linear, problem, last = fit.linear, fit.linear.problem, fit.state.correction
    rough = linear.light.logarithms
    if np.nanmax(np.abs(rough - base.rough)) < UNMOVED:
        return base
    body = problem.prior.whole(linear.weights, linear.lesions, None, problem.forward.sharpened)
    begun = last if last and last.rough is rough else None
    return problem.forward.correction(problem.prior.medium(body), rough, base, is_settled, begun)


def _chi_square(fit: Fit, change: Complexes) -> float:
    banded = fit.linear.banded(as_columns(change, fit.linear.light.medium))
    return float(fit.covariance.chi_square(banded) / banded.size)


def _with(fit: Fit, correction: Correction) -> Fit:
    linear, present = fit.linear, fit.state.correction or fit.linear.problem.correction
    change = as_columns(correction.values - present.values, linear.light.medium)
    banded, state = linear.banded(change), replace(fit.state, correction=correction)
    linear = replace(linear, misfit=linear.misfit - change, data=linear.data - banded)
    return replace(fit, linear=linear, state=state, centred=fit.centred - banded)
