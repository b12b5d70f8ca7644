"""The coefficients of −∇·κ∇φ + (μa + iω/v) φ = δ, for several systems."""

from dataclasses import dataclass

import numpy as np

from hydot.arrays import Complexes, Floats, Ints


@dataclass(frozen=True)
class Coefficients:
    """In cm. A *system* is one wavelength at one frequency."""

    absorption: Floats  # μa, as (system, node), or (system, 1) if it is uniform
    kappa: Floats  # likewise
    rates: Complexes  # (system,): iω/v. A real part damps a pulse, and acts as absorption does
    wavelengths: Floats  # (system,): in nm, for messages

    def __len__(self) -> int:
        return len(self.rates)

    def at(self, systems: Ints) -> "Coefficients":
        return Coefficients(*(values[systems] for values in vars(self).values()))

    @property
    def is_modulated(self) -> bool:
        return bool(np.any(self.rates.imag))

    def wavenumber(self, system: int, nodes: Ints | slice = slice(None)) -> Complexes:
        """k in 1/cm: a plane wave goes as exp(−k x)."""
        absorption, kappa = np.broadcast_arrays(self.absorption[system], self.kappa[system])
        if len(kappa) > 1:
            absorption, kappa = absorption[nodes], kappa[nodes]
        return np.sqrt((absorption + self.rates[system] + 0j) / kappa)
