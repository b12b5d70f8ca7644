from hydot.config import Config
from hydot.formats.results import netcdf, stored
from hydot.joint.nonlinear_fits import nonlinear_fits
from hydot.paper.experiments.tumours import Experiment, fit_variables
from job import Job
from stored_model import model_of

with Job(snakemake) as job:
    model, settings = model_of(job), job.settings
    experiment = Experiment.of(settings, netcdf.read(job.input.data))
    search = Config(**{key: settings[key] for key in ("reconstruction", "priors", "detection")})
    mesh = stored.read_mesh(job.input.mesh)
    fits = nonlinear_fits(
        model, mesh, experiment, settings["batch"], search, settings["lesion"], job.threads
    )
    job.write(fit_variables(fits, vertices=settings["mesh.vertices"]))
