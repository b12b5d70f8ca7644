from hydot.io.records import read_records
from hydot.io.tables import write_tables
from hydot.study import summaries
from job import Job

with Job(snakemake) as job:
    write_tables(job.output, summaries.summary(read_records(job.input.fits)), job.caption)
