from hydot.bench.patient_scale import patient_costs
from job import Job

with Job(snakemake) as job:
    job.write_records(patient_costs(job.settings["case"], job.settings["seed"], job.threads))
