from hydot.paper.measure.accuracy import solver_errors
from job import Job
from stored_model import model_of

with Job(snakemake) as job:
    job.write_records(solver_errors(model_of(job).problem, job.settings["solver.gmres"]))
