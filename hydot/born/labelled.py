"""The Born operator as `hydot.born_operator` returns it: for SciPy, with its axes named."""

import numpy as np
from numpy.typing import NDArray

from hydot.arrays import Floats, Ints
from hydot.born.operator import BornOperator
from hydot.lowrank.operator import LowRankOperator


class LabelledBorn(LowRankOperator):
    """What `born_operator` returns: a `LowRankOperator` that says what its rows and columns are.

    Row `p * len(wavelengths_nm) + w` belongs to the pair `pairs[p]` at `wavelengths_nm[w]`. Column
    `c` belongs to the mesh's vertex `vertices[c]`. Under the paper's settings the columns are not
    in the mesh's order, and a vertex on a Dirichlet face has none. `U` includes the scale of each
    row, so its columns are not orthonormal.

    Attributes:
        pairs (NDArray[str]): The ids of each pair's source and detector, with the shape (pair, 2).
        wavelengths_nm (Floats): The wavelengths in nm, with the shape (wavelength,).
        incident (Floats): The readings in the background, in 1/cm² for a source of unit power,
            with the shape (pair, wavelength).
        vertices (Ints): The number of each column's vertex, with the shape (column,). Vertices
            count from 0, among those that the mesh's elements use.
        points (Floats): The position of each column's vertex in cm, with the shape (column, 3).
    """

    def __init__(
        self,
        operator: BornOperator,
        pairs: NDArray[np.str_],
        wavelengths_nm: Floats,
        incident: Floats,
        vertices: Ints,
        points: Floats,
    ) -> None:
        super().__init__(operator.scale.reshape(-1, 1) * operator.U, operator.V)
        self.pairs, self.wavelengths_nm, self.incident = pairs, wavelengths_nm, incident
        self.vertices, self.points = vertices, points
