from hydot.io import stored
from hydot.study.simulation import diffusion_data
from hydot.study.tumours import Tumours
from job import Job

with Job(snakemake) as job:
    model = stored.read_model(job.input.assembly, job.input.optodes)
    tumours, seeds = Tumours.of(job.settings["tumour"]), job.settings["seeds"]
    job.write(diffusion_data(model, tumours, seeds, job.settings["solver.tolerance"]))
