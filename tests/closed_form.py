"""The fluence of a point source in an infinite slab with Robin faces, as a sum over its modes."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import kv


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
