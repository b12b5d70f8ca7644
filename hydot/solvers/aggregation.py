"""Coarse grids for multigrid: aggregates of vertices, and smoothed interpolation from them."""

import numpy as np
from numba import njit

from hydot.arrays import Floats, Ints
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


@njit(cache=True, nogil=True, fastmath=True)
def galerkin(
    couplings: Csr, diagonal: Floats, transfer: Transfer, restriction: Csr, coarse: Csr
) -> tuple[Floats, Floats]:
    """Pᵀ K P, as the values of its couplings in the pattern of `coarse`, and its diagonal."""
    pointers, neighbours, strengths = couplings
    columns, shares = transfer
    count = len(coarse[0]) - 1
    values, coarse_diagonal = np.empty(len(coarse[1]), np.float32), np.empty(count)
    # A row of Pᵀ K is gathered first, so that each of its entries meets P only once.
    row, fine_row = np.zeros(count), np.zeros(len(diagonal))
    touched, seen = np.empty(len(diagonal) + 1, np.uint32), np.full(len(diagonal), -1, np.int32)
    for c in range(count):
        found = 0
        for r in range(restriction[0][c], restriction[0][c + 1]):
            i, share = restriction[1][r], restriction[2][r]
            fine_row[i] += share * diagonal[i]
            touched[found] = i
            found += seen[i] != c
            seen[i] = c
            for k in range(pointers[i], pointers[i + 1]):
                j = neighbours[k]
                fine_row[j] -= share * strengths[k]
                touched[found] = j
                found += seen[j] != c
                seen[j] = c
        for j in touched[:found]:
            for slot in range(TRANSFER_WIDTH):
                row[columns[j, slot]] += fine_row[j] * shares[j, slot]
            fine_row[j] = 0
        coarse_diagonal[c], row[c] = row[c], 0
        for k in range(coarse[0][c], coarse[0][c + 1]):
            values[k], row[coarse[1][k]] = -row[coarse[1][k]], 0
    return values, coarse_diagonal
