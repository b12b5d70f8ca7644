"""Stored records as tables, and tables as files."""

from collections.abc import Iterable

import pandas as pd
import xarray as xr

from hydot.io.tables import write_table
from stages.job import Job


def read_records(paths: Iterable[str]) -> pd.DataFrame:
    """The variables along `record` alone, of all files in turn."""
    tables = []
    for path in paths:
        with xr.open_dataset(path, decode_timedelta=False) as data:
            names = [name for name in data.data_vars if data[name].dims == ("record",)]
            tables.append(data[names].to_dataframe())
    return pd.concat(tables, ignore_index=True)


def read_table(path: str) -> pd.DataFrame:
    """A study's CSV, without the apostrophes that guard text from spreadsheets."""
    return pd.read_csv(path, dtype={"experiment": str}).replace(r"^'(?=[=+\-@])", "", regex=True)


def save(job: Job, table: pd.DataFrame) -> None:
    for path in job.outputs:
        write_table(path, table, job.settings["caption"])
