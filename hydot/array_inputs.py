"""The Python functions' array arguments, as the keys of a config and what stands in for files."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydot.arguments import real_array
from hydot.errors import InputError
from hydot.formats.meshes.arrays import from_tables
from hydot.formats.meshes.raw import RawMesh
from hydot.settings.validation import merged

KEYS = {
    "measurements": "measurements.file",
    "reference": "measurements.reference",
    "calibration": "calibration.file",
    "calibration_optics": "calibration.optics",
    "optics": "optics.file",
    "mesh": "mesh.file",
    "optodes": "optodes.file",
}


def with_arrays(
    config: Mapping[str, Any], arrays: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The config with a name for each array in the place of a file's, and the arrays by those."""
    given, changes = {}, {}
    for name, value in arrays.items():
        if name not in KEYS:
            raise TypeError(f"unexpected keyword argument {name!r}; it takes {', '.join(KEYS)}")
        if value is not None:
            convert = {"mesh": _mesh, "optodes": _optodes}.get(name, _table)
            given[f"<{name}>"], changes[KEYS[name]] = convert(name, value), f"<{name}>"
    return merged(config, changes, dotted=True), given


def _table(name: str, value: Any) -> bytes:
    """As text, so that it passes the same reader and the same checks as a file does."""
    if isinstance(value, xr.DataArray):
        value = value.to_dataset(name="intensity")
    if isinstance(value, xr.Dataset):
        if "intensity" in value and np.iscomplexobj(waves := value.intensity):
            value = value.assign(
                intensity=abs(waves), phase_deg=(waves.dims, -np.angle(waves, True))
            )
        units = {x: value[x].attrs.get("units", "1") for x in ("intensity", "sigma") if x in value}
        value = value.to_dataframe().dropna(how="all", subset=list(value.data_vars))
        value = value.rename(
            columns={x: f"{x} ({unit})" for x, unit in units.items() if unit != "1"}
        )
    if not isinstance(value, pd.DataFrame):
        raise InputError(f"{name}: must be of xarray or a DataFrame, not {type(value).__name__}")
    return value.to_csv(index=any(value.index.names)).encode()


def _pair(name: str, value: Any, parts: str) -> tuple[Any, Any]:
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise InputError(f"{name}: must be a pair ({parts})")
    return value[0], value[1]


def _mesh(name: str, value: Any) -> RawMesh:
    points, tetrahedra = (real_array(name, x) for x in _pair(name, value, "points, tetrahedra"))
    return from_tables(name, points, tetrahedra)


def _optodes(name: str, value: Any) -> bytes:
    """Their ids are their numbers from 0, or the keys of a mapping."""
    rows = []
    for kind, own in zip(
        ("source", "detector"), _pair(name, value, "sources, detectors"), strict=True
    ):
        places = real_array(name, list(own.values()) if isinstance(own, Mapping) else own)
        if places.ndim != 2 or places.shape[1] != 3:
            raise InputError(f"{name}: its {kind}s have shape {places.shape}, and need (count, 3)")
        ids = own if isinstance(own, Mapping) else range(len(places))
        rows += [(kind, k, *place) for k, place in zip(ids, places, strict=True)]
    return _table(name, pd.DataFrame(rows, columns=["kind", "id", "x", "y", "z"]))
