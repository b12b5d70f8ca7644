from hydot.geometry.phantom import breast_phantom
from hydot.paper.experiments.simulation import mismatch_data
from hydot.paper.experiments.tumours import Tumours
from job import Job
from stored_model import model_of

with Job(snakemake) as job:
    model, settings = model_of(job), job.settings
    vertices = round(settings["mesh.vertices"] * settings["experiments.mismatch.refinement"])
    finer = breast_phantom(vertices, settings["mesh.semi_axes"], settings["mesh.thickness"])
    tumours, seeds = Tumours.of(settings["tumour"]), settings["seeds"]
    job.write(mismatch_data(model, finer, tumours, seeds, settings["solver.tolerance"]))
