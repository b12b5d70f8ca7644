"""Our fields against three baselines, in one process and on the same cores."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from hydot.arrays import Floats
from hydot.bench import peers
from hydot.bench.machine import repeated, speed_row, timed
from hydot.fem.assembly import assemble
from hydot.fem.loads import point_loads
from hydot.geometry.mesh import Mesh
from hydot.physics.modulation import Columns
from hydot.physics.setup import Setup
from hydot.solvers import solve_fields
from hydot.solvers.problem import Field, Problem, readings
from hydot.solvers.readings import source_readings
from hydot.solvers.recycled_gmres import shifted_systems, solve_load

REPEATS, GMRES_REPEATS = 5, 3
REDBIRD_WAVELENGTHS = 4
MHZ = 100


def against_baselines(
    model: Setup,
    mesh: Mesh,
    gmres: dict[str, Any],
    ks: Sequence[int],
    with_peers: bool,
    refractive_index: float,
    threads: int,
) -> list[dict[str, Any]]:
    """Rows of speed.csv."""
    problem = model.problem
    solve_fields(problem, [0])  # loads the compiled code, as the baselines load theirs

    def ours() -> tuple[Floats, list[Field]]:
        """Timed anew beside each baseline, since a shared machine's speed drifts."""
        with threadpool_limits(1):
            return repeated(lambda: solve_fields(problem, threads=threads), REPEATS)

    baseline = _recycled_gmres(problem, gmres, ks, threads)
    (seconds, fields), error = ours(), np.nan
    sides = {"fields_vs_recycled_gmres": (seconds, *baseline)}
    if with_peers:
        baseline, error = _pardiso(problem, fields)
        sides["fields_vs_direct"] = ours()[0], *baseline
        assembly = timed(lambda: point_loads(mesh, assemble(mesh), problem.probe.positions))[0]
        baseline = _redbird(model, mesh, refractive_index)
        sides["fields_vs_redbirdpy"] = assembly + ours()[0], *baseline
    rows = [speed_row(name, a, b, error, note) for name, (a, b, note) in sides.items()]
    if with_peers:
        rows.append(_modulated(model, mesh, refractive_index, threads, assembly))
    return rows


def _modulated(
    model: Setup, mesh: Mesh, refractive_index: float, threads: int, assembly: float
) -> dict[str, Any]:
    """The error is that of the readings at the first and the last wavelength."""
    plain, rate = model.problem, Columns.of(np.ones(1), MHZ).rates(refractive_index)[0]
    shifts = plain.family.shifts + 0j
    shifts[:, 0] += rate / plain.family.diffusion / plain.family.maps[0].mean()
    problem = replace(plain, family=replace(plain.family, shifts=shifts))
    solve_fields(problem, [0])
    with threadpool_limits(1):
        seconds, fields = repeated(lambda: solve_fields(problem, threads=threads), REPEATS)
    ends = np.array([0, len(shifts) - 1])
    exact = source_readings(replace(problem, family=problem.family.subset(ends)), method="direct")
    error = np.abs(readings(fields, problem.loads, problem.probe.pairs)[:, ends] / exact - 1).max()
    theirs, note = _redbird(model, mesh, refractive_index, MHZ)
    return speed_row(
        "modulated_vs_redbirdpy", assembly + seconds, theirs, error, f"{MHZ} MHz; {note}"
    )


def _recycled_gmres(
    problem: Problem, gmres: dict[str, Any], ks: Sequence[int], threads: int
) -> tuple[Floats, str]:
    """One optode on each core at once, for each k; the best is scaled to all optodes."""
    count = problem.loads.shape[0]
    loads = problem.loads[np.linspace(0, count - 1, threads).astype(int)].toarray()
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        ilu, systems = timed(
            lambda: shifted_systems(problem.family, gmres["fill_factor"], gmres["drop_tol"])
        )
        systems.preconditioner.solve(loads[0])

        def solve(k: int) -> float:
            runs = pool.map(lambda b: solve_load(systems, b, k, 1e-8, gmres["restart"]), loads)
            return float(np.mean([run[1].iterations for run in runs]))

        k = min(ks, key=lambda k: timed(lambda: solve(k))[0])
        seconds, iterations = repeated(lambda: solve(k), GMRES_REPEATS)
    note = f"k = {k}, {iterations:.0f} iterations an optode; {len(loads)} of {count} optodes timed"
    return ilu + seconds * count / len(loads), note


def _pardiso(problem: Problem, fields: list[Field]) -> tuple[tuple[Floats, str], float]:
    """Its time for every wavelength, and our worst row or reading against its solutions."""
    (sources, detectors), volumes = problem.probe.pairs.T, problem.family.system.volumes
    seconds, worst, solutions = 0.0, 0.0, peers.pardiso_fields(problem)
    for j in range(len(problem.family)):
        spent, exact = timed(lambda: next(solutions))
        seconds += spent
        with threadpool_limits(1):
            found = np.vstack([field.values(slice(j, j + 1)) for field in fields])
        for s, d in zip(sources, detectors, strict=True):
            row = exact[s] * exact[d] * volumes
            error = found[s] * found[d] * volumes - row
            worst = max(worst, np.sqrt(np.sum(error**2) / np.sum(row**2)))
        read = [(problem.loads @ phi[problem.probe.sources].T) for phi in (found, exact)]
        at = detectors, np.searchsorted(problem.probe.sources, sources)
        worst = max(worst, np.abs(read[0][at] / read[1][at] - 1).max())
    return (np.array([seconds]), "Cholesky; every wavelength timed"), worst


def _redbird(
    model: Setup, mesh: Mesh, refractive_index: float, mhz: float = 0
) -> tuple[Floats, str]:
    optics = model.optics
    setup, theirs = timed(
        lambda: peers.redbird_model(mesh, model.problem.probe, refractive_index, mhz)
    )
    absorption, count = optics.extinction @ model.background[:, 0], len(optics.wavelengths)
    times = [
        timed(partial(peers.redbird_readings, theirs, absorption[j], optics.diffusion[j]))[0]
        for j in np.linspace(0, count - 1, REDBIRD_WAVELENGTHS).astype(int).tolist()
    ]
    note = f"the fastest of {len(times)} wavelengths, times {count}; both sides assemble"
    return np.array([setup + min(times) * count]), note
