import xarray as xr

from hydot.plots.style import figure
from hydot.plots.sweep import draw
from job import Job

with Job(snakemake) as job, figure(job.output, job.caption) as drawn:
    draw(drawn, xr.load_dataset(job.input.data, decode_timedelta=False))
