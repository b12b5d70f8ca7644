import pandas as pd

from hydot.plots.speed import draw
from hydot.plots.style import figure
from job import Job

with Job(snakemake) as job, figure(job.output, job.caption) as drawn:
    draw(drawn, pd.read_csv(job.input.speed), pd.read_csv(job.input.scale))
