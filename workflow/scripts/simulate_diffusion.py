from hydot.paper.experiments.simulation import diffusion_data
from hydot.paper.experiments.tumours import Tumours
from job import Job
from stored_model import model_of

with Job(snakemake) as job:
    tumours, seeds = Tumours.of(job.settings["tumour"]), job.settings["seeds"]
    job.write(diffusion_data(model_of(job), tumours, seeds, job.settings["solver.tolerance"]))
