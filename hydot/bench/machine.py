"""What this machine can do at best, and what the kernels ask of it."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from hydot.model.system import Family
from hydot.solvers import kernels
from hydot.solvers.block_cg import BlockCG, Operator
from hydot.solvers.lanes import WIDTH, block

T = TypeVar("T")


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The median wall time of `work`, and its last result."""
    seconds = []
    results: list[T] = []
    for _ in range(repeats):
        results.clear()
        start = time.perf_counter()
        results.append(work())
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds)), results[0]


def fastest(work: Callable[[], object], repeats: int) -> float:
    """The least wall time of `work`. A neighbour's load can hide a machine's limit for seconds."""
    return min(timed(work)[0] for _ in range(repeats))


def _on_each_thread(work: Callable[[Any], object], states: list[Any], repeats: int) -> float:
    with ThreadPoolExecutor(len(states)) as pool:
        return fastest(lambda: list(pool.map(work, states)), repeats)


def memory_bandwidth(threads: int) -> float:
    """GB/s of a += b on arrays far larger than any cache: two reads and a write."""
    pairs = [np.ones((2, 40_000_000)) for _ in range(threads)]
    seconds = _on_each_thread(lambda pair: np.add(pair[0], pair[1], out=pair[0]), pairs, 100)
    return threads * 3 * pairs[0][0].nbytes / seconds / 1e9


def multiply_rate() -> float:
    """Gflop/s of a large float64 matrix product."""
    matrix = np.random.default_rng(0).random((2, 2500, 2500))
    return 2 * 2500**3 / fastest(lambda: matrix[0] @ matrix[1], 30) / 1e9


def kernel_bandwidth(family: Family, threads: int, iterations: int = 20) -> float:
    """GB/s that whole iterations of the solver move, counting each array once for each pass."""
    operator = Operator.of(family)
    weights = operator.weights[:, np.arange(WIDTH) % len(family)].astype(np.float32, order="C")

    def iterate(cg: BlockCG) -> None:
        z, zero = cg.cycle.z[0], cg.cycle.zero
        for _ in range(iterations):
            cg.cycle.apply(weights, zero)
            kernels.turn(cg.correction, cg.direction, z, zero, zero)
            kernels.multiply(*operator.single, weights, cg.direction, z, block(1, np.float64))

    solvers = [BlockCG(operator) for _ in range(threads)]
    for cg in solvers:
        cg.cycle.r[0][:] = 1
    fine = operator.hierarchy.grids[0]
    matrices = [fine.lower, fine.upper, fine.couplings, fine.couplings]
    matrix_bytes = sum(array.nbytes for matrix in matrices for array in matrix)
    matrix_bytes += 2 * sum(array.nbytes for array in operator.hierarchy.transfers[0])
    # Reads and writes of a block: sweep 4, restrict 1, interpolate 2, sweep 3, turn 5, multiply 2.
    moved = matrix_bytes + 4 * fine.terms.nbytes + 17 * solvers[0].direction.nbytes
    return threads * iterations * moved / _on_each_thread(iterate, solvers, 20) / 1e9
