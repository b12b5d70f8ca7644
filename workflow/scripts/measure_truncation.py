from hydot.paper.measure.levels import truncation_errors
from job import Job
from stored_model import model_of

with Job(snakemake) as job:
    tolerances, seed = job.settings["accuracy_study"]["tolerances"], job.settings["seed"]
    law = job.settings["scattering"]["mie_law"]
    records = truncation_errors(model_of(job).problem, job.fields(), tolerances, seed)
    job.write_records({"mie_law": law, **record} for record in records)
