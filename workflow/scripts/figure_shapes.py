from hydot.formats.results import netcdf, stored
from hydot.plots.experiments import shapes
from hydot.plots.style import figure
from job import Job
from stored_model import read_model

with Job(snakemake) as job, figure(job.output, job.caption) as drawn:
    model = read_model(job.input.assembly[0], job.input.optodes[0])
    fits = [netcdf.read(path) for path in job.input.fits]
    shapes(drawn, fits, stored.read_mesh(job.input.mesh[0]), model)
