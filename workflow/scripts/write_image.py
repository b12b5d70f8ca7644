import xarray as xr

from hydot.case.tables import summary_table
from hydot.io import netcdf
from hydot.io.tables import write_tables
from hydot.io.vtu import write_vtu
from job import Job

with Job(snakemake) as job:
    result = xr.load_dataset(job.input.result)
    netcdf.write_dataset(job.output.data, result, {})
    write_vtu(job.output.vtu, result, [str(n) for n in result if result[n].dims == ("vertex",)])
    write_tables(job.output.table, summary_table(result), "How the image's fit went.")
