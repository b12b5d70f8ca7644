import pandas as pd

from hydot.bench.extreme import extreme
from hydot.io.tables import write_tables
from job import Job

with Job(snakemake) as job:
    table = extreme(pd.read_csv(job.input.scale), pd.read_csv(job.input.speed))
    write_tables(job.output, table, job.caption)
