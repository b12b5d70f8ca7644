"""Positions in the tissue to which a probe is sensitive, at which to look for a lesion."""

import numpy as np
from scipy.spatial.distance import cdist

from hydot.arrays import Floats, Ints
from hydot.geometry.probe import Probe

CELL = 0.5  # cm between the places that are tried
CLEARANCE = 0.4  # cm from any optode
DETOUR = 2.0  # cm: a place is tried if it lengthens some pair's straight path by no more
MOST_PLACES = 1200


def detours(points: Floats, positions: Floats, pairs: Ints) -> Floats:
    """The smallest extra path length, over all pairs, of going through each point, in cm."""
    distances, detour = cdist(positions, points), np.full(len(points), np.inf)
    for source, detector in pairs:
        span = np.linalg.norm(positions[source] - positions[detector])
        detour = np.minimum(detour, distances[source] + distances[detector] - span)
    return detour


def candidate_places(points: Floats, probe: Probe) -> Floats:
    """A grid of places throughout the tissue that the pairs can see, neighbours together."""
    cell, origin = CELL, probe.positions.mean(axis=0)
    while True:
        cells = np.round((points - origin) / cell).astype(int)
        keys = np.ravel_multi_index((cells - cells.min(axis=0)).T, np.ptp(cells, axis=0) + 1)
        cells = cells[np.unique(keys, return_index=True)[1]]
        places = origin + cell * cells[np.lexsort((cells // 4).T)]
        detour = detours(places, probe.positions, probe.pairs)
        seen = (detour <= DETOUR) & (cdist(probe.positions, places).min(axis=0) >= CLEARANCE)
        if seen.sum() <= MOST_PLACES:
            return places[seen] if seen.any() else places[[np.argmin(detour)]]
        cell *= 1.2


def best_places(points: Floats, gains: Floats, count: int, apart: float) -> Floats:
    """Up to `count` of `points`, by descending gain, each at least `apart` from the better ones."""
    places: list[Floats] = []
    for point in points[np.argsort(-gains)]:
        if all(np.linalg.norm(point - place) >= apart for place in places):
            places.append(point)
            if len(places) == count:
                break
    return np.array(places)
