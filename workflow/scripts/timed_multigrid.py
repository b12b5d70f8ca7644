from hydot.bench.multigrid import against_pyamg
from job import Job
from stored_model import model_of

with Job(snakemake) as job:
    job.write_records(against_pyamg(model_of(job).problem))
