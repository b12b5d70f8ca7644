"""First guesses from the data and the optodes: where would a ball fit best?"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from hydot.arrays import Floats
from hydot.inverse.levelset import EDGE, smooth_step, wendland
from hydot.inverse.misfit import Misfit
from hydot.model.probe import Probe

CELL = 0.5  # cm between the places that are tried
CLEARANCE = 0.4  # cm from any optode
DETOUR = 2.0  # cm: a place is tried if it lengthens some pair's straight path by no more
MOST_PLACES = 1200
CHUNK = 48
DETECTION = 17.0  # χ² that the best ball must explain, plus 2 for each chromophore


def candidate_places(points: Floats, probe: Probe) -> Floats:
    """A grid of places throughout the tissue that the pairs can see, neighbours together."""
    cell, origin = CELL, probe.positions.mean(axis=0)
    while True:
        cells = np.round((points - origin) / cell).astype(int)
        keys = np.ravel_multi_index((cells - cells.min(axis=0)).T, np.ptp(cells, axis=0) + 1)
        cells = cells[np.unique(keys, return_index=True)[1]]
        places = origin + cell * cells[np.lexsort((cells // 4).T)]
        distances = np.linalg.norm(places - probe.positions[:, None], axis=2)
        detour = np.full(len(places), np.inf)
        for source, detector in probe.pairs:
            span = np.linalg.norm(probe.positions[source] - probe.positions[detector])
            detour = np.minimum(detour, distances[source] + distances[detector] - span)
        seen = (detour <= DETOUR) & (distances.min(axis=0) >= CLEARANCE)
        if seen.sum() <= MOST_PLACES:
            return places[seen] if seen.any() else places[[np.argmin(detour)]]
        cell *= 1.2


def ball_responses(misfit: Misfit, places: Floats, radius: float) -> Iterator[Floats]:
    """W H μ for a ball at each place, as (pair, wavelength, place), a chunk of places at a time."""
    reach = 0.7 * radius / EDGE  # χ is zero beyond
    for chunk in np.array_split(places, -(-len(places) // CHUNK)):
        low, high = chunk.min(axis=0) - reach, chunk.max(axis=0) + reach
        near = np.flatnonzero(((low < misfit.points) & (misfit.points < high)).all(axis=1))
        distances = cdist(misfit.points[near], chunk)
        inside = distances < reach
        balls = np.zeros(distances.shape)
        balls[inside] = smooth_step(wendland(distances[inside] * EDGE / radius))[0]
        used = inside.any(axis=1)
        yield misfit.sensitivity.apply(near[used], balls[used]) * misfit.weights[..., None]


def place_gains(misfit: Misfit, places: Floats, radius: float) -> Floats:
    """By how much a ball of the best contrast at each place lowers χ²."""
    gains = []
    for responses in ball_responses(misfit, places, radius):
        energy = np.einsum("pwc,pwc->cw", responses, responses)
        overlap = np.einsum("pwc,pw->cw", responses, misfit.weights * misfit.data)
        if misfit.known is None:
            spectra = misfit.extinction * misfit.prior.spread
            normal = np.einsum("cw,wa,wb->cab", energy, spectra, spectra) + np.eye(spectra.shape[1])
            moment = overlap @ spectra
            gains.append(
                np.sum(np.linalg.solve(normal, moment[..., None])[..., 0] * moment, axis=1)
            )
        else:
            absorption = misfit.extinction @ misfit.known
            gains.append(2 * overlap @ absorption - energy @ absorption**2)
    return np.concatenate(gains)


def is_detected(misfit: Misfit, gains: Floats, noise: float) -> bool:
    """Whether the best ball explains more than the best of so many would in noise alone.

    The variance is that of what the ball leaves, and at least `noise`, in whitened units.
    """
    left = float(misfit.target @ misfit.target - gains.max()) / np.count_nonzero(misfit.weights)
    return bool(gains.max() > (DETECTION + 2 * misfit.extinction.shape[1]) * max(left, noise))


def best_places(points: Floats, gains: Floats, count: int, apart: float) -> Floats:
    """Up to `count` of `points`, by descending gain, each at least `apart` from the better ones."""
    places: list[Floats] = []
    for point in points[np.argsort(-gains)]:
        if all(np.linalg.norm(point - place) >= apart for place in places):
            places.append(point)
            if len(places) == count:
                break
    return np.array(places)


def split(shape: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Replace one basis function by `count` smaller ones around it that give much the same χ."""
    if count == 1:
        return shape
    offsets = rng.standard_normal((count, 3))
    offsets -= offsets.mean(axis=0)
    offsets *= 0.15 * np.exp(-shape[0, 1]) / np.sqrt((offsets**2).sum(axis=1).mean())
    parts = np.repeat(shape, count, axis=0)
    parts[:, 0] -= np.log(count) / 2
    parts[:, 1] += np.log(count) / 7
    parts[:, 2:] += offsets
    return parts
