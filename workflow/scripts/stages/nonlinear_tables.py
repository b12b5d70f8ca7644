"""How far the nonlinear fit's intervals and its detection can be trusted, and its time."""

import pandas as pd

from stages.job import Job
from stages.records import read_records, save


def coverage(job: Job) -> None:
    rows = []
    for case, paths in job.inputs.items():
        fits = read_records(paths)
        for name in (name.removesuffix("_covered") for name in fits if name.endswith("_covered")):
            share, width = fits[f"{name}_covered"].mean(), fits[f"{name}_width"].median()
            rows.append((case, name, len(fits), share, width))
    save(job, pd.DataFrame(rows, columns=["case", "quantity", "draws", "coverage", "median_width"]))


def detection(job: Job) -> None:
    cases = {case: read_records(paths).basis_functions for case, paths in job.inputs.items()}
    rows = [(case, len(found), int((found > 0).sum())) for case, found in cases.items()]
    save(job, pd.DataFrame(rows, columns=["case", "draws", "lesions_reported"]))


def timing(job: Job) -> None:
    table = read_records(job.inputs["fits"]).assign(wavelengths=job.settings["counts"])
    table = table.rename(columns={"iterations": "solves"})
    save(job, table[["vertices", "wavelengths", "seconds", "solves", "basis_functions", "dice"]])
