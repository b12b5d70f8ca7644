from threadpoolctl import threadpool_limits

from hydot.io import netcdf, stored
from hydot.study.nonlinear_fits import nonlinear_fits
from hydot.study.tumours import Experiment, fit_variables
from job import Job

with Job(snakemake) as job:
    model, settings = stored.read_model(job.input.assembly, job.input.optodes), job.settings
    experiment = Experiment.of(settings, netcdf.read(job.input.data))
    most = settings["reconstruction.max_basis_functions"]
    fits = nonlinear_fits(
        model, experiment, settings["batch"], most, settings["lesion"], job.threads
    )
    with threadpool_limits(1):  # the solver's own threads use the cores
        job.write(fit_variables(fits, vertices=settings["mesh.vertices"]))
