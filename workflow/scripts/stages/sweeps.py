"""A sweep's fits as one labelled dataset and one tidy table."""

import json
from itertools import product
from typing import Any

import pandas as pd
import xarray as xr

from hydot.io.netcdf import stamped
from hydot.io.tables import write_table
from stages.datasets import write_dataset
from stages.job import Job, unit_of
from stages.records import read_records

INNER = ["noise", "seed"]


def collect(job: Job) -> None:
    axes = {_dimension(name): _labels(values) for name, values in job.settings["axes"]}
    cases = zip(product(*axes.values()), job.inputs["fits"], strict=True)
    parts = [
        read_records([path]).assign(**dict(zip(axes, point, strict=True))) for point, path in cases
    ]
    table = pd.concat(parts).set_index([*axes, *INNER])
    write_table(job.outputs[1], table.reset_index())

    data = xr.Dataset.from_dataframe(table.select_dtypes("number")).reindex(axes)
    for name, variable in data.variables.items():
        variable.attrs["units"] = unit_of(str(name)) if name not in axes else "as in the config"
    data.attrs = stamped(job.provenance())
    write_dataset(job.outputs[0], data)


def _dimension(key: str) -> str:
    """A swept key as a name that no column of a fit has, and that netCDF takes."""
    return {"seed": "first_seed", "model": "swept_model"}.get(key, key).replace("/", "_")


def _labels(values: list[Any]) -> list[Any]:
    """Numbers if all are (YAML reads 1e-6 as text), and else text."""
    try:
        if not any(isinstance(value, bool) for value in values):
            numbers = [value if isinstance(value, int) else float(value) for value in values]
            if len(set(numbers)) == len(values):
                return numbers
    except (TypeError, ValueError):
        pass
    return [value if isinstance(value, str) else json.dumps(value) for value in values]
