"""What the accurate model adds to the rough one's log readings, from a few of the wavelengths.

The difference is smooth in the tissue's optics. So it is solved for at some wavelengths and
interpolated to the others, until solving at further ones no longer changes it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hydot.arrays import Complexes, Floats, Ints
from hydot.physics.modulation import wrapped
from hydot.solvers.kriging import Kriging

ROUND = 2  # wavelengths that are solved at a time
SLIGHT = 2e-3  # of a log reading
LENGTH = 8.0  # the change of the log readings over which the difference keeps its trend
NOISE = 3e-5
Judge = Callable[[Complexes], bool]


class Correction(NamedTuple):
    values: Complexes  # (pair, amplitude): to add to the logarithms of the rough readings
    rough: Complexes  # those logarithms, in the tissue that it was made for
    solved: Ints  # the amplitudes that were solved for, and not interpolated

    @property
    def logarithms(self) -> Complexes:
        """Of the accurate readings in that tissue."""
        return self.rough + self.values


def is_slight(changes: Complexes) -> bool:
    return bool(np.abs(changes).max() <= SLIGHT)


def corrected(
    exact: Callable[[Ints], Complexes],
    rough: Complexes,
    bulk: Floats,
    frequencies: Floats,
    base: Correction | None,
    is_settled: Judge,
) -> Correction:
    """`exact` gives the accurate logarithms (pair, column) of some columns.

    `bulk` (property, column) and `rough` say how alike the columns are. Only the change from
    `base` is interpolated.
    `is_settled` gets what the last round has changed, as (pair, amplitude).
    """
    values = np.zeros_like(rough) if base is None else base.values.copy()
    places = np.vstack([bulk, np.nan_to_num(rough.real) / np.sqrt(len(rough))]).T
    solved = []
    for frequency in np.unique(frequencies):
        own = np.flatnonzero(frequencies == frequency)
        kriging = Kriging(places[own] / LENGTH, NOISE)
        order = kriging.order(len(own))
        change, found = np.zeros_like(values), np.zeros_like(values[:, :0])
        for count in range(0, len(own), ROUND):
            new, known = own[order[count : count + ROUND]], order[: count + ROUND]
            found = np.hstack([found, _principal(exact(new) - rough[:, new] - values[:, new])])
            last = change.copy()
            change[:, own] = found @ kriging.weights(known)
            change[:, own[known]] = found
            if is_settled(change - last):
                break
        values += change
        solved.append(own[known])
    return Correction(values, rough, np.concatenate(solved))


def _principal(logarithms: Complexes) -> Complexes:
    """With phases from −π to π, and with 0 where there is no rough reading."""
    if np.iscomplexobj(logarithms):
        logarithms = logarithms.real + 1j * wrapped(logarithms.imag)
    return np.nan_to_num(logarithms)
