from hydot.bench.fields import against_baselines
from hydot.formats.results import stored
from job import Job
from stored_model import model_of

with Job(snakemake) as job:
    model, mesh = model_of(job), stored.read_mesh(job.input.mesh)
    names = "solver.gmres", "forward_table.k", "bench.peers", "refractive_index", "bench.repeats"
    gmres, ks, peers, index, turns = (job.settings[name] for name in names)
    job.write_records(against_baselines(model, mesh, gmres, ks, peers, index, turns, job.threads))
