"""The fields of one source and of the detectors that it owns."""

from hydot.io import stored
from hydot.solvers import solve_fields
from stages.job import Job
from stages.loading import load_model


def solve(job: Job) -> None:
    optodes, problem = job.settings["optodes"], load_model(job).problem
    fields = solve_fields(problem, optodes, progress=job.progress, **job.settings["solver"])
    job.write(stored.field_variables(dict(zip(optodes, fields, strict=True))))
