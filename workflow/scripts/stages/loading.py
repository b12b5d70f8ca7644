"""A job's inputs as the library's objects."""

from dataclasses import dataclass

from hydot.arrays import Floats
from hydot.io import netcdf, stored
from hydot.model.optics import Optics
from hydot.model.system import System, diffusion_family
from hydot.solvers.problem import Problem
from stages.job import Job


@dataclass(frozen=True)
class Model:
    system: System
    optics: Optics
    background: Floats  # (chromophore, 1 or unknown)
    problem: Problem


def load_model(job: Job) -> Model:
    system = stored.read_system(job.inputs["system"])
    optics = stored.read_optics(job.inputs["optics"])
    background = netcdf.read(job.inputs["background"])["concentrations"]
    family = diffusion_family(system, optics, background)
    return Model(
        system, optics, background, Problem(family, *stored.read_probe(job.inputs["probe"]))
    )
