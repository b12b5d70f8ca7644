"""The one forward model: against the closed form, a direct solve and finite differences."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from hydot.fem.body import discretise
from hydot.physics.derivatives import Light
from hydot.physics.forward import ForwardModel, Medium
from scipy.sparse.linalg import spsolve

from closed_form import slab_fluence
from conftest import BACKGROUND, paper_optics
from hydot.geometry.probe import probe_from_pairs
from hydot.geometry.slab import slab_mesh
from hydot.physics.modulation import Columns

OPTICS = paper_optics([660, 800, 930])


def model_of(size, element, source, places, **options):
    probe, order = probe_from_pairs(np.tile(source, (len(places), 1)), np.array(places))
    body = discretise(slab_mesh(np.array(size), element), probe)
    medium = Medium.of(OPTICS, BACKGROUND, len(body.spacing))
    return ForwardModel(body, OPTICS.robin, **options), medium, order


def test_readings_on_a_3_mm_slab_match_the_closed_form():
    offsets, depth = np.array([0.05, 1.0, 2.0, 3.0]), 0.13
    source, ways = np.array([4.1, 3.95, 4 - depth]), ((0, 1), (0.7071, 0.7071))
    places = [(source[0] + r * x, source[1] + r * y, depth) for r in offsets for x, y in ways]
    model, medium, order = model_of([9.6, 9.6, 4], 0.3, source, places, alpha=0.5)
    rho, kappas = offsets.repeat(2)[order], 1 / (3 * medium.scattering + 1.5 * medium.absorption)
    for found, mua, kappa in zip(model.readings(medium).T, medium.absorption, kappas, strict=True):
        truth = slab_fluence(rho, depth, 4 - depth, 4, mua, kappa, OPTICS.robin, 1500)
        np.testing.assert_allclose(found, truth, rtol=0.05)


def bump(model, centre):
    return np.exp(-np.sum((model.body.system.points - centre) ** 2, axis=1))


def small_model():
    places = [(2, 2.5, 0.1), (3.2, 3, 0.1), (3.9, 2.5, 2.9)]
    return model_of([5, 5, 3], 0.3, [2.2, 2.4, 2.9], places, alpha=0.5, depth=0.1)[:2]


def test_varying_scattering_against_a_direct_solve_with_varying_kappa():
    model, plain = small_model()
    model, t = replace(model, alpha=0.0, depth=None), 0.5 * bump(model, [2.5, 2.5, 1.5])
    body, system = model.body, model.body.system

    def direct(t):
        kappa, coupling = (
            np.exp(-t) / (3 * plain.scattering[1]),
            sp.triu(system.stiffness, 1).tocoo(),
        )
        coupling.data = coupling.data * (kappa[coupling.row] + kappa[coupling.col]) / 2
        K = sp.csr_array(coupling + coupling.T)
        diagonal = (plain.absorption[1] + body.surface / (2 * OPTICS.robin)) * system.volumes
        fields = spsolve(K + sp.diags_array(diagonal - K.sum(axis=1)), body.loads.toarray().T)
        return (body.loads @ fields)[tuple(body.probe.pairs.T)]

    found = model.readings(replace(plain, log_scattering=t)) / model.readings(plain)
    np.testing.assert_allclose(np.log(found[:, 1]), np.log(direct(t) / direct(0 * t)), rtol=0.03)


@pytest.mark.parametrize("by", ["absorption", "scattering", "bulk absorption", "bulk scattering"])
def test_derivatives_against_finite_differences(by):
    """Of continuous light at three wavelengths, and of one's amplitude and phase at 200 MHz."""
    model, plain = small_model()
    optics = OPTICS.on(Columns.of([660, 800, 930, 800], [0, 0, 0, 200]), 1.37)
    plain = Medium.of(optics, BACKGROUND, len(plain.log_scattering))
    lesion, change = bump(model, [2.5, 2.5, 1.5]), bump(model, [3, 2.5, 1.9])
    medium = replace(plain.with_lesion(lesion, plain.absorption), log_scattering=0.2 * lesion)
    moved = {
        "absorption": lambda h: medium.with_lesion(h * change, plain.absorption),
        "scattering": lambda h: replace(medium, log_scattering=0.2 * lesion + h * change),
        "bulk absorption": lambda h: replace(medium, absorption=(1 + h) * plain.absorption),
        "bulk scattering": lambda h: replace(medium, scattering=(1 + h) * plain.scattering),
    }[by]
    jacobian = Light.solve(model, medium, np.eye(5)).jacobian(np.arange(len(change)))
    if by == "absorption":
        found = jacobian.by_absorption(plain.absorption[:, None], change[:, None])[:, :, 0]
    elif by == "scattering":
        found = jacobian.by_scattering(change[:, None])
    else:
        found = jacobian.between(medium, [moved(1e-5)]) / 1e-5
    more, less = (model.log_readings(moved(h), tolerance=1e-9) for h in (0.01, -0.01))
    truth = (more - less) / 0.02
    errors = np.linalg.norm(found[..., 0] - truth, axis=0) / np.linalg.norm(truth, axis=0)
    assert errors.max() < (0.02 if by == "absorption" else 0.03)
