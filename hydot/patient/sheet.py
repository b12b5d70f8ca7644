"""What the patients of a sheet share, and their findings side by side."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from hydot.patient.finding import finding
from hydot.patient.fit.converge import first_light
from hydot.patient.from_scene import inverse_problem
from hydot.patient.settings import PatientSettings
from hydot.scene.load import Scene

FAILED = "failed"
QUANTITIES = ("volume", "x", "y", "z", "hbt", "hbt_excess")


def prepare(scene: Scene, settings: PatientSettings, threads: int) -> None:
    """Fill `hydot.memo`: the phantom's light, and a fit's first fields and modes."""
    first_light(inverse_problem(scene, settings, threads, lambda _: None)[0])


def summary(result: xr.Dataset) -> dict[str, Any]:
    """A patient's row, from the result of `reconstruct`, `image` or `check`."""
    row: dict[str, Any] = {"finding": "", "reason": ""}
    if "quantity" in result.dims:
        row["finding"] = result.attrs.get("finding", "lesion" if result.detected else "none")
        row["reason"] = result.attrs.get("reason", "")
        row["false_alarm_probability"] = result.attrs.get("false_alarm_probability", np.nan)
        values = result.value.to_series()
        row |= {name: values.get(name, np.nan) for name in QUANTITIES}
        row["background_hbt"] = result.background_value.to_series().get("hbt", np.nan)
        row["sentence"] = " ".join(finding(result))
    return row | {"warnings": len(result.attrs["warnings"].splitlines())}


def failure(cause: object) -> Mapping[str, Any]:
    return {"finding": FAILED, "reason": str(cause)}
