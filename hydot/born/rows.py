"""Rows of the Born matrix H: −φ_source φ_detector v, ordered by pair and then by wavelength."""

from collections.abc import Iterator

import numpy as np

from hydot.arrays import Floats, Ints
from hydot.solvers.problem import Fields


def pair_rows(fields: Fields, pairs: Ints, volumes: Floats) -> Iterator[Floats]:
    """Each pair's (wavelength, unknown) block in turn."""
    source, incident = None, volumes
    for pair in pairs:
        if pair[0] != source:
            source, incident = pair[0], fields[pair[0]].values() * -volumes
        block = fields[pair[1]].values()
        block *= incident
        yield block


def born_block(fields: Fields, pairs: Ints, volumes: Floats, scale: Floats) -> Floats:
    """The rows of `pairs` as one matrix, each divided by its `scale` (pair, wavelength)."""
    block = np.empty((*scale.shape, len(volumes)))
    for k, rows in enumerate(pair_rows(fields, pairs, volumes)):
        np.divide(rows, scale[k, :, None], out=block[k])
    return block.reshape(-1, len(volumes))


def born_product(fields: Fields, pairs: Ints, volumes: Floats, shape: Floats) -> Floats:
    """H @ shape as (pair, wavelength), uncompressed, from the columns where `shape` is not zero."""
    support = np.flatnonzero(shape)
    weights = -(volumes * shape)[support]
    return np.array([(fields[s].at(support) * fields[d].at(support)) @ weights for s, d in pairs])
