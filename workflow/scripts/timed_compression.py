from hydot.paper.measure.levels import compression_time
from job import Job
from stored_model import model_of

with Job(snakemake) as job:
    tolerance, seed = job.settings["compression"]["tolerance"], job.settings["seed"]
    how = job.threads, job.settings["timing_repeats"], job.settings["svd"] == "restarted"
    job.write_records(
        [compression_time(model_of(job).problem, job.fields(), tolerance, seed, *how)]
    )
