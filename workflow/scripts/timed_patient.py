from hydot.bench.patient import against_redbird
from job import Job

with Job(snakemake) as job:
    seed, turns = job.settings["seed"], job.settings["bench.repeats"]
    job.write_records([against_redbird(seed, turns, job.threads)])
