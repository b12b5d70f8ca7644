"""The results of a user's case as tables."""

import pandas as pd
import xarray as xr

SUMMARY = (
    "detected",
    "model",
    "stop",
    "chi_square",
    "noise",
    "basis_functions",
    "channels_used",
    "channels_dropped",
)


def channel_table(result: xr.Dataset, *names: str) -> pd.DataFrame:
    """A row for each channel: source, detector, wavelength_nm, and the variables `names`."""
    table = result[list(names)].to_dataframe(["pair", "wavelength_nm"]).reset_index()
    return table[["source", "detector", "wavelength_nm", *names]]


def lesion_table(result: xr.Dataset) -> pd.DataFrame:
    """quantity, value, low, high, unit."""
    return pd.DataFrame(
        {name: result[name].values for name in ("quantity", "value", "low", "high", "unit")}
    )


def summary_table(result: xr.Dataset) -> pd.DataFrame:
    """How the fit went, and each warning."""
    rows = [(name, result.attrs[name]) for name in SUMMARY]
    rows += [("warning", text) for text in result.attrs["warnings"].splitlines()]
    return pd.DataFrame(rows, columns=["what", "value"])
