"""Random tumours and noise."""

import numpy as np

from hydot.arrays import Floats
from hydot.geometry.shapes import Ellipsoid
from hydot.paper.fit.levelset import EDGE


def random_tumour(centre: Floats, radius: float, rng: np.random.Generator) -> Floats:
    """Three random basis functions, as in the paper, about a point within 0.5 cm of `centre`.

    Each alone is a sphere of about `radius`, up to 0.6 `radius` from that point on each axis.
    """
    middle = centre + 0.5 * random_in_ball(rng)
    centres = middle + radius * rng.uniform(-0.6, 0.6, (3, 3))
    alpha, beta = rng.uniform(0.7, 1.3, 3), EDGE / (radius * rng.uniform(0.85, 1.15, 3))
    return np.column_stack([np.log(alpha), np.log(beta), centres])


def random_in_ball(rng: np.random.Generator) -> Floats:
    """A point drawn uniformly from the unit ball."""
    direction = rng.standard_normal(3)
    return direction / np.linalg.norm(direction) * rng.random() ** (1 / 3)


def noise_level(signal: Floats, incident: Floats, model: str, snr_db: float) -> Floats:
    """σ of each channel, such that 20 log₁₀(‖signal‖ / ‖σ‖) is `snr_db`.

    `white` gives all channels one σ; `relative` makes σ follow the incident reading.
    """
    pattern = np.abs(incident) if model == "relative" else np.ones_like(incident)
    return pattern * (np.linalg.norm(signal) / np.linalg.norm(pattern) * 10 ** (-snr_db / 20))


def draw_noise(sigma: Floats, rng: np.random.Generator) -> Floats:
    """Gaussian noise, rescaled so that its norm is ‖σ‖ exactly, as the paper's SNR has it."""
    noise = sigma * rng.standard_normal(sigma.shape)
    return noise * (np.linalg.norm(sigma) / np.linalg.norm(noise))


def random_ellipsoid(centre: Floats, heights: Floats, rng: np.random.Generator) -> Ellipsoid:
    """Semi-axes of 0.7 to 1.3 cm, turned at random, up to 1.5 cm off `centre`.

    It is moved in z, if need be, to stay between the two `heights`.
    """
    turn = np.linalg.qr(rng.standard_normal((3, 3)))[0]
    axes, middle = rng.uniform(0.7, 1.3, (3, 1)) * turn, centre + 1.5 * random_in_ball(rng)
    reach = np.linalg.norm(axes[:, 2])
    middle[2] = np.clip(middle[2], heights[0] + reach, heights[1] - reach)
    return Ellipsoid(middle, axes)


def born_error_db(born: Floats, full: Floats) -> Floats:
    """How far the Born model's error lies below the full signal, for each draw."""
    signal, error = (np.linalg.norm(x, axis=(1, 2)) for x in (full, born - full))
    return 20 * np.log10(signal / error)
