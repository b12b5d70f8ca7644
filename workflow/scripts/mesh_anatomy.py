from hydot.config import from_dotted
from hydot.formats.meshes.load import load_mesh
from hydot.formats.results.shared import shared_variables
from job import Job

with Job(snakemake) as job:
    load_mesh(from_dotted(job.settings).mesh)
    job.write(shared_variables())
