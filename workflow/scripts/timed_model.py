from hydot.bench.model import accurate_row, nodal_rows
from job import Job

with Job(snakemake) as job:
    names = "nodal_vertices", "wavelengths", "accuracy", "repeats"
    vertices, wavelengths, accuracy, turns = (job.settings[f"bench.{name}"] for name in names)
    rows = nodal_rows(vertices, turns, job.threads)
    job.write_records([*rows, accurate_row(wavelengths, accuracy, turns, job.threads)])
