from dataclasses import replace

from hydot.bench.compression import against_fewer_wavelengths
from hydot.io import stored
from hydot.model.system import diffusion_family
from hydot.settings.validation import from_dotted
from hydot.study.case import Case
from job import Job

with Job(snakemake) as job:
    model = stored.read_model(job.input.assembly, job.input.optodes)
    optics = Case(from_dotted(job.settings)).with_wavelengths(25).optics
    few = replace(model.problem, family=diffusion_family(model.system, optics, model.background))
    tolerance = job.settings["compression"]["tolerance"]
    job.write_records([against_fewer_wavelengths(model.problem, few, tolerance, job.threads)])
