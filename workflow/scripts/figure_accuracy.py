import pandas as pd

from hydot.plots.studies import accuracy
from hydot.plots.style import figure
from job import Job

with Job(snakemake) as job, figure(job.output, job.caption) as drawn:
    accuracy(drawn, pd.read_csv(job.input.solvers), pd.read_csv(job.input.truncation))
