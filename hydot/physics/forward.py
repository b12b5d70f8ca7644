"""The forward model: the light that a probe reads in a body of any absorption and scattering.

It solves −∇·κ∇φ + μa φ = δ. With scattering e^t times the bulk's, u = e^(−t/2) φ obeys the bulk's
equation with another potential (Liouville's transformation, which holds exactly on the mesh). So
all that varies in space is a diagonal term, and every solver takes it as it is.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hydot.arrays import Bools, Complexes, Floats, Ints
from hydot.fem.body import Body
from hydot.fem.system import Family
from hydot.physics.modulation import observed
from hydot.physics.optics import Optics
from hydot.solvers.problem import Problem
from hydot.solvers.readings import source_readings

# powers of σ with which the mesh's errors in the sources and in the decay grow
POWERS = np.array([0, 1, 1.5])


@dataclass(frozen=True)
class Medium:
    """μa(r, λ) = absorption + spectra @ maps, and μs′(r, λ) = scattering × e^t(r), in 1/cm."""

    absorption: Floats  # of the bulk, (wavelength,)
    scattering: Floats
    spectra: Floats  # (wavelength, map)
    maps: Floats  # (map, unknown)
    log_scattering: Floats  # t, (unknown,)
    rates: Complexes | float = 0.0  # these two as in `Optics`
    is_phase: Bools | bool = False

    @classmethod
    def of(
        cls, optics: Optics, concentrations: Floats, unknowns: int, scattering: Floats | None = None
    ) -> "Medium":
        """From concentrations as (chromophore,) or (chromophore, unknown)."""
        values = np.reshape(concentrations, (len(optics.chromophores), -1))
        mean, varies = values.mean(axis=1), np.ptp(values, axis=1) > 0
        maps = (values - mean[:, None])[varies].reshape(-1, unknowns)
        spectra = optics.extinction
        scattering = 1 / (3 * optics.diffusion) if scattering is None else scattering
        light = optics.rates, optics.is_phase
        return cls(spectra @ mean, scattering, spectra[:, varies], maps, np.zeros(unknowns), *light)

    def at(self, chosen: Ints) -> "Medium":
        """At some of the wavelengths. It is real if all of those are continuous light."""
        names = ("absorption", "scattering", "spectra")
        own = {name: getattr(self, name)[chosen] for name in names}
        rates, is_phase = (x[chosen] for x in self.by_wavelength(self.rates, self.is_phase))
        return replace(self, rates=rates if rates.any() else 0.0, is_phase=is_phase, **own)

    def by_wavelength(self, *values: Any) -> list[Complexes]:
        return [np.broadcast_to(x, len(self.absorption)) for x in values]

    def kinds(self) -> list[Ints]:
        """The wavelengths that are continuous light, modulated amplitudes, and their phases."""
        rates, is_phase = self.by_wavelength(self.rates, self.is_phase)
        return [np.flatnonzero(x) for x in (rates == 0, (rates != 0) & ~is_phase, is_phase)]

    def with_lesion(self, shape: Floats, absorption: Floats) -> "Medium":
        """Add `shape`, on the unknowns, times `absorption` at each wavelength."""
        spectra = np.column_stack([self.spectra, absorption])
        return replace(self, spectra=spectra, maps=np.vstack([self.maps, shape]))


@dataclass(frozen=True)
class ForwardModel:
    """The paper's model is that of `Body.plain`, with `alpha` 0 and no `depth`."""

    body: Body
    robin: float  # A in φ + 2Aκ ∂φ/∂n = 0
    alpha: float = 0.0  # in κ = 1 / 3(μs′ + α μa)
    # depth of the modelled optodes in cm; if given, readings are corrected to a depth of 3κ(λ)
    depth: float | None = None

    def diffusion(self, medium: Medium) -> Floats:
        """The diffusion coefficient κ of the bulk tissue at each wavelength, in cm."""
        return 1 / (3 * (medium.scattering + self.alpha * medium.absorption))

    def potential(self, medium: Medium) -> Complexes:
        """σ = (μa + iω/v) / κ of the bulk tissue at each wavelength, in 1/cm²."""
        return (medium.absorption + medium.rates) / self.diffusion(medium)

    def slope(self, medium: Medium) -> Floats:
        """The derivative of σ with respect to μa, corrected for the mesh's numerical dispersion."""
        dispersed = 1 + 2 * medium.absorption / self.diffusion(medium) * self.body.mean_dispersion
        return 3 * (medium.scattering + 2 * self.alpha * medium.absorption) * dispersed

    def problem(self, medium: Medium) -> Problem:
        """The linear systems for u, at every wavelength."""
        body, kappa, t = self.body, self.diffusion(medium), medium.log_scattering
        system, density = body.system, np.exp(t)
        sigma, boundary = self.potential(medium), 1 / (2 * self.robin * kappa)
        terms = [(density, sigma)]
        terms += zip(density * medium.maps, self.slope(medium) * medium.spectra.T, strict=True)
        if body.dispersion.any():
            terms.append((density**2 * body.dispersion, sigma**2))
        if t.any():  # the Robin term grows as e^t; and last comes ∇²s / s, for s = e^(−t/2)
            K, s = system.stiffness, np.exp(-t / 2)
            terms.append(((density - 1) * body.surface, boundary))
            terms.append(((body.leak - K @ s / s) / system.volumes, np.ones(len(kappa))))
        maps, shifts = map(np.array, zip(*terms, strict=True))
        family = Family(system, maps, shifts.T, boundary, kappa, bool(t.any()))
        return Problem(family, body.probe, body.loads)

    def log_gains(self, medium: Medium) -> Complexes:
        """What to add to log u at a detector to get the log reading, as (pair, wavelength)."""
        body, sigma = self.body, self.potential(medium)
        t = (body.loads @ medium.log_scattering)[:, None]
        gains = t / 2
        if self.depth is not None:  # near the surface, the field falls linearly to 0 at 2Aκ outside
            kappa = self.diffusion(medium) * np.exp(-t)
            gains = gains + np.log(
                (3 + 2 * self.robin) * kappa / (self.depth + 2 * self.robin * kappa)
            )
        return gains[body.probe.pairs].sum(axis=1) + body.offsets @ (sigma[:, None] ** POWERS).T

    def gain_slopes(self, medium: Medium) -> Floats:
        """The derivative of those gains by t at an optode, as (optode, wavelength)."""
        kappa = self.diffusion(medium) * np.exp(-(self.body.loads @ medium.log_scattering))[:, None]
        depth = self.depth or 0.0
        return 0.5 - depth / (depth + 2 * self.robin * kappa)

    def readings(self, medium: Medium, **solver: Any) -> Complexes:
        """The fluence per cm² for a unit source, as (pair, wavelength). A delay is e^(−i phase)."""
        *solved, phases = medium.kinds()
        parts = [source_readings(self.problem(medium.at(k)), **solver) for k in solved if len(k)]
        read = np.empty((len(parts[0]), len(medium.absorption)), parts[-1].dtype)
        read[:, np.r_[*solved]] = np.hstack(parts)
        read[:, phases] = read[:, solved[1][: len(phases)]]
        return read * np.exp(self.log_gains(medium))

    def inputs(self, medium: Medium) -> list[Any]:
        """All the arrays on which the solution in a medium depends, for use as a cache key."""
        body, options = self.body, [self.robin, self.alpha, self.depth or np.nan]
        own = [body.system.points, body.system.stiffness.data, body.surface, body.offsets, options]
        return [*own, body.probe.positions, body.probe.pairs, *vars(medium).values()]

    def log_readings(self, medium: Medium, **solver: Any) -> Floats:
        """Each log amplitude or phase."""
        return logarithms(self.readings(medium, **solver), medium)


def logarithms(readings: Complexes, medium: Medium) -> Floats:
    """Log amplitudes and phases; NaN where too coarse a mesh makes continuous light negative."""
    sound = (readings.real > 0) | (medium.rates != 0)
    return observed(np.log(np.where(sound, readings, np.nan)), medium.is_phase)
