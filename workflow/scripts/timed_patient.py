from hydot.bench.patient import against_redbird
from job import Job

with Job(snakemake) as job:
    job.write_records([against_redbird(job.settings["seed"], job.threads)])
