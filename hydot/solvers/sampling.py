"""The unknowns at which an optode's field is judged: where its Born rows and readings live.

A Born row is φ_source φ_detector v. What one field adds to the row's relative error is the root
mean square of the field's relative error, weighted by the squared row. That mean is estimated
on a sample, with the infinite medium's row standing in for the weights.
"""

from dataclasses import dataclass

import numpy as np

from hydot.arrays import Floats, Ints, decay_rate
from hydot.solvers.problem import Problem

SAMPLES = 160
SURFACE_SAMPLES = 40  # of those, on the Robin surface
CONTRAST_SAMPLES = 32  # and where the medium departs from its median
CANDIDATES = 1500
CORE = 0.15  # cm; the stand-in rows level off this near an optode
MOST_PARTNERS = 24  # of a larger array, so many are watched, from the nearest to the farthest


@dataclass(frozen=True)
class Watch:
    """Unknowns around one optode. The first 4 × `len(reading_weights)` serve its readings."""

    unknowns: Ints
    reading_weights: Floats  # (partner, 4)
    importance: Floats  # (wavelength, watched): the root of the largest weight in any of its rows

    def readings(self, values: Floats) -> Floats:
        """Readings, as (…, partner), from values (…, watched)."""
        corners = values[..., : self.reading_weights.size]
        shape = (*values.shape[:-1], *self.reading_weights.shape)
        return (corners.reshape(shape) * self.reading_weights).sum(axis=-1)

    def scale(self, values: Floats) -> Floats:
        """The size against which errors count: the field, or its faintest reading if larger."""
        faintest = np.abs(self.readings(values)).min(axis=-1, keepdims=True)
        return np.maximum(np.abs(values), np.maximum(faintest, 1e-100))

    def error(self, difference: Floats, values: Floats, wavelengths: Ints) -> Floats:
        """At each of `wavelengths`, the worst relative error of a row or of a reading."""
        of_readings = self.readings(difference) / np.maximum(np.abs(self.readings(values)), 1e-100)
        weighted = self.importance[wavelengths] * difference / self.scale(values)
        return np.maximum(np.linalg.norm(weighted, axis=-1), np.abs(of_readings).max(axis=-1))


class Sampler:
    """Draws the watched unknowns. The draw depends on the problem and the optode alone."""

    def __init__(self, problem: Problem) -> None:
        family = problem.family
        self.problem = problem
        typical = np.median(family.maps, axis=1)
        self.attenuation = decay_rate(family.shifts @ typical)
        contrast = np.abs(family.shifts).max(axis=0) @ np.abs(family.maps - typical[:, None])
        rng = np.random.default_rng(0)
        pools = [
            (np.flatnonzero(np.diff(family.system.boundary.indptr)), SURFACE_SAMPLES),
            (np.flatnonzero(contrast > 0.02 * contrast.max()), CONTRAST_SAMPLES),
            (np.arange(len(contrast)), SAMPLES),
        ]
        self.pools = [(rng.permutation(pool)[:CANDIDATES], count) for pool, count in pools]
        self.corners = [self._corners(k) for k in range(problem.loads.shape[0])]

    def watch(self, optode: int) -> Watch:
        """The partners' corners, the optode's own, and SAMPLES unknowns in its bananas."""
        probe, points = self.problem.probe, self.problem.family.system.points
        here, partners = probe.positions[optode], probe.partners(optode)
        spans = np.linalg.norm(probe.positions[partners] - here, axis=1)
        ranks = np.unique(np.linspace(0, len(partners) - 1, MOST_PARTNERS).round().astype(int))
        partners = partners[np.argsort(spans)[ranks]]
        corners = [self.corners[k] for k in [*partners, optode]]
        ends, widest = probe.positions[partners], self.attenuation.min(keepdims=True)
        rng = np.random.default_rng(optode)
        drawn = np.empty(0, dtype=int)
        for pool, count in self.pools:
            density = _rows(points[pool], here, ends, widest)[0].max(axis=0)
            order = np.argsort(rng.exponential(size=len(pool)) / density)
            drawn = np.r_[drawn, pool[order[: min(count, SAMPLES - len(drawn))]]]
        unknowns = np.concatenate([*(indices for indices, _ in corners), drawn])
        density = _rows(points[unknowns], here, ends, widest).max(axis=1)
        weights = _rows(points[unknowns], here, ends, self.attenuation) ** 2 / density
        importance = np.sqrt((weights / weights.sum(axis=2, keepdims=True)).max(axis=1))
        return Watch(unknowns, np.array([load for _, load in corners[:-1]]), importance)

    def _corners(self, optode: int) -> tuple[Ints, Floats]:
        """A load's four largest weights and their unknowns, padded if it has fewer."""
        loads = self.problem.loads
        entries = np.arange(loads.indptr[optode], loads.indptr[optode + 1])
        entries = np.sort(entries[np.argsort(-loads.data[entries])[:4]])
        padded = entries[np.minimum(np.arange(4), len(entries) - 1)]
        return loads.indices[padded], loads.data[padded] * (np.arange(4) < len(entries))


def _rows(points: Floats, start: Floats, ends: Floats, attenuation: Floats) -> Floats:
    """Born rows of an infinite medium, as (attenuation, end, point), near 1 on their axes."""
    points, ends = points - start, ends - start
    near, span = (np.sqrt(np.einsum("ij,ij->i", x, x)) for x in (points, ends))
    span = span[:, None]
    far = np.sqrt(np.abs(near**2 + span**2 - 2 * ends @ points.T))
    spread = (span / 2 + CORE) ** 2 / ((near + CORE) * (far + CORE))
    return spread * np.exp(-np.minimum(attenuation[:, None, None] * (near + far - span), 60))
