"""Correct each pair's reading for the mesh's discretisation error.

The error is measured once, against the same mesh with each tetrahedron cut in eight. On a mesh of 3
to 4 mm it is 1 to 2 %, differs from pair to pair, and grows with the absorption. Uncorrected, it
would be mistaken for fine detail in the tissue, and a fit would underestimate the absorption.
"""

from dataclasses import replace

import numpy as np

from hydot.arrays import Floats
from hydot.fem.body import Body, discretise
from hydot.geometry.mesh import Domain, refined
from hydot.memo import remembered
from hydot.physics.forward import POWERS, ForwardModel, Medium

SIGMAS = np.array([0.5, 2.0, 6.0])  # μa / κ in 1/cm², which spans breast from 650 to 1000 nm
SCATTERING = 9.0  # 1/cm; the error hardly depends on it, for a given σ
MOST_VERTICES = 60_000  # a larger mesh is fine enough as it is, and would be slow to refine
MOST_ERROR = 0.5  # in a log reading; past this the finer mesh is no guide either


def with_measured_error(body: Body, mesh: Domain, robin: float, threads: int = 1) -> Body:
    """The body, with offsets that bring a uniform tissue's readings to those of the finer mesh."""
    if len(mesh.points) > MOST_VERTICES:
        return body

    def measure() -> list[Floats]:
        return [matched(body, discretise(refined(mesh), body.probe), robin, threads).offsets]

    arrays = mesh.points, mesh.tetrahedra, mesh.dirichlet, body.probe.positions, body.probe.pairs
    return replace(body, offsets=remembered("mesh_error", (*arrays, robin), measure)[0])


def matched(body: Body, exact: Body, robin: float, threads: int = 1) -> Body:
    """The body, with offsets that bring a uniform tissue's readings to those of `exact`."""
    coarse, fine = (_log_readings(ForwardModel(x, robin), threads) for x in (body, exact))
    errors = np.where(
        np.abs(fine - coarse).max(axis=1, keepdims=True) < MOST_ERROR, fine - coarse, 0
    )
    offsets = np.linalg.solve(SIGMAS[:, None] ** POWERS, errors.T).T
    return replace(body, offsets=body.offsets + offsets)


def _log_readings(model: ForwardModel, threads: int) -> Floats:
    count, scattering = len(model.body.system.volumes), np.full(len(SIGMAS), SCATTERING)
    none = np.zeros((len(SIGMAS), 0)), np.zeros((0, count)), np.zeros(count)
    medium = Medium(SIGMAS / (3 * scattering), scattering, *none)
    return model.log_readings(medium, tolerance=1e-4, threads=threads)
