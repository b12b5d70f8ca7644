"""The arrays of `hydot.memo`, as a file."""

import numpy as np

from hydot.formats.results import netcdf
from hydot.memo import KEPT


def shared_variables() -> netcdf.Variables:
    """A complex array is stored as real numbers, two for each."""
    variables = {}
    for key, arrays in KEPT.items():
        for k, array in enumerate(map(np.ascontiguousarray, arrays)):
            name = f"{key}__{k}__{array.dtype.name}"
            dimensions = " ".join(f"{name}__{axis}" for axis in range(array.ndim))
            variables[name] = dimensions, array.view(array.real.dtype), "1"
    return variables


def remember_shared(path: str) -> None:
    with netcdf.opened(path) as file:
        for name, variable in file.variables.items():
            key, _, dtype = name.split("__")
            KEPT.setdefault(key, []).append(variable[...].view(dtype))
