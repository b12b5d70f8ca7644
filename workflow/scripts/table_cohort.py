from hydot.io.records import read_table
from hydot.io.tables import write_tables
from hydot.study.cohort import cohort_summary
from job import Job

with Job(snakemake) as job:
    write_tables(job.output, cohort_summary(read_table(job.input.patients)), job.caption)
