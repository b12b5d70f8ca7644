import xarray as xr

from hydot.plots import case
from hydot.plots.style import figure
from job import Job

with Job(snakemake) as job, figure(job.output, job.caption) as drawn:
    draw = getattr(case, job.name.removeprefix("readings_"))  # the function of the figure's name
    draw(drawn, xr.load_dataset(job.input.result))
