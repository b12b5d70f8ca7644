from hydot.paper.measure.accuracy import field_errors
from hydot.solvers import solve_fields
from job import Job
from stored_model import model_of

with Job(snakemake) as job:
    problem = model_of(job).problem
    other = solve_fields(problem, tolerance=job.settings["solver.tolerance"])
    job.write_records([field_errors(problem, job.fields(), other, problem.probe.pairs)])
