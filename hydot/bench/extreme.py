"""The extrapolation to the paper's extreme case."""

import numpy as np
import pandas as pd

EXTREME = {"vertices": 1_000_000, "sources": 100}


def extreme(scale: pd.DataFrame, speed: pd.DataFrame) -> pd.DataFrame:
    """Each stage's cost as a power of the vertices and of the sources, fitted one axis at a time.

    The wavelengths enter by the measured ratio of 200 to 25, in the stages that depend on them.
    """
    scale = scale.query("stage != 'all'").set_index(["case", "stage"])
    ratio = speed.set_index("benchmark").ratio["wavelengths_200_vs_25"]
    base, table = scale.loc["usual"], {}
    for column in ("cpu_s", "peak_mb", "written_mb"):
        value = base[column].where(
            base.index.isin(["mesh", "assembly", "optodes"]), base[column] / ratio
        )
        for axis, target in EXTREME.items():
            grown = scale.loc[f"more {axis}"]
            power = np.log(grown[column] / base[column]) / np.log(grown[axis] / base[axis])
            # The interpreter's own share flattens a fit, and no stage is sublinear in the vertices.
            power = power.clip(lower=1.0 if axis == "vertices" else 0.0)
            value *= grown[column] / base[column] * (target / grown[axis]) ** power
        table[column] = value
    return pd.DataFrame(table).reset_index()
