"""A tissue as spectra times maps, the form in which the paper's solvers and the fits hold it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hydot.arrays import Bools, Complexes, Floats, Ints
from hydot.physics.optics import Optics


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
