from dataclasses import replace

from hydot.bench.compression import against_fewer_wavelengths
from hydot.config import from_dotted
from hydot.paper.case import Case
from job import Job
from stored_model import model_of

with Job(snakemake) as job:
    model = model_of(job)
    optics = Case(from_dotted(job.settings)).with_wavelengths(25).optics
    few = replace(model, optics=optics).problem
    tolerance = job.settings["compression"]["tolerance"]
    job.write_records([against_fewer_wavelengths(model.problem, few, tolerance, job.threads)])
