"""The optodes' loads on the mesh."""

import numpy as np

from hydot.io import stored
from hydot.model.loads import point_loads
from hydot.model.probe import Probe
from stages.job import Job


def loads(job: Job) -> None:
    probe = Probe(np.array(job.settings["positions"]), np.array(job.settings["pairs"]))
    mesh, system = stored.read_mesh(job.inputs["mesh"]), stored.read_system(job.inputs["system"])
    job.write(stored.probe_variables(probe, point_loads(mesh, system, probe.positions)))
