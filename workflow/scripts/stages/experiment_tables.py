"""experiments.csv and its summaries."""

import numpy as np
import pandas as pd

from hydot.io import netcdf
from stages import paper_values
from stages.job import Job
from stages.records import read_records, read_table, save

CASE = ["model", "noise", "tolerance"]


def error_columns(table: pd.DataFrame) -> list[str]:
    """Each chromophore's error relative to the tumour's value."""
    return [name.replace("_contrast_", "_") for name in table if name.endswith("_contrast_error")]


def every_fit(job: Job) -> None:
    table = read_records(job.inputs["fits"])
    table = table.drop(columns=[name for name in table if name.endswith(("_covered", "_width"))])
    first = [
        "experiment",
        *CASE,
        "seed",
        "rank",
        "dice",
        "l2_error",
        *error_columns(table),
        "seconds",
    ]
    save(job, table[first + [name for name in table if name not in first]])


def summary(job: Job) -> None:
    experiment, table = job.settings["experiment"], read_table(job.inputs["table"])
    errors = [name for name in table if name.endswith("_error") and name != "l2_error"]
    quantities = ["dice", "l2_error", *(["rank"] if experiment == "1" else errors), "seconds"]
    rows = []
    for case, fits in table[table.experiment == experiment].groupby(
        ["vertices", *CASE], sort=False, dropna=False
    ):
        _, model, _, tolerance = case
        theirs = (
            paper_values.EXPERIMENTS.get((experiment, tolerance), {}) if model == "born" else {}
        )
        for quantity in quantities:
            values = fits[quantity].astype(float)
            spread = values.median(), values.min(), values.max()
            rows.append((*case, quantity, *spread, theirs.get(quantity, np.nan), len(values)))
    columns = ["vertices", *CASE, "quantity", "median", "min", "max", "paper", "seeds"]
    save(job, pd.DataFrame(rows, columns=columns))


def by_wavelengths(job: Job) -> None:
    cases = zip(job.settings["counts"], job.inputs["fits"], strict=True)
    table = pd.concat([read_records([path]).assign(wavelengths=count) for count, path in cases])
    columns = ["rank", "dice", "l2_error", *error_columns(table)]
    save(job, table.groupby(["noise", "wavelengths"], sort=False)[columns].median().reset_index())


def born_error(job: Job) -> None:
    born, full = (netcdf.read(job.inputs[name]) for name in ("born", "diffusion"))
    volumes = netcdf.read(job.inputs["system"], ["volumes"])["volumes"]
    signal, error = (
        np.linalg.norm(values, axis=(1, 2))
        for values in (full["scattered"], born["scattered"] - full["scattered"])
    )
    columns = {
        "volume_cm3": full["truth"] @ volumes,
        "born_error_db": 20 * np.log10(signal / error),
    }
    save(job, pd.DataFrame({"seed": full["draw"], **columns}))
