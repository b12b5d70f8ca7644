"""The fluence of a point source in an infinite slab or in layers, with Robin faces."""

import numpy as np
from scipy.integrate import simpson
from scipy.optimize import brentq
from scipy.special import j0, kv


def slab_fluence(rho, z, z_source, thickness, absorption, kappa, robin, modes=200):
    """Each mode in z, with φ = ℓ φ′ at z = 0, spreads sideways as K₀. It needs rho > 0."""
    ell = 2 * robin * kappa
    total = 0.0
    for n in range(1, modes + 1):
        k = brentq(
            lambda k, n=n: k * thickness + 2 * np.arctan(k * ell) - n * np.pi,
            0,
            n * np.pi / thickness,
        )
        phase = np.arctan(k * ell)
        norm = thickness / 2 + np.sin(2 * phase) / (2 * k)
        weight = np.sin(k * z + phase) * np.sin(k * z_source + phase) / norm
        total = total + weight * kv(0, rho * np.sqrt(absorption / kappa + k**2))
    return total / (2 * np.pi * kappa)


def differences(function, shape, step=1e-6):
    """The Jacobian, by central differences."""
    moves = step * np.eye(shape.size).reshape(-1, *shape.shape)
    return np.column_stack(
        [(function(shape + d) - function(shape - d)) / (2 * step) for d in moves]
    )


def layered_reflectance(rho, thicknesses, absorptions, kappas, robin, depth):
    """Between two points at `depth` in the first of some layers, the last of which has no end.

    Each spatial frequency is a problem along the depth alone. A Hankel transform adds them up, less
    the light that comes directly, which is known.
    """
    s = np.linspace(0, 1, 40_001) ** 2 * 25 / depth
    g = [np.sqrt(mu / kappa + s**2) for mu, kappa in zip(absorptions, kappas, strict=True)]
    admittance = kappas[-1] * g[-1]
    for own, kappa, thickness in reversed(
        list(zip(g[1:-1], kappas[1:-1], thicknesses[1:], strict=True))
    ):
        t = np.tanh(own * thickness)
        admittance = kappa * own * (admittance + kappa * own * t) / (kappa * own + admittance * t)
    own = kappas[0] * g[0]
    above = (own - 1 / (2 * robin)) / (own + 1 / (2 * robin)) * np.exp(-2 * g[0] * depth)
    below = (own - admittance) / (own + admittance) * np.exp(-2 * g[0] * (thicknesses[0] - depth))
    echoes = ((1 + above) * (1 + below) / (1 - above * below) - 1) / (2 * own)
    rho = np.asarray(rho, float)
    direct = np.exp(-g[0][0] * rho) / (4 * np.pi * kappas[0] * rho)
    return direct + simpson(echoes * s * j0(np.multiply.outer(rho, s)), x=s) / (2 * np.pi)
