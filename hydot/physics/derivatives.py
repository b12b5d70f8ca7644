"""The forward model solved for one medium, and the derivatives of its log readings.

A change δσ of the potential at a vertex changes a log reading by −κ u_source u_detector v δσ over
that reading. Derivatives are given for bands of neighbouring wavelengths, so their cost does not
grow with the number of wavelengths. For modulated light that change is complex: its real part is
the log amplitude's, and its imaginary part the phase's.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import scipy.sparse as sp
from numba import njit
from threadpoolctl import threadpool_limits

from hydot.arrays import Complexes, Floats, Ints
from hydot.physics.forward import ForwardModel, Medium, logarithms
from hydot.physics.modulation import observed
from hydot.solvers.problem import Problem
from hydot.solvers.readings import fewer_end_first, source_readings
from hydot.solvers.warm_start import improve

READING_TOLERANCE = 1e-4  # readings set where a fit ends
JACOBIAN_TOLERANCE = 1e-2  # the Jacobian only steers it
STEP = 1e-5


@dataclass(frozen=True)
class Solution:
    """For the bands of continuous light, or for those of modulated light."""

    fields: Complexes  # u, as (unknown, optode, band)
    readings: Complexes  # of u, as (pair, wavelength)
    at_bands: Complexes  # the same, as (pair, band)
    diffusion: Floats  # κ of each band

    @classmethod
    def of(
        cls, problem: Problem, middle: Ints, threads: int, start: Complexes | None
    ) -> "Solution":
        """Each band is stood for by its wavelength in `middle`."""
        loads, pairs = problem.loads, fewer_end_first(problem.probe.pairs)
        fewer, whole = problem.family.subset(middle), len(middle) == len(problem.family)
        dtype = "c8" if np.iscomplexobj(fewer.shifts) else "f4"
        fields = (
            np.zeros((*loads.shape[::-1], len(fewer)), dtype) if start is None else start.copy()
        )
        tolerances = np.full(loads.shape[0], JACOBIAN_TOLERANCE)
        tolerances[pairs[:, 0]] = READING_TOLERANCE if whole else JACOBIAN_TOLERANCE
        with threadpool_limits(1):  # the solver's own threads use the cores
            improve(replace(problem, family=fewer), fields, tolerances, threads)
            read = at_bands = _at(loads, fields)[pairs[:, 1], pairs[:, 0]]
            if not whole:
                read = source_readings(problem, tolerance=READING_TOLERANCE, threads=threads)
        sound = np.iscomplexobj(at_bands) | (at_bands.real > 0)
        return cls(fields, read, np.where(sound, at_bands, np.inf), fewer.diffusion)

    @property
    def scale(self) -> Complexes:
        return -self.diffusion / self.at_bands


def _by_band(parts: list[Complexes], axis: int) -> Floats:
    """From changes of each `Solution`'s logarithm, those of the amplitudes and of the phases."""
    phases = [-x.imag for x in parts if np.iscomplexobj(x)]
    return np.concatenate([x.real for x in parts] + phases, axis) if phases else parts[0]


@dataclass(frozen=True)
class Light:
    """`bands` (band, wavelength) averages wavelengths, and keeps the `Medium.kinds` in order."""

    model: ForwardModel
    medium: Medium
    bands: Floats
    log_readings: Floats  # (pair, wavelength); NaN where too coarse a mesh makes one negative
    solutions: list[Solution]
    threads: int = 1

    @classmethod
    def solve(
        cls,
        model: ForwardModel,
        medium: Medium,
        bands: Floats,
        threads: int = 1,
        start: Sequence[Complexes] = (),
    ) -> "Light":
        """`start` has the `fields` of a medium nearby."""
        # Each band is stood for by its wavelength whose absorption is nearest to the band's mean.
        gaps = np.abs(medium.absorption - (bands @ medium.absorption)[:, None])
        middle, solutions = np.argmin(np.where(bands > 0, gaps, np.inf), axis=1), []
        for k, kind in enumerate(filter(len, medium.kinds()[:2])):
            own = np.searchsorted(kind, middle[np.isin(middle, kind)])
            nearby = start[k] if start else None
            solutions.append(Solution.of(model.problem(medium.at(kind)), own, threads, nearby))
        parts = [x.readings for x in solutions]
        read = np.hstack(parts + [x for x in parts if np.iscomplexobj(x)])
        found = logarithms(read * np.exp(model.log_gains(medium)), medium)
        return cls(model, medium, bands, found, solutions, threads)

    @property
    def fields(self) -> list[Complexes]:
        return [solution.fields for solution in self.solutions]

    @cached_property
    def sensitivity(self) -> Floats:
        """How much each unknown's absorption matters to all the pairs together."""
        body, solution = self.model.body, self.solutions[0]
        band, count = len(solution.diffusion) // 2, len(body.probe.positions)
        u = np.abs(solution.fields[..., band])
        links = sp.csr_array((np.abs(solution.scale[:, band]), body.probe.pairs.T), (count, count))
        return np.sum(u @ links * u, axis=1) * body.system.volumes + 1e-100

    @cached_property
    def phases(self) -> int:
        """The number of bands that are phases."""
        return sum(len(x.diffusion) for x in self.solutions if np.iscomplexobj(x.fields))

    @cached_property
    def bending(self) -> sp.csr_array:
        """From a change of t, the logarithm of the scattering, to that of the term ∇²s / s."""
        system, s = self.model.body.system, np.exp(-self.medium.log_scattering / 2)
        K = system.stiffness
        coupled = sp.diags_array(1 / s) @ K @ sp.diags_array(s) - sp.diags_array(K @ s / s)
        return sp.csr_array(sp.diags_array(0.5 / system.volumes) @ coupled)

    def by_position(self) -> Floats:
        """The derivatives by moving a pair's optodes, as (pair, band, end, axis), in 1/cm."""
        body, parts = self.model.body, []
        source, detector = body.probe.pairs.T
        for solution in self.solutions:
            slopes = _at(body.slopes, solution.fields)
            slopes = slopes.reshape(-1, 3, *slopes.shape[1:])
            moved = np.stack([slopes[source, :, detector], slopes[detector, :, source]], axis=1)
            parts.append(moved.transpose(0, 3, 1, 2) / solution.at_bands[..., None, None])
        return _by_band(parts, 1)

    def jacobian(self, unknowns: Ints, sites: Ints | None = None) -> "Jacobian":
        """At these unknowns. Those with one number in `sites` are taken together, for speed."""
        sites = np.arange(len(unknowns)) if sites is None else sites
        weights, body = self.sensitivity[unknowns], self.model.body
        shares = weights / np.bincount(sites, weights)[sites]
        volumes = body.system.volumes.astype("f4")
        means = sp.csr_array((shares, (sites, unknowns)), (sites.max() + 1, len(volumes)))
        where, parts = (means.indptr, means.indices, body.probe.pairs, volumes), []
        with ThreadPoolExecutor(self.threads) as pool:
            for x in self.solutions:
                scale = x.scale.astype(x.fields.dtype)
                parts.append(np.empty((scale.shape[1], means.shape[0], len(scale)), scale.dtype))
                fill = partial(_kernel, *where, x.fields, scale, parts[-1])
                list(pool.map(fill, np.array_split(np.arange(means.shape[0]), 4 * self.threads)))
        return Jacobian(self, means, _by_band(parts, 0))


@dataclass(frozen=True)
class Jacobian:
    """Changes of the log readings, as (pair, band, column), for changes of the medium."""

    light: Light
    means: sp.csr_array  # (site, unknown): a map's mean over each site, as the light weighs it
    kernel: Floats  # (band, site, pair): the derivative by the potential throughout a site

    def by_potential(self, changes: Complexes) -> Floats:
        """For changes of σ, as (site, column) or (band, site, column)."""
        found = self.kernel.mT @ changes.real.astype(np.float32, copy=False)
        if np.iscomplexobj(changes) and (n := self.light.phases):
            # An imaginary change does to the amplitude what a real one does to the phase.
            amplitudes, phases = slice(-2 * n, -n), slice(-n, None)
            imaginary = changes.imag[phases].astype(np.float32)
            found[amplitudes] += self.kernel[phases].mT @ imaginary
            found[phases] -= self.kernel[amplitudes].mT @ imaginary
        return found.transpose(1, 0, 2)

    def by_absorption(self, spectra: Floats, maps: Floats) -> Floats:
        """For μa changed by each spectrum times each map, as (pair, band, spectrum, map)."""
        light = self.light
        slopes = light.bands @ (light.model.slope(light.medium)[:, None] * spectra)
        dense = (self.means * np.exp(light.medium.log_scattering)).astype(maps.dtype) @ maps
        seen = self.by_potential(dense)[:, :, None]
        return np.multiply(slopes.astype("f4")[..., None], seen, order="C")

    def by_scattering(self, maps: Floats) -> Floats:
        """For t changed by each of `maps` (unknown, column)."""
        light, medium, body = self.light, self.light.medium, self.light.model.body
        maps, (local, bending) = maps.astype("f4", copy=False), self._of_scattering
        changes = local[..., None] * (self.means.astype("f4") @ maps)
        changes += bending @ maps
        slopes = observed(light.model.gain_slopes(medium), medium.is_phase) @ light.bands.T
        gains = (slopes[..., None] * (body.loads @ maps)[:, None]).astype("f4")
        source, detector = body.probe.pairs.T
        return gains[source] + gains[detector] + self.by_potential(changes)

    @cached_property
    def _of_scattering(self) -> tuple[Complexes, sp.csr_array]:
        """How σ at each site changes with t there, by band; and with t's curvature."""
        medium = self.light.medium
        denser = replace(medium, log_scattering=medium.log_scattering + STEP)
        local = (self._potential(denser) - self._potential(medium)) / STEP
        bending = self.means @ self.light.bending
        return local.astype("c8" if self.light.phases else "f4"), bending.astype("f4")

    def by_robin(self) -> Floats:
        """For a unit change in the logarithm of the Robin term, 1 / 2Aκ."""
        light, model = self.light, self.light.model
        term = light.bands @ (1 / (2 * model.robin * model.diffusion(light.medium)))
        return self.by_potential(np.outer(term, self.means @ model.body.surface)[..., None])

    def between(self, own: Medium, media: list[Medium]) -> Floats:
        """For the small change from one medium to each of some others."""
        model = self.light.model
        potentials = np.stack([self._potential(medium) for medium in (own, *media)], axis=2)
        each = [model.log_gains(x) - np.log(model.diffusion(x)) for x in (own, *media)]
        gains = np.stack([observed(x, own.is_phase) @ self.light.bands.T for x in each], axis=2)
        changes = potentials[..., 1:] - potentials[..., :1]
        return self.by_potential(changes) + gains[..., 1:] - gains[..., :1]

    def _potential(self, medium: Medium) -> Complexes:
        """σ with the Robin term, as (band, site)."""
        model = self.light.model
        family = model.problem(medium).family
        shifts = self.light.bands @ np.column_stack([family.shifts, family.boundary_shifts])
        return shifts @ (self.means @ np.vstack([family.maps, model.body.surface]).T).T


def _at(weights: sp.csr_array, fields: Floats) -> Floats:
    """Weighted sums over a few unknowns each, as (row of weights, optode, band)."""
    used = np.unique(weights.indices)
    flat = fields[used].reshape(len(used), fields[0].size)
    return (weights[:, used] @ flat).reshape(-1, *fields.shape[1:])


@njit(cache=True, nogil=True, fastmath=True)
def _kernel(
    pointers: Ints,
    unknowns: Ints,
    pairs: Ints,
    volumes: Floats,
    fields: Complexes,
    scale: Complexes,
    kernel: Complexes,
    sites: Ints,
) -> None:
    """Fill `kernel` (band, site, pair) at these sites."""
    bands = fields.shape[2]
    total = np.empty((len(pairs), bands), fields.dtype)
    for site in sites:
        total[:] = 0
        for i in unknowns[pointers[site] : pointers[site + 1]]:
            for p in range(len(pairs)):
                source, detector = fields[i, pairs[p, 0]], fields[i, pairs[p, 1]]
                for b in range(bands):
                    total[p, b] += volumes[i] * source[b] * detector[b]
        for b in range(bands):
            for p in range(len(pairs)):
                kernel[b, site, p] = total[p, b] * scale[p, b]
