from hydot.formats.results import stored
from hydot.paper.measure.levels import level_ranks
from job import Job
from stored_model import model_of

with Job(snakemake) as job:
    problem, fields = model_of(job).problem, stored.StoredFields(job.input.fields)
    how, seed = job.settings["compression"], job.settings["seed"]
    records = level_ranks(problem, fields, how["method"], how["tolerance"], seed, job.threads)
    job.write_records(records)
