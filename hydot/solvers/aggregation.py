"""Coarse grids for multigrid: aggregates of vertices, and smoothed interpolation from them."""

import numpy as np
from numba import njit

from hydot.arrays import Ints
from hydot.solvers.kernels import TRANSFER_WIDTH, Csr, Transfer


@njit(cache=True, nogil=True)
def aggregate(pointers: Ints, columns: Ints) -> Ints:
    """Group each vertex of a graph with its neighbours (Vaněk, Mandel and Brezina, 1996)."""
    group = np.full(len(pointers) - 1, -1, dtype=np.int32)
    count = 0
    for i in range(len(group)):
        free = group[i] < 0
        for k in range(pointers[i], pointers[i + 1]):
            free = free and group[columns[k]] < 0
        if free:
            group[i] = count
            for k in range(pointers[i], pointers[i + 1]):
                group[columns[k]] = count
            count += 1
    seeded = group.copy()
    for i in range(len(group)):
        for k in range(pointers[i], pointers[i + 1]):
            if group[i] < 0:
                group[i] = seeded[columns[k]]
    return group


@njit(cache=True, nogil=True)
def smooth_aggregates(couplings: Csr, group: Ints, damping: float) -> Transfer:
    """Interpolation weights: one damped Jacobi step, cut to the largest few, summing to 1."""
    pointers, neighbours, strengths = couplings
    columns = np.zeros((len(group), TRANSFER_WIDTH), dtype=np.uint32)
    values = np.zeros((len(group), TRANSFER_WIDTH), dtype=np.float32)
    share = np.zeros(group.max() + 1)
    for i in range(len(group)):
        row = range(pointers[i], pointers[i + 1])
        total = 0.0
        for k in row:
            share[group[neighbours[k]]] += max(strengths[k], 0.0)
            total += max(strengths[k], 0.0)
        columns[i] = group[i]
        values[i, 0] = share[group[i]] + (1 / damping - 1) * total + 1e-20
        share[group[i]] = 0
        for slot in range(1, TRANSFER_WIDTH):
            for k in row:
                if share[group[neighbours[k]]] > values[i, slot]:
                    columns[i, slot] = group[neighbours[k]]
                    values[i, slot] = share[group[neighbours[k]]]
            share[columns[i, slot]] = 0
        for k in row:
            share[group[neighbours[k]]] = 0
        total = values[i].sum()
        for slot in range(TRANSFER_WIDTH):
            values[i, slot] /= total
    return columns, values
