"""Our compression against a blocked randomized SVD, and our cost against the wavelength count."""

from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from hydot.bench import machine
from hydot.bench.machine import timed
from hydot.born.compression import compress_born
from hydot.born.operator import BornOperator, row_errors
from hydot.born.rows import born_block
from hydot.io import stored
from hydot.lowrank.gram import gram_svd
from hydot.lowrank.randomized import randomized_svd
from hydot.model.system import Family
from hydot.solvers import solve_fields
from hydot.solvers.problem import Field, Problem

BASELINE_BLOCK = 256
PROBES = 64


def against_randomized_svd(
    problem: Problem, paths: list[str], tolerance: float, seed: int, threads: int
) -> dict[str, Any]:
    """Both sides start from the files of fields, and compress the equilibrated matrix."""
    pairs, volumes = problem.probe.pairs, problem.family.system.volumes
    rng = np.random.default_rng(seed)
    reading, fields = timed(lambda: stored.read_fields(paths), 3)
    seconds, ours = timed(lambda: compress_born(problem, fields, tolerance, threads=threads))
    forming, H = timed(lambda: born_block(fields, pairs, volumes, ours.scale))
    fields.clear()

    omega = rng.standard_normal((H.shape[1], PROBES))
    missed = np.linalg.norm(H @ omega - ours.U @ (ours.V @ omega)) / np.sqrt(PROBES)
    norm, rank = float(np.linalg.norm(H)), len(ours.V)
    factoring, theirs = timed(lambda: randomized_svd(H, tolerance * norm, rng, BASELINE_BLOCK))
    record = {"benchmark": "compress_vs_randsvd", "ours_s": reading + seconds}
    record |= {"baseline_s": reading + forming + factoring, "error": missed / norm}
    return {**record, "note": f"rank {rank} against {theirs.rank}"}


def against_fewer_wavelengths(
    many: Problem, few: Problem, tolerance: float, threads: int
) -> dict[str, Any]:
    """The two counts take turns, so that a drift in the machine's speed hits both."""

    def whole(problem: Problem) -> tuple[list[Field], BornOperator]:
        with threadpool_limits(1):
            fields = solve_fields(problem, threads=threads)
        return fields, compress_born(problem, fields, tolerance, threads=threads)

    fields, operator = whole(many)
    errors, norms = row_errors(operator, fields, many.probe.pairs, many.family.system.volumes)
    del fields, operator
    times = np.median(
        [[timed(lambda: whole(many))[0], timed(lambda: whole(few))[0]] for _ in range(3)], axis=0
    )
    record = {"benchmark": "wavelengths_200_vs_25", "ours_s": times[0], "baseline_s": times[1]}
    note = f"ours_s is at {len(many.family)} wavelengths and baseline_s at {len(few.family)}"
    return {**record, "error": np.linalg.norm(errors) / np.linalg.norm(norms), "note": note}


def roofline(family: Family, rank: int, threads: int) -> list[dict[str, Any]]:
    """A merge's flops are those of its products; its time includes the eigenvalue problem."""
    rng, columns = np.random.default_rng(0), len(family.system.volumes)
    decay = np.geomspace(1, 1e-7, rank)[:, None] / np.sqrt(columns)
    children = [decay * rng.standard_normal((rank, columns)) for _ in range(2)]
    merge = partial(gram_svd, children, 1e-6, orthogonal=True)
    flops = 2 * columns * rank * (rank + 2 * merge().rank)
    seconds = machine.fastest(merge, 3)
    rows = [
        (
            "solver iteration",
            "GB/s",
            machine.kernel_bandwidth(family, threads),
            machine.memory_bandwidth(threads),
        ),
        (
            f"merge of two blocks of rank {rank}",
            "Gflop/s",
            flops / seconds / 1e9,
            machine.multiply_rate(),
        ),
    ]
    return [
        {
            "kernel": name,
            "unit": unit,
            "achieved": ours,
            "machine": limit,
            "share": ours / limit,
        }
        for name, unit, ours, limit in rows
    ]
