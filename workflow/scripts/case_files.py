"""The tables and data of one case's results. A rule writes some, and a sheet's job all."""

import json
from collections.abc import Iterable
from pathlib import Path

import xarray as xr

from hydot.formats.atomic import write_text
from hydot.formats.files import by_hash, by_role, file_digest, file_roles
from hydot.formats.results import netcdf
from hydot.formats.results.tables import write_table, write_tables
from hydot.formats.results.vtu import write_vtu
from hydot.patient.finding import finding
from hydot.scene.channels import channel_table
from hydot.scene.tables import lesion_table, result_tables, summary_table


def table_paths(folder: Path, name: str) -> list[str]:
    return [f"{folder}/tables/{name}{ending}" for ending in (".csv", ".md", ".tex")]


def without_paths(result: xr.Dataset) -> xr.Dataset:
    """Results get passed around, so they identify their inputs by role and hash."""
    settings = json.loads(result.attrs["settings"])
    config = settings.get("config", settings)  # a sheet's job holds its patient's config
    inputs = {role: f"sha256:{file_digest(path)}" for path, role in file_roles(config).items()}
    return result.assign_attrs(
        settings=json.dumps(by_hash(settings), sort_keys=True),
        inputs=json.dumps(inputs, sort_keys=True),
        warnings=by_role(result.attrs["warnings"], config),
    )


def write_lesion(folder: Path, result: xr.Dataset) -> Iterable[str]:
    """Returns the names of the tables."""
    write_table(folder / "lesion.csv", lesion_table(result))
    channels = channel_table(result, "log_ratio", "fitted_log_ratio")
    write_table(folder / "lesion_channels.csv", channels)
    for name, (table, caption) in (tables := result_tables(result)).items():
        write_tables(table_paths(folder, name), table, caption)
    write_text(folder / "finding.txt", "".join(f"{line}\n" for line in finding(result)))
    netcdf.write_dataset(f"{folder}/lesion.nc", result, {})
    write_vtu(f"{folder}/lesion.vtu", result, ["shape", "probability"])
    return tables


def write_image(folder: Path, result: xr.Dataset) -> None:
    netcdf.write_dataset(f"{folder}/image.nc", result, {})
    nodal = [str(name) for name in result if result[name].dims == ("vertex",)]
    write_vtu(f"{folder}/image.vtu", result, nodal)
    fit = summary_table(result)
    write_tables(
        table_paths(folder, "image_fit"), fit, "Diagnostics of the image's fit, and any warnings."
    )
