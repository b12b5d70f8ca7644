"""The results of a user's case as tables."""

import pandas as pd
import xarray as xr

SUMMARY = (
    "detected",
    "model",
    "prior",
    "stop",
    "chi_square",
    "noise",
    "basis_functions",
    "channels_used",
    "channels_dropped",
    "log_bayes_factor",
    "explained",
    "dark_level",
    "finding",
    "reason",
    "false_alarm_probability",
    "least_false_alarm_probability",
    "smallest_visible_cm3",
)
COLUMNS = ("quantity", "value", "low", "high", "unit")


def lesion_table(result: xr.Dataset, prefix: str = "") -> pd.DataFrame:
    """quantity, value, low, high, unit."""
    return pd.DataFrame({name: result[prefix + name].values for name in COLUMNS})


def result_tables(result: xr.Dataset) -> dict[str, tuple[pd.DataFrame, str]]:
    """Each table of a reconstruction, with its caption."""
    each = lesion_table(result, "each_")
    each.insert(0, "lesion", each.groupby("quantity").cumcount() + 1)
    spectrum = [f"{name}_per_cm{end}" for name in ("mua", "musp") for end in ("", "_low", "_high")]
    optodes = {name: result[f"optode_{name}"].values for name in ("kind", "id", "state", "gain")}
    return {
        "lesion": (
            lesion_table(result),
            "The lesion, or all lesions together. Each estimate's 95 % interval runs "
            "from low to high.",
        ),
        "lesions": (each, "Each lesion separately, with 95 % intervals."),
        "background": (
            lesion_table(result, "background_"),
            "Mean values of the background: the probed tissue outside the lesion.",
        ),
        "lesion_spectrum": (
            result[spectrum]
            .reset_coords(drop=True)
            .drop_duplicates("wavelength_nm")
            .sortby("wavelength_nm")
            .to_dataframe()
            .reset_index(),
            "Absorption and reduced scattering inside the lesion.",
        ),
        "optodes": (
            pd.DataFrame(optodes),
            "Each optode's state, and its fitted gain relative to the other optodes.",
        ),
        "fit": (summary_table(result), "Diagnostics of the fit, and any warnings."),
    }


def summary_table(result: xr.Dataset) -> pd.DataFrame:
    """How the fit went, and each warning."""
    rows = [(name, result.attrs[name]) for name in SUMMARY if name in result.attrs]
    rows += [("warning", text) for text in result.attrs["warnings"].splitlines()]
    return pd.DataFrame(rows, columns=["what", "value"])
