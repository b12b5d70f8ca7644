from hydot.bench.compression import against_randomized_svd
from job import Job
from stored_model import model_of

with Job(snakemake) as job:
    problem, paths = model_of(job).problem, job.input.fields
    tolerance, seed = job.settings["compression"]["tolerance"], job.settings["seed"]
    how = job.settings["bench.repeats"], job.threads
    job.write_records([against_randomized_svd(problem, paths, tolerance, seed, *how)])
