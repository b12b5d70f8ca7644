from hydot.io import netcdf, stored
from hydot.io.factors import operator_of
from hydot.study.born_fits import born_fits
from hydot.study.tumours import Experiment, fit_variables
from job import Job

with Job(snakemake) as job:
    model, settings = stored.read_model(job.input.assembly, job.input.optodes), job.settings
    operator = operator_of(netcdf.read(job.input.operator))
    fits = born_fits(model, operator, Experiment.of(settings, netcdf.read(job.input.data)), None)
    tolerance = settings["compression"]["tolerance"]
    job.write(fit_variables(fits, tolerance=tolerance, vertices=settings["mesh.vertices"]))
