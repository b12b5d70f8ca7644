"""Every wavelength of some optodes by conjugate gradients, from the fields of a medium nearby.

A fit solves the same few wavelengths again and again. Starting each from its last solution takes
fewer iterations than a reduced basis does from cold.
"""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from hydot.arrays import Floats, Ints
from hydot.solvers.block_cg import Operator, with_parts
from hydot.solvers.complex_cg import solver_for
from hydot.solvers.lanes import WIDTH
from hydot.solvers.problem import Problem

WATCHED = 24  # of an optode's partners, from the nearest to the farthest


def improve(problem: Problem, fields: Floats, tolerances: Floats, threads: int = 1) -> None:
    """Iterate on `fields` (unknown, optode, wavelength) in place.

    An optode is done when a step changes its field at each partner by less than its tolerance.
    """
    family, loads, probe = problem.family, problem.loads, problem.probe
    operator, local = Operator.of(family), threading.local()
    peaks, watched = loads.argmax(axis=1), np.empty((WATCHED, loads.shape[0]), int)
    for optode, position in enumerate(probe.positions):
        partners = probe.partners(optode)
        order = np.argsort(np.linalg.norm(probe.positions[partners] - position, axis=1))
        watched[:, optode] = peaks[
            partners[order[np.linspace(0, len(order) - 1, WATCHED, dtype=int)]]
        ]
    flat = fields.reshape(len(fields), -1)

    def solve_block(start: int) -> None:
        if not hasattr(local, "cg"):
            local.cg = solver_for(operator)
        own = flat[:, start : start + WIDTH]
        columns: Ints = np.minimum(start + np.arange(WIDTH), flat.shape[1] - 1)
        optodes, wavelengths = np.divmod(columns, len(family))
        kappa = family.diffusion[wavelengths].astype(np.float32)
        for x, part in with_parts(local.cg.x, own if own.shape[1] == WIDTH else flat[:, columns]):
            x[:] = part * kappa

        def size(step: Floats, x: Floats) -> float:
            return float(np.max(np.abs(step) / (np.abs(x) + 1e-30) / tolerances[optodes]) * least)

        least = tolerances[optodes].min()
        local.cg.solve(loads[optodes], wavelengths, watched[:, optodes], size, least)
        for x, part in with_parts(local.cg.x, own):
            part[:] = (x / kappa)[:, : own.shape[1]]

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(solve_block, range(0, flat.shape[1], WIDTH)))
