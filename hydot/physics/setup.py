"""A known background, modelled with the paper's finite elements and diffusion coefficient.

These are the equations of `Model` with linear elements, α = 0 and a fixed depth. All wavelengths
then share their matrices but for a few factors, which the paper's solvers need.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from hydot.arrays import Floats
from hydot.fem.system import Family, System
from hydot.geometry.probe import Probe
from hydot.physics.medium import Medium
from hydot.physics.optics import Optics
from hydot.solvers.problem import Problem


@dataclass(frozen=True)
class Setup:
    system: System
    optics: Optics
    background: Floats  # (chromophore, 1 or unknown)
    probe: Probe
    loads: sp.csr_array

    @cached_property
    def medium(self) -> Medium:
        return Medium.of(self.optics, self.background, len(self.system.volumes))

    @cached_property
    def problem(self) -> Problem:
        return self.problem_in(self.medium)

    def problem_in(self, medium: Medium) -> Problem:
        """The linear systems at every wavelength. The medium's scattering must be uniform."""
        kappa = 1 / (3 * medium.scattering)
        maps = np.vstack([np.ones(len(self.system.volumes)), medium.maps])
        shifts = (
            np.column_stack([medium.absorption + medium.rates, medium.spectra]) / kappa[:, None]
        )
        family = Family(self.system, maps, shifts, 1 / (2 * self.optics.robin * kappa), kappa)
        return Problem(family, self.probe, self.loads)
