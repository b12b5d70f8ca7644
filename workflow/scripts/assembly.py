from hydot.io import stored
from hydot.model.assembly import assemble
from job import Job

with Job(snakemake) as job:
    job.write(stored.system_variables(assemble(stored.read_mesh(job.input.mesh))))
