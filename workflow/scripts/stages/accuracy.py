"""Errors of single Born rows, which a residual or a norm of the whole matrix hides."""

import numpy as np

from hydot.born.operator import compress_born, row_errors
from hydot.io import stored
from hydot.solvers import solve_fields
from hydot.study.accuracy import field_errors
from stages.job import Job
from stages.loading import load_model

GMRES_TOLERANCES = (1e-6, 1e-8, 1e-10, 1e-12, 1e-14)
BASIS_TOLERANCES = (1e-2, 1e-4, 1e-6, 1e-8)


def agreement(job: Job) -> None:
    fields, other = (stored.read_fields(job.inputs[name]) for name in ("fields", "other"))
    problem = load_model(job).problem
    job.write_records([field_errors(problem, fields, other, problem.probe.pairs)])


def solvers(job: Job) -> None:
    problem = load_model(job).problem
    pairs = problem.probe.pairs[problem.probe.pairs_of(0)]
    optodes = np.unique(pairs).tolist()
    exact = dict(zip(optodes, solve_fields(problem, optodes, "direct"), strict=True))
    runs = [
        {**job.settings["gmres"], "method": "recycled-gmres", "tolerance": t}
        for t in GMRES_TOLERANCES
    ]
    runs += [{"method": "reduced-basis", "tolerance": t} for t in BASIS_TOLERANCES]
    records = []
    for options in runs:
        fields = dict(zip(optodes, solve_fields(problem, optodes, **options), strict=True))
        case = {"solver": options["method"], "tolerance": options["tolerance"]}
        records.append({**case, **field_errors(problem, fields, exact, pairs)})
        job.progress(len(records), len(runs))
    job.write_records(records)


def truncation(job: Job) -> None:
    model, fields = load_model(job), stored.read_fields(job.inputs["fields"])
    records = []
    for rows in ("raw", "equilibrated"):
        for tolerance in job.settings["tolerances"]:
            operator = compress_born(
                model.problem, fields, tolerance, "gram", rows != "raw", job.settings["seed"]
            )
            errors, norms = row_errors(
                operator, fields, model.problem.probe.pairs, model.system.volumes
            )
            singular = np.linalg.norm(operator.V, axis=1)
            records.append(
                {
                    "mie_law": job.settings["law"],
                    "rows": rows,
                    "tolerance": tolerance,
                    "rank": len(singular),
                    "spectral_rank": int(np.sum(singular > tolerance * singular[0])),
                    "error": np.linalg.norm(errors) / np.linalg.norm(norms),
                    "row_error": np.max(errors / norms),
                }
            )
    job.write_records(records)
