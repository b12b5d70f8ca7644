"""xarray datasets as files."""

import xarray as xr

from hydot.io.atomic import replacing


def write_dataset(path: str, data: xr.Dataset) -> None:
    with replacing(path) as temporary:
        data.to_netcdf(temporary)
