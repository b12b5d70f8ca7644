"""Many blocks stacked one above the other, each thinned to its rank within patches of columns.

A source's rows have their whole rank only near that source. So columns are grouped by which blocks
are strong in them, and in such a patch a block needs less than half of its rows.
"""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

from hydot.arrays import Floats, Ints
from hydot.lowrank.factors import rank_within

PATCH = 2048  # columns, at most
Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Patch:
    """In these columns, the stack is nearly blockdiag(bases) @ rows."""

    columns: Ints
    bases: list[Floats]  # orthonormal, one for each block
    rows: Floats
    energies: Floats  # of those rows
    dropped: float  # the squared error

    @property
    def edges(self) -> list[int]:
        return np.cumsum([0, *(basis.shape[1] for basis in self.bases)]).tolist()

    def fold(self, U: Floats) -> Floats:
        """blockdiag(bases)ᵀ U."""
        parts = np.split(U, np.cumsum(list(map(len, self.bases)))[:-1])
        return np.vstack([basis.T @ part for basis, part in zip(self.bases, parts, strict=True)])


def thin(blocks: Sequence[Floats], allowed: float) -> list[Patch]:
    """`allowed` is the squared error for each column."""
    strengths = np.log(np.array([np.einsum("ij,ij->j", x, x) for x in blocks], float) + 1e-300)

    def patch(columns: Ints) -> Patch:
        rows = np.empty((sum(map(len, blocks)), len(columns)))
        bases, kept, dropped, end = [], [], 0.0, 0
        for block in blocks:
            part = block.take(columns, axis=1).astype(float, copy=False)
            energies, vectors = np.linalg.eigh(part @ part.T)
            energies = np.abs(energies[::-1])
            rank, lost = rank_within(energies, allowed * len(columns) / len(blocks))
            bases.append(np.ascontiguousarray(vectors[:, ::-1][:, :rank]))
            np.matmul(bases[-1].T, part, out=rows[end : end + rank])
            kept.append(energies[:rank])
            dropped, end = dropped + lost, end + rank
        return Patch(columns, bases, rows[:end], np.concatenate(kept), dropped)

    return side_by_side(patch, _bisect(strengths, np.arange(strengths.shape[1])))


def add_gram(gram: Floats, patches: list[Patch]) -> None:
    """Add the lower triangle of the thinned stack's Gram matrix."""
    edges = np.cumsum([0, *map(len, patches[0].bases)]).tolist()
    inner = side_by_side(lambda patch: (patch.rows @ patch.rows.T, patch.edges), patches)

    def add_rows(k: int) -> None:
        total = np.zeros((edges[k + 1], edges[k + 1] - edges[k]))
        for patch, (local, ends) in zip(patches, inner, strict=True):
            half = local[: ends[k + 1], ends[k] : ends[k + 1]] @ patch.bases[k].T
            for j, basis in enumerate(patch.bases[: k + 1]):
                total[edges[j] : edges[j + 1]] += basis @ half[ends[j] : ends[j + 1]]
        gram[edges[k] : edges[k + 1], : edges[k + 1]] += total.T

    side_by_side(add_rows, reversed(range(len(edges) - 1)))


def side_by_side(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """On the threads that BLAS may use, since it shares small products out badly."""
    pools = (pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")
    with ThreadPoolExecutor(min(pools, default=1)) as threads, threadpool_limits(1):
        return list(threads.map(work, items))


def _bisect(strengths: Floats, columns: Ints) -> list[Ints]:
    """Halve the columns, again and again, by the block whose strength varies most in them."""
    if len(columns) <= PATCH:
        return [np.sort(columns)]
    here = strengths[:, columns]
    halves = np.array_split(columns[np.argsort(here[np.argmax(here.var(axis=1))])], 2)
    return [patch for half in halves for patch in _bisect(strengths, half)]
