from pathlib import Path

import xarray as xr

from hydot.formats.atomic import write_text
from hydot.formats.results import netcdf
from hydot.formats.results.tables import write_table, write_tables
from hydot.formats.results.vtu import write_vtu
from hydot.patient.finding import finding
from hydot.scene.channels import channel_table
from hydot.scene.tables import lesion_table, result_tables
from job import Job

with Job(snakemake) as job:
    result = xr.load_dataset(job.input.result)
    write_table(job.output.table, lesion_table(result))
    write_table(job.output.channels, channel_table(result, "log_ratio", "fitted_log_ratio"))
    for name, (table, caption) in result_tables(result).items():
        write_tables(
            [path for path in job.output.tables if Path(path).stem == name], table, caption
        )
    write_text(job.output.finding, "".join(f"{line}\n" for line in finding(result)))
    netcdf.write_dataset(job.output.data, result, {})
    write_vtu(job.output.vtu, result, ["shape", "probability"])
