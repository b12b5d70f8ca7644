"""Stored records as tables."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
import xarray as xr


def read_records(paths: Iterable[str], **labels: Sequence[Any]) -> pd.DataFrame:
    """The variables along `record` alone, of all files. `labels` have a value for each file."""
    tables = []
    for k, path in enumerate(paths):
        with xr.open_dataset(path, decode_timedelta=False) as data:
            names = [name for name in data.data_vars if data[name].dims == ("record",)]
            tables.append(data[names].to_dataframe().assign(**{n: x[k] for n, x in labels.items()}))
    return pd.concat(tables, ignore_index=True)


def read_table(path: str) -> pd.DataFrame:
    """A study's CSV, without the apostrophes that guard text from spreadsheets."""
    names = {"experiment": str, "case": str}
    table = pd.read_csv(path, dtype=names, keep_default_na=False, na_values=[""])
    return table.replace(r"^'(?=[=+\-@])", "", regex=True)
