from hydot.formats.results import netcdf
from hydot.paper.measure.forward_table import recycling_times
from job import Job
from stored_model import model_of

with Job(snakemake) as job:
    tolerance, gmres = job.settings["forward_table"]["tolerance"], job.settings["solver.gmres"]
    records = recycling_times(model_of(job).problem, job.settings["ks"], tolerance, gmres)
    vertices = len(netcdf.read(job.input.mesh, ["points"])["points"])
    job.write_records({"vertices": vertices, **record} for record in records)
