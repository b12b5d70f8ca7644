from hydot.io.records import read_records
from hydot.io.tables import write_tables
from job import Job

with Job(snakemake) as job:
    write_tables(job.output, read_records(job.input.records), job.caption)
