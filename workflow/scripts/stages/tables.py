"""Tables that need little more than their records."""

import numpy as np
import pandas as pd

from hydot.io import stored
from stages import paper_values
from stages.job import Job
from stages.records import read_records, save


def records(job: Job) -> None:
    save(job, read_records(job.inputs["records"]))


def concentrations(job: Job) -> None:
    optics = stored.read_optics(job.inputs["optics"])
    columns = {name: job.settings[name] for name in ("background", "tumour")}
    save(job, pd.DataFrame({"chromophore": optics.chromophores, "unit": optics.units, **columns}))


def forward_solver(job: Job) -> None:
    """With the paper's values, where it has a mesh within 5 % of ours."""
    table = read_records(job.inputs["records"]).assign(
        paper_iterations=np.nan, paper_total_s=np.nan
    )
    for (vertices, fill_factor, drop_tol), theirs in paper_values.FORWARD.items():
        same = (table.fill_factor == fill_factor) & (table.drop_tol == drop_tol)
        same &= (table.vertices / vertices - 1).abs() <= 0.05
        for k, *values in zip(paper_values.K, *theirs, strict=True):
            table.loc[same & (table.k == k), ["paper_iterations", "paper_total_s"]] = values
    save(job, table)
