from hydot.io import netcdf, stored
from hydot.study.nonlinear_fits import nonlinear_fits
from hydot.study.tumours import Experiment, fit_variables
from job import Job

with Job(snakemake) as job:
    model, settings = stored.read_model(job.input.assembly, job.input.optodes), job.settings
    experiment = Experiment.of(settings, netcdf.read(job.input.data))
    options = settings["batch"], settings["reconstruction"], settings["lesion"], job.threads
    job.write(
        fit_variables(
            nonlinear_fits(model, experiment, *options), vertices=settings["mesh.vertices"]
        )
    )
