from hydot.bench.roofline import roofline
from job import Job
from stored_model import model_of

with Job(snakemake) as job:
    job.write_records(roofline(model_of(job).problem.family, job.settings["rank"], job.threads))
