"""The most probable lesions under one linearisation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from hydot.arrays import Floats
from hydot.patient.fit.covariance import Covariance
from hydot.patient.fit.signal import LesionSignal
from hydot.patient.prior.lesion import IRREGULAR, SIZE, Lesion

FACTORS = 2.0 ** np.arange(-4, 0.5, 0.5)  # factors on the irregularity that are tried
IRREGULARITY_SPREAD = 1.0  # of their logarithm: one cancer in five is round (Byrd et al., 2020)
LEAST_GAIN = 0.05  # the fall in χ² below which the optimiser stops
STEPS = 20


@dataclass(frozen=True)
class Optimum:
    """Lesions, their cost (χ² with the prior's), and its curvature in their z."""

    lesions: list[Lesion]
    cost: float
    curvature: Floats
    amounts: Floats  # of their signal, and its derivatives

    @property
    def log_evidence(self) -> float:
        return float(-(self.cost + np.linalg.slogdet(self.curvature)[1]) / 2)


@dataclass(frozen=True)
class LesionCost:
    """χ² of the data less a signal, with all but the lesions integrated out."""

    signal: LesionSignal
    products: Floats  # of the data and the signal's columns, through C⁻¹

    @classmethod
    def of(cls, signal: LesionSignal, covariance: Covariance, data: Floats) -> "LesionCost":
        return cls(signal, covariance.products(data, signal.columns))

    def __call__(self, lesions: Sequence[Lesion]) -> float:
        left = np.r_[1, -self.signal.amounts(lesions)[:, 0]]
        return float(left @ self.products @ left + sum(x.z @ x.z for x in lesions))

    def optimise(
        self, lesions: Sequence[Lesion], steps: int = STEPS, hold_size: bool = False
    ) -> Optimum:
        """Levenberg-Marquardt. With `hold_size`, the first lesion keeps its radius."""
        lesions, damping = list(lesions), 1.0
        free = np.arange(len(lesions) * len(lesions[0].z)) != (SIZE if hold_size else -1)
        for step in range(steps + 1):
            amounts = self.signal.amounts(lesions, slopes=True)
            left = np.vstack([np.eye(1, amounts.shape[1]), -amounts])
            z, products = np.concatenate([x.z for x in lesions]), left.T @ self.products @ left
            curvature, gradient = products[1:, 1:] + np.eye(len(z)), (products[1:, 0] + z)[free]
            best = Optimum(lesions, products[0, 0] + z @ z, curvature, amounts)
            normal = curvature[np.ix_(free, free)]
            if step == steps or gradient @ np.linalg.solve(normal, gradient) < LEAST_GAIN:
                break
            for _ in range(8):
                move = np.zeros(len(z))
                move[free] = -np.linalg.solve(normal + damping * np.eye(len(normal)), gradient)
                lesions = self.signal.moved(best.lesions, move / max(np.abs(move).max(), 1))
                if (gain := best.cost - self(lesions)) > 0:
                    damping /= 4
                    break
                damping = max(10 * damping, 3.0)
            if gain < LEAST_GAIN:
                break
        return best

    def refine(self, lesions: Sequence[Lesion]) -> list[Lesion]:
        """`optimise`, with each lesion's irregularity set to what makes the data most probable.

        Some lesions are round. With one shape prior for all, their volumes would be underestimated:
        the fit would shrink them, since the data cannot resolve a small lesion's irregularity.
        """
        best, tried = self.optimise(lesions), np.array(list(product(FACTORS, repeat=2)))
        lesions = [
            x.respread(max(tried, key=partial(_log_evidence, best, k)))
            for k, x in enumerate(best.lesions)
        ]
        return self.optimise(lesions).lesions


def _log_evidence(best: Optimum, k: int, factors: Floats) -> float:
    """Of lesion k's irregularity factors, by the normal approximation at the optimum."""
    change = np.ones((len(best.lesions), len(best.lesions[k].z)))
    for part, new, old in zip(IRREGULAR, factors, best.lesions[k].irregularity, strict=True):
        change[k, part] = new / old
    information = best.curvature @ np.concatenate([lesion.z for lesion in best.lesions])
    curvature = best.curvature + np.diag(change.ravel() ** -2 - 1)
    fit = information @ np.linalg.solve(curvature, information) - np.linalg.slogdet(curvature)[1]
    prior = np.sum((np.log(factors) / IRREGULARITY_SPREAD) ** 2)
    return float((fit - prior) / 2 - np.log(change).sum())
