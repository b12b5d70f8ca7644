"""`Light.jacobian` against differences of the readings, and against its own transpose."""

import numpy as np
import pytest

import hydot

SLAB = hydot.Mesh.slab([40, 40, 20], 5, unit="mm")
LAYERS = np.where(SLAB.centroids[:, 2] < 10, "upper", "lower")
PROBE = hydot.Probe([[12, 20, 0], [21, 11, 0], [20, 25, 20]], [[28, 21, 0], [24.5, 27, 0]])


def tissue(mesh, rng):
    """By vertex and wavelength, with each property varying by a third."""
    waves = np.sin(mesh.points @ rng.normal(0, 0.15, (3, 4)))
    return {"mua": 0.008 * (1 + waves[:, :2] / 3), "musp": 0.9 * (1 + waves[:, 2:] / 3)}


def logarithms(light):
    values = np.log(light.readings.values).ravel()
    return np.r_[values.real, -values.imag] if np.iscomplexobj(values) else values


@pytest.mark.parametrize(
    ("mhz", "elements", "options"),
    [
        (0, "quadratic", {}),
        (150, "quadratic", {"regions": LAYERS, "dirichlet": lambda x: x[:, 0] == 0}),
        (0, "linear", {"regions": LAYERS}),
        ([0, 150], "linear", {"dirichlet": lambda x: x[:, 0] == 0}),
    ],
)
def test_both_jacobians_are_the_derivatives_of_the_readings(mhz, elements, options):
    mesh, rng = hydot.Mesh(SLAB.points, SLAB.cells, unit="mm", **options), np.random.default_rng(0)
    model = hydot.Model(mesh, PROBE, [830, 690], mhz, elements=elements, tolerance=1e-10)
    given = tissue(mesh, rng)
    light = model.solve(**given)
    for name, values in given.items():
        jacobian, change = light.jacobian(name), 1e-4 * values * rng.standard_normal(values.shape)
        more, less = (model.solve(**given | {name: values + x}) for x in (change, -change))
        found, differences = jacobian @ change.ravel(), (logarithms(more) - logarithms(less)) / 2
        for own, truth in zip(found.reshape(-1, 12), differences.reshape(-1, 12), strict=True):
            assert np.linalg.norm(own - truth) < 1e-4 * np.linalg.norm(truth)

        weights = rng.standard_normal(len(found))
        assert (jacobian.T @ weights) @ change.ravel() == pytest.approx(weights @ found, rel=1e-8)
        by_rows = np.einsum("pwv,vw->pw", jacobian.rows(), change).ravel()
        np.testing.assert_allclose(
            np.r_[by_rows.real, -by_rows.imag][: len(found)], found, atol=1e-12
        )


def test_the_derivative_holds_for_an_optode_that_lies_on_a_face():
    """With κ = 1/3 mm, each optode is exactly one layer of the refined lattice deep."""
    mesh = hydot.Mesh.slab([40, 40, 20], 4, unit="mm")
    model = hydot.Model(mesh, PROBE, [800], tolerance=1e-10, absorption_in_kappa=0)
    more, less = (logarithms(model.solve(0.01, musp)) for musp in (1.0001, 0.9999))
    found = model.solve(0.01, 1).jacobian("musp") @ np.ones(len(mesh.points))
    np.testing.assert_allclose(found, (more - less) / 2e-4, rtol=1e-3)
