"""Rows of the Born matrix H: −φ_source φ_detector v, ordered by pair and then by wavelength."""

from collections.abc import Iterator
from typing import Any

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


class BornEntries:
    """The block of `born_block`, a row or a column at a time. It counts what it evaluates."""

    def __init__(self, fields: Fields, pairs: Ints, volumes: Floats, scale: Floats) -> None:
        self.ends = [(fields[source], fields[detector]) for source, detector in pairs]
        self.volumes, self.scale = volumes, scale
        self.shape, self.evaluated = (scale.size, len(volumes)), 0

    def __getitem__(self, index: Any) -> Floats:
        if isinstance(index, tuple):
            at = np.array(index[1:])
            products = np.array([source.at(at) * detector.at(at) for source, detector in self.ends])
            entries = (-self.volumes[at] * products[..., 0] / self.scale).ravel()
        else:
            pair, wavelength = divmod(index, self.scale.shape[1])
            source, detector = (field.values(wavelength) for field in self.ends[pair])
            entries = -self.volumes * source * detector / self.scale[pair, wavelength]
        self.evaluated += len(entries)
        return entries
