from dataclasses import replace

import numpy as np
import pytest

from conftest import BACKGROUND, CONTRAST, MIDDLE, make_case, paper_optics
from hydot.inverse.growth import round_function, shape_prior
from hydot.inverse.levelset import indicator
from hydot.inverse.linearised import Linearisation
from hydot.inverse.metrics import dice, volume_and_centroid
from hydot.inverse.misfit import physical_prior
from hydot.inverse.noise import learn_correlation, white_level
from hydot.inverse.nonlinear_fit import NonlinearFit
from hydot.inverse.uncertainty import describe_lesion, inseparable_pairs
from hydot.model.phantom import breast_phantom
from hydot.solvers.readings import source_readings
from hydot.study.synthetic import Ellipsoid
from test_born_fit import differences

SIGMA = 5e-4


@pytest.fixture(scope="module")
def small():
    return make_case(breast_phantom(5000, (6, 8, 5), 5), [640, 700, 760, 850, 930, 975])


def log_ratios(case, chi, contrast=CONTRAST):
    family = case.problem.family.perturbed(chi, case.optics.extinction @ contrast)
    with_lesion = source_readings(replace(case.problem, family=family), tolerance=1e-9)
    return np.log(with_lesion / source_readings(case.problem, tolerance=1e-9))


def run(case, chi, sigma=SIGMA, contrast=CONTRAST):
    data = log_ratios(case, chi, contrast)
    data += SIGMA * np.random.default_rng(0).standard_normal(data.shape)
    prior = physical_prior(BACKGROUND, case.optics.units)
    sigma = sigma and np.full(data.shape, sigma)
    fit, misfit = NonlinearFit(case.problem, case.optics.extinction, prior, data, sigma).run(5)
    parts = shape_prior(fit.shape)[1], case.optics, BACKGROUND[:, None], case.system.volumes
    estimates, probability = describe_lesion(fit, misfit, *parts)
    return fit, {estimate.quantity: estimate for estimate in estimates}, probability


def ellipsoid(case, offset, radii):
    return Ellipsoid(MIDDLE + offset, np.diag(radii)).indicator(case.system.points)


def test_stretched_level_set_jacobian_against_finite_differences():
    rng = np.random.default_rng(0)
    shape = np.vstack([round_function(centre, 0.8) for centre in rng.normal(0, 0.4, (2, 3))])
    shape[:, 5:] = rng.normal(0, 0.3, (2, 5))
    points = rng.uniform(-2, 2, (3000, 3))
    chi = indicator(shape, points, jacobian=True)
    numeric = differences(lambda p: indicator(p, points).dense(len(points)), shape)
    np.testing.assert_allclose(chi.jacobian, numeric[chi.unknowns], atol=1e-6)


def test_linearisation_about_a_lesion_against_finite_differences(case):
    lesion, change = ellipsoid(case, 0, [1, 1, 1]), ellipsoid(case, [0.5, 0, 0.4], [0.9] * 3)
    absorption = case.optics.extinction @ CONTRAST
    problem = replace(case.problem, family=case.problem.family.perturbed(lesion, absorption))
    at = np.flatnonzero(change)
    found = Linearisation(problem).apply(at, change[at, None])[..., 0] * absorption
    more, less = (log_ratios(case, lesion + step * change) for step in (0.01, -0.01))
    numeric = (more - less) / 0.02
    assert (np.linalg.norm(found - numeric, axis=0) <= 0.01 * np.linalg.norm(numeric, axis=0)).all()


@pytest.mark.parametrize(
    "parts",
    [
        [([1.1, -0.7, 0.7], [0.9, 0.9, 0.9])],
        [([0, 0.2, -0.2], [1.7, 0.7, 0.7])],
        [([-1.2, -0.9, 0.3], [0.8, 0.8, 0.8]), ([1.2, 0.9, -0.3], [0.8, 0.8, 0.8])],
    ],
    ids=["off centre", "elongated", "two"],
)
def test_lesions_are_found_without_tuning(small, parts):
    truth = sum(ellipsoid(small, *part) for part in parts)
    fit, estimates, _ = run(small, truth)
    points, volumes = small.system.points, small.system.volumes
    assert dice(truth, indicator(fit.shape, points).dense(len(points)), volumes) >= 0.85
    found = [estimates[name].value for name in small.optics.chromophores]
    np.testing.assert_allclose(found, BACKGROUND + CONTRAST, rtol=0.05)
    volume, *centroid = volume_and_centroid(truth, points, volumes)
    assert estimates["volume"].value == pytest.approx(volume, rel=0.12)
    np.testing.assert_allclose([estimates[axis].value for axis in "xyz"], centroid, atol=0.1)


def test_intervals_and_the_map_of_doubt(small):
    points = small.system.points
    truth = indicator(round_function(MIDDLE + 0.3, 1.0), points).dense(len(points))
    fit, estimates, probability = run(small, truth, sigma=None)
    assert fit.reason == "discrepancy" and fit.chi_square == pytest.approx(1, abs=0.25)
    for name, value in {"hbt": 40, "so2": 0.625, "volume": truth @ small.system.volumes}.items():
        half = (estimates[name].high - estimates[name].low) / 2
        assert abs(estimates[name].value - value) <= 1.7 * half <= 0.1 * value  # within 3.3 σ
    assert probability[truth == 1].min() > 0.95 and probability[truth == 0].max() < 0.05


def test_concentrations_stay_physical(small):
    fit, _, _ = run(small, ellipsoid(small, 0, [1, 1, 1]), contrast=np.array([8, 8, -0.2, 0.5]))
    assert fit.contrast[2] >= -0.15 and fit.contrast[3] <= 0.4


@pytest.mark.parametrize("sigma", [SIGMA, None])
def test_noise_alone_is_no_lesion(small, sigma):
    fit, estimates, probability = run(small, np.zeros(len(small.system.points)), sigma)
    assert fit.reason == "no lesion detected" and not probability.any()
    assert estimates["volume"].value == 0 and np.isnan(estimates["hbo2"].value)


def test_white_noise_is_told_from_errors_that_wavelengths_share():
    rng = np.random.default_rng(0)
    read = rng.random((80, 25)) > 0.1
    spectrum, noise = np.linspace(1, 3, 25), rng.standard_normal(read.shape)
    residual = noise + 5 * rng.standard_normal((80, 1)) * spectrum
    assert learn_correlation(noise, read, np.ones(read.shape)) is None
    correlation = learn_correlation(residual, read, np.ones(read.shape))
    whitened = correlation.remove((residual * read)[..., None])[..., 0]
    assert np.std(whitened[read]) == pytest.approx(1, abs=0.05)
    for mask in (read, np.ones_like(read)):
        assert white_level(residual, mask) == pytest.approx(1, abs=0.12)


def test_too_few_wavelengths_cannot_separate_chromophores():
    assert inseparable_pairs(paper_optics([700, 800, 900]))
    assert not inseparable_pairs(paper_optics(np.linspace(600, 1000, 25)))
