"""A known background, modelled with the paper's finite elements and diffusion coefficient."""

from dataclasses import dataclass
from functools import cached_property

import scipy.sparse as sp

from hydot.arrays import Floats
from hydot.fem.body import Body
from hydot.fem.system import System
from hydot.geometry.probe import Probe
from hydot.physics.forward import ForwardModel, Medium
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
    def forward(self) -> ForwardModel:
        return ForwardModel(Body.plain(self.system, self.probe, self.loads), self.optics.robin)

    @cached_property
    def medium(self) -> Medium:
        return Medium.of(self.optics, self.background, len(self.system.volumes))

    @cached_property
    def problem(self) -> Problem:
        return self.forward.problem(self.medium)
