"""Initial guesses from the data: the position at which a sphere would fit them best."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from hydot.arrays import Floats
from hydot.paper.fit.levelset import EDGE, smooth_step, wendland
from hydot.paper.fit.misfit import Misfit

CHUNK = 48
DETECTION = 17.0  # χ² that the best sphere must explain, plus 2 for each chromophore


def ball_responses(misfit: Misfit, places: Floats, radius: float) -> Iterator[Floats]:
    """W H μ for a sphere at each position, as (pair, wavelength, position), in chunks."""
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
    """By how much a sphere with the best-fitting contrast lowers χ², at each position."""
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
    """Whether the best sphere lowers χ² by more than it would in noise alone.

    The noise variance is that of the residual after fitting the sphere, and at least `noise`, in
    whitened units.
    """
    left = float(misfit.target @ misfit.target - gains.max()) / np.count_nonzero(misfit.weights)
    return bool(gains.max() > (DETECTION + 2 * misfit.extinction.shape[1]) * max(left, noise))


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
