"""Where the entries of a symmetric finite-element matrix lie."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numba import njit

from hydot.arrays import Ints


class Pattern(NamedTuple):
    """The upper triangle in CSR form. Each row starts with its diagonal.

    `slots` (element, entry) says where each element's entries are added. Those of a Dirichlet
    unknown go to one spare slot at the end.
    """

    pointers: Ints
    columns: Ints
    slots: Ints

    @classmethod
    def of(cls, unknowns: Ints, size: int) -> "Pattern":
        """From each element's unknowns, among which the number `size` marks a Dirichlet one."""
        return cls(*_pattern(np.ascontiguousarray(unknowns, np.int32), size))

    @property
    def rows(self) -> Ints:
        return np.repeat(np.arange(len(self.pointers) - 1, dtype=np.int32), np.diff(self.pointers))

    def off_diagonal(self, kept: np.ndarray | bool = True) -> sp.csr_array:
        """Both triangles of the `kept` entries, with each one's slot as its value."""
        slots = np.arange(len(self.columns), dtype=np.int32) * np.int32(kept)
        slots[self.pointers[:-1]] = 0
        size = len(self.pointers) - 1
        upper = sp.csr_array((slots, self.columns, self.pointers), (size, size))
        return sp.csr_array(upper + upper.T)  # the sum drops the zeros


@njit(cache=True, nogil=True)
def _pattern(unknowns: Ints, size: int) -> tuple[Ints, Ints, Ints]:
    elements, count = unknowns.shape
    starts = np.zeros(size + 3, np.int64)
    for unknown in unknowns.ravel():
        starts[unknown + 2] += 1
    starts = np.cumsum(starts)
    incident = np.empty(unknowns.size, np.int64)  # flat places in `unknowns`, grouped by unknown
    for place, unknown in enumerate(unknowns.ravel()):
        incident[starts[unknown + 1]] = place
        starts[unknown + 1] += 1

    slots = np.full((elements, count * (count + 1) // 2), -1, np.int32)
    pointers, columns = np.zeros(size + 1, np.int32), np.empty(slots.size, np.int32)
    slot_of, filled = np.full(size, -1, np.int32), 0
    for row in range(size):
        first = filled
        columns[first], slot_of[row] = row, first
        filled += 1
        for place in incident[starts[row] : starts[row + 1]]:
            e, i = divmod(place, count)
            for j in range(count):
                column = unknowns[e, j]
                if row <= column < size:
                    if slot_of[column] < first:
                        columns[filled], slot_of[column] = column, filled
                        filled += 1
                    low, high = min(i, j), max(i, j)
                    slots[e, low * count - low * (low + 1) // 2 + high] = slot_of[column]
        pointers[row + 1] = filled
    flat = slots.ravel()
    for k in range(len(flat)):
        if flat[k] < 0:
            flat[k] = filled
    return pointers, columns[:filled].copy(), slots
