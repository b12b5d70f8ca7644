"""How uᵀ A v changes with κ and μa at each node, for sixteen pairs of fields at once.

This is the transpose of the assembly, and so the heart of every derivative.
"""

from functools import cache

import numpy as np
import scipy.sparse as sp

from hydot.arrays import Floats, Ints
from hydot.fem.elements import Element
from hydot.fem.space import Space
from hydot.solvers.kernels import ZERO, Csr, add_row, kernel
from hydot.solvers.lanes import WIDTH, block, load, store
from hydot.solvers.multigrid import csr_arrays


def products(space: Space, node_count: int, u: Floats, v: Floats) -> tuple[Floats, Floats]:
    """∫ ψ ∇u·∇v and ∫ ψ u v for each node's hat function ψ, each as (node, column).

    `u` and `v` are real, and (unknown + 1, column) with a last row of zeros.
    """
    dtype, parts = u.dtype, []
    moments, weights = space.element.moments.astype(dtype), space.weights.astype(dtype, copy=False)
    mesh = weights, space.nodes, space.unknowns
    for first in range(0, u.shape[1], WIDTH):
        count = min(WIDTH, u.shape[1] - first)
        fields = block(len(u), dtype), block(len(u), dtype)
        for lanes, values in zip(fields, (u, v), strict=True):
            lanes[:, :count] = values[:, first : first + count]
        found = block(node_count, dtype), block(node_count, dtype)
        scratch = block(space.element.mass.shape[1], dtype)
        _products(*_tensors(space.element, dtype), moments, *mesh, *fields, scratch, *found)
        parts.append([x[:, :count] for x in found])
    by_kappa, by_absorption = map(np.hstack, zip(*parts, strict=True))
    return by_kappa, by_absorption


@cache
def _tensors(element: Element, dtype: type) -> tuple[Csr, Csr]:
    stiffness = element.stiffness.reshape(-1, element.mass.shape[1])
    return csr_arrays(sp.csr_array(stiffness), dtype), csr_arrays(sp.csr_array(element.mass), dtype)


@kernel
def _products(
    stiffness: Csr,
    mass: Csr,
    moments: Floats,
    weights: Floats,
    nodes: Ints,
    unknowns: Ints,
    u: Floats,
    v: Floats,
    entries: Floats,
    by_kappa: Floats,
    by_absorption: Floats,
) -> None:
    zero = ZERO * load(u, 0)
    for e in range(len(unknowns)):
        k = 0
        for i in range(unknowns.shape[1]):
            a, b = load(u, unknowns[e, i]), load(v, unknowns[e, i])
            store(entries, k, a * b)
            k += 1
            for j in range(i + 1, unknowns.shape[1]):
                store(entries, k, a * load(v, unknowns[e, j]) + b * load(u, unknowns[e, j]))
                k += 1
        for m in range(len(moments)):
            total = zero
            for edge in range(6):
                total = total + weights[e, edge] * add_row(zero, stiffness, 6 * m + edge, entries)
            for corner in range(4):
                node = nodes[e, corner]
                store(by_kappa, node, load(by_kappa, node) + moments[m, corner] * total)
        for corner in range(4):
            node, value = nodes[e, corner], weights[e, 6] * add_row(zero, mass, corner, entries)
            store(by_absorption, node, load(by_absorption, node) + value)
