import xarray as xr

from hydot.formats.results.tables import write_table
from hydot.scene.channels import time_tables
from job import Job

with Job(snakemake) as job:
    for path, table in zip(job.output, time_tables(xr.load_dataset(job.input.result)), strict=True):
        write_table(path, table)
