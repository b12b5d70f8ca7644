from hydot.io import stored
from hydot.model.phantom import breast_phantom
from job import Job

with Job(snakemake) as job:
    size = (job.settings[f"mesh.{name}"] for name in ("vertices", "semi_axes", "thickness"))
    job.write(stored.mesh_variables(breast_phantom(*size)))
