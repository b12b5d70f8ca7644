from hydot.paper.experiments.simulation import born_error_by_size
from hydot.paper.experiments.tumours import Tumours
from job import Job
from stored_model import model_of

with Job(snakemake) as job:
    tumours, seeds = Tumours.of(job.settings["tumour"]), job.settings["seeds"]
    tolerance = job.settings["solver.tolerance"]
    job.write_records(born_error_by_size(model_of(job), job.fields(), tumours, seeds, tolerance))
