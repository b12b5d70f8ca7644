"""The parametric level set (Aghasi, Kilmer and Miller, 2011): the paper's equation for χ(r).

    χ(r) = H_ε(Σ_k α_k ψ(β_k ‖r − centre_k‖†) − τ)

A shape is an array with a row (log α, log β, x, y, z) for each basis function, in cm.
"""

from dataclasses import dataclass

import numpy as np

from hydot.arrays import Floats, Ints

LEVEL = 0.15  # τ
HALF_WIDTH = 0.1  # ε
SOFTENING = 1e-3  # ν in ‖r‖† = √(‖r‖² + ν²), cm
EDGE = 0.53205  # ψ(EDGE) = τ: a lone basis function with α = 1 has radius EDGE / β


@dataclass(frozen=True)
class Indicator:
    """χ where it is not zero, and ∂χ/∂parameters there if that was asked for."""

    unknowns: Ints
    values: Floats
    jacobian: Floats  # (unknown, parameter), the parameters in the order of `shape.ravel()`

    def dense(self, size: int) -> Floats:
        """χ at every point."""
        values = np.zeros(size)
        values[self.unknowns] = self.values
        return values


def ball(centre: Floats, radius: float) -> Floats:
    """The shape of one basis function whose level surface is this sphere."""
    return np.array([[0.0, np.log(EDGE / radius), *centre]])


def wendland(r: Floats) -> Floats:
    """ψ(r) = (1 − r)₊⁴ (4r + 1)."""
    return np.maximum(1 - r, 0) ** 4 * (4 * r + 1)


def smooth_step(level_set: Floats) -> tuple[Floats, Floats]:
    """H_ε(φ − τ) and its derivative δ_ε."""
    t = np.clip((level_set - LEVEL) / HALF_WIDTH, -1, 1)
    step = np.clip((1 + t + np.sin(np.pi * t) / np.pi) / 2, 0, 1)
    return step, (1 + np.cos(np.pi * t)) / (2 * HALF_WIDTH)


def level_set(shape: Floats, points: Floats) -> Floats:
    """φ at `points`."""
    distances = np.sqrt(((points[:, None] - shape[:, 2:]) ** 2).sum(axis=2) + SOFTENING**2)
    return wendland(np.exp(shape[:, 1]) * distances) @ np.exp(shape[:, 0])


def indicator(shape: Floats, points: Floats, jacobian: bool = False) -> Indicator:
    """Evaluate χ at `points`, looking only within the basis functions' bounding box."""
    alpha, beta, centres = np.exp(shape[:, 0]), np.exp(shape[:, 1]), shape[:, 2:]
    low, high = (centres.T - 1 / beta).min(axis=1), (centres.T + 1 / beta).max(axis=1)
    near = np.flatnonzero((points[:, 0] > low[0]) & (points[:, 0] < high[0]))
    for axis in (1, 2):
        near = near[(points[near, axis] > low[axis]) & (points[near, axis] < high[axis])]
    phi = level_set(shape, points[near])
    inside = phi > LEVEL - HALF_WIDTH
    near, (step, delta) = near[inside], smooth_step(phi[inside])
    if not jacobian:
        return Indicator(near, step, np.empty((len(near), 0)))
    offsets = points[near, None] - centres
    r = beta * np.sqrt((offsets**2).sum(axis=2) + SOFTENING**2)
    slope = -20 * alpha * np.maximum(1 - r, 0) ** 3  # α ψ′(r) / r
    d_phi = np.dstack([alpha * wendland(r), slope * r**2, -(slope * beta**2)[..., None] * offsets])
    return Indicator(near, step, delta[:, None] * d_phi.reshape(len(near), shape.size))
