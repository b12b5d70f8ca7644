"""The whitened misfit W (D(p) c − y) of a linear model, as a function of the shape alone.

Every evaluation first solves for the concentrations c, so a Levenberg-Marquardt step on the
shape alternates with that linear solve, as in the paper's Algorithm 4.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from hydot.arrays import Floats, Ints
from hydot.paper.fit.levelset import indicator
from hydot.paper.fit.noise import Correlation


class Sensitivity(Protocol):
    """A linear map from absorption at the unknowns (1/cm) to data."""

    def apply(self, unknowns: Ints, values: Floats) -> Floats:
        """Its columns `unknowns` times `values`, as (pair, wavelength, column of values)."""
        ...


@dataclass(frozen=True)
class ContrastPrior:
    """What is known of the contrast c before the data: c ~ N(0, spread²) within [low, high]."""

    spread: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Misfit:
    """Data and weights are (pair, wavelength); a channel that was not read has weight 0."""

    sensitivity: Sensitivity
    points: Floats  # of the unknowns
    extinction: Floats  # (wavelength, chromophore)
    data: Floats
    weights: Floats  # 1 / σ
    prior: ContrastPrior
    known: Floats | None = None  # the contrast, if it is not to be fitted
    correlation: Correlation | None = None  # of the errors, beyond what the weights describe

    def whiten(self, values: Floats) -> Floats:
        """From (pair, wavelength, column) to rows with independent errors of unit variance."""
        weighted = self.weights[..., None] * values
        whitened = self.correlation.remove(weighted) if self.correlation else weighted
        return whitened.reshape(self.data.size, -1)

    def design(self, response: Floats) -> Floats:
        """W D: the data of a unit contrast in each chromophore, given H μ. Prior rows follow."""
        columns = self.whiten(response[..., None] * self.extinction)
        return np.vstack([columns, np.diag(1 / self.prior.spread)])

    def by_shape(self, responses: Floats, contrast: Floats) -> Floats:
        """The same rows for changes of shape, given H ∂μ as (pair, wavelength, change)."""
        columns = self.whiten((self.extinction @ contrast)[:, None] * responses)
        return np.vstack([columns, np.zeros((len(contrast), columns.shape[1]))])

    @cached_property
    def target(self) -> Floats:
        """W y, and zeros for the prior rows."""
        return np.r_[self.whiten(self.data[..., None])[:, 0], np.zeros(len(self.prior.spread))]

    def response(self, shape: Floats) -> Floats:
        """H μ(p), as (pair, wavelength)."""
        chi = indicator(shape, self.points)
        return self.sensitivity.apply(chi.unknowns, chi.values[:, None])[..., 0]

    def contrast(self, design: Floats) -> Floats:
        """The least-squares concentrations within the prior's bounds."""
        if self.known is not None:
            return self.known
        spread, low, high = self.prior.spread, self.prior.low, self.prior.high
        scaled = design * spread
        normal, moment = scaled.T @ scaled, scaled.T @ self.target
        contrast = spread * np.linalg.solve(normal, moment)
        if np.all((low <= contrast) & (contrast <= high)):
            return contrast
        from scipy.optimize import lsq_linear

        root = np.linalg.cholesky(normal)
        bounds = (low / spread, high / spread)
        bounded = lsq_linear(root.T, np.linalg.solve(root, moment), bounds, method="bvls")
        return np.clip(spread * bounded.x, low, high)

    def residual(self, shape: Floats) -> Floats:
        """The whitened residual at the best concentrations for this shape."""
        design = self.design(self.response(shape))
        return design @ self.contrast(design) - self.target

    def derivatives(self, shape: Floats) -> tuple[Floats, Floats, Floats]:
        """The best c, and there the residual's derivatives by the shape and by c."""
        chi = indicator(shape, self.points, jacobian=True)
        products = self.sensitivity.apply(chi.unknowns, np.column_stack([chi.values, chi.jacobian]))
        design = self.design(products[..., 0])
        contrast = self.contrast(design)
        return contrast, self.by_shape(products[..., 1:], contrast), design

    def jacobian(self, shape: Floats) -> Floats:
        """The derivative by the shape, less what refitting c undoes (Kaufman, 1975).

        Without that projection the alternation crawls, since size and contrast trade off.
        """
        contrast, by_shape, design = self.derivatives(shape)
        if self.known is not None:
            return by_shape
        free = (self.prior.low < contrast) & (contrast < self.prior.high)
        Q = np.linalg.qr(design[:, free])[0]
        return by_shape - Q @ (Q.T @ by_shape)


def physical_prior(background: Floats, units: tuple[str, ...]) -> ContrastPrior:
    """A Gaussian prior on the contrast, as wide as the background concentration.

    It is bounded so that no concentration is negative and no fraction exceeds 1. Cancers have about
    twice the optical index of their surroundings (Cerussi et al., 2006). Over a heterogeneous
    background, the bounds are the widest that any point allows.
    """
    fraction = np.array([unit == "fraction" for unit in units])
    background = np.reshape(background, (len(units), -1))
    mean = background.mean(axis=1)
    spread = np.where(mean > 0, mean, np.where(fraction, 1.0, 100.0))
    return ContrastPrior(
        spread, -background.max(axis=1), np.where(fraction, 1 - background.min(axis=1), np.inf)
    )
