"""The mesh and its matrices."""

from hydot.io import stored
from hydot.model.assembly import assemble
from hydot.model.phantom import breast_phantom
from stages.job import Job


def mesh(job: Job) -> None:
    phantom = breast_phantom(**job.settings)
    job.say(f"{len(phantom.points)} vertices", console=False)
    job.write(stored.mesh_variables(phantom))


def assembly(job: Job) -> None:
    job.write(stored.system_variables(assemble(stored.read_mesh(job.inputs["mesh"]))))
