from hydot.io import netcdf
from hydot.io.tables import write_table
from hydot.study.sweeps import collect
from job import Job

with Job(snakemake) as job:
    table, data = collect(job.settings["axes"], job.input.fits)
    write_table(job.output.table, table)
    netcdf.write_dataset(job.output.data, data, job.provenance())
