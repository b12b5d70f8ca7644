"""`hydot.Probe`: sources and detectors on the skin, and the pairs that are read."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hydot.arguments import real_array
from hydot.arrays import Bools, Floats, Ints
from hydot.errors import InputError
from hydot.formats.notes import warning_of_notes
from hydot.formats.optodes import Optodes, linked_pairs, read_linked_optodes, stated_unit
from hydot.settings.physical import CENTIMETRES


class Probe:
    """Sources and detectors, and the pairs of them that are read.

    Positions are on the skin, in the unit of the mesh that the probe is used with. A `Model` moves
    each to the nearest point of the mesh's surface, which must be within 5 mm.

    Args:
        sources: Their positions with the shape (source, 3), or a mapping from ids to positions.
        detectors: Likewise.
        pairs: The numbers of each pair's source and detector, counted from 0, with the shape
            (pair, 2). By default each source is read by every detector, source by source.
        source_fwhm: The width of the beams. Only 0, a point, is supported.

    Attributes:
        sources (Floats): The sources' positions, in the order given.
        detectors (Floats): The detectors' positions.
        pairs (Ints): The pairs, in the order given.
        source_ids (NDArray): What results call each source: its id if it has one, or its number.
        detector_ids (NDArray): Likewise.

    Raises:
        InputError: If an array has the wrong shape, or a pair names an optode that is not there.

    Examples:
        >>> import hydot
        >>> probe = hydot.Probe([[20, 30, 0]], [[30, 30, 0], [40, 30, 0]])
        >>> probe.pairs.tolist()
        [[0, 0], [0, 1]]
    """

    def __init__(
        self,
        sources: ArrayLike | Mapping[Any, ArrayLike],
        detectors: ArrayLike | Mapping[Any, ArrayLike],
        pairs: ArrayLike | None = None,
        source_fwhm: float = 0,
    ) -> None:
        self.source_ids, self.sources = _optodes("sources", sources)
        self.detector_ids, self.detectors = _optodes("detectors", detectors)
        self.pairs = _pairs(pairs, len(self.sources), len(self.detectors))
        if real_array("source_fwhm", source_fwhm).any():
            raise InputError("source_fwhm: must be 0, since hydot's sources are points")
        self.origin = "probe"  # for messages
        self.unit: str | None = None  # if a file states its own
        self.fixed: Bools | None = None  # which optodes act where they are given

    @classmethod
    def read(
        cls, path: str | os.PathLike[str], *, links: str | os.PathLike[str] | None = None
    ) -> "Probe":
        """Read any file that the config's `optodes.file` takes.

        Its positions are in the mesh's unit, unless its header states another.

        Args:
            path: A table kind,id,x,y,z, or a file from NIRFAST, Toast++ or Redbird.
            links: A table source,detector of the pairs, if the file does not list them.
        """
        with warning_of_notes():
            unit = stated_unit(os.fspath(path))
            listed = None if links is None else os.fspath(links)
            optodes = read_linked_optodes(os.fspath(path), unit or "cm", listed)
        return cls.of(optodes, linked_pairs(optodes), unit)

    @classmethod
    def of(cls, optodes: Optodes, pairs: Ints, unit: str | None) -> "Probe":
        sources, detectors = np.split(
            optodes.positions / CENTIMETRES[unit or "cm"], [len(optodes.sources)]
        )
        probe = cls(sources, detectors, pairs)
        probe.source_ids, probe.detector_ids = (
            np.array(optodes.sources),
            np.array(optodes.detectors),
        )
        probe.origin, probe.unit, probe.fixed = optodes.origin, unit, optodes.fixed
        return probe

    def in_centimetres(self, mesh_unit: str) -> Optodes:
        positions = np.vstack([self.sources, self.detectors]) * CENTIMETRES[self.unit or mesh_unit]
        ids = (x.astype(str).tolist() for x in (self.source_ids, self.detector_ids))
        return Optodes(self.origin, next(ids), next(ids), positions, None, self.fixed)

    def __repr__(self) -> str:
        counts = map(len, (self.sources, self.detectors, self.pairs))
        return "Probe({} sources, {} detectors, {} pairs)".format(*counts)


def _optodes(name: str, value: Any) -> tuple[Any, Floats]:
    is_named = isinstance(value, Mapping)
    places = np.atleast_2d(real_array(name, list(value.values()) if is_named else value)).copy()
    if places.ndim != 2 or places.shape[1] != 3 or not len(places):
        raise InputError(f"{name}: has shape {places.shape}, and needs (count, 3)")
    return np.array(list(value)) if is_named else np.arange(len(places)), places


def _pairs(value: ArrayLike | None, sources: int, detectors: int) -> Ints:
    if value is None:
        return np.indices((sources, detectors)).reshape(2, -1).T
    pairs = real_array("pairs", value)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs) or np.any(pairs % 1):
        raise InputError(f"pairs: has shape {pairs.shape}, and needs whole numbers as (pair, 2)")
    absent = ((pairs < 0) | (pairs >= [sources, detectors])).any(axis=1)
    if absent.any():
        raise InputError(
            f"pairs: {pairs[absent][0].astype(int).tolist()} is not among the {sources} sources "
            f"and {detectors} detectors, which count from 0"
        )
    return pairs.astype(np.int64)
