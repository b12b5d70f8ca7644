import numpy as np

from hydot.born.compression import BornCompression
from hydot.io import netcdf, stored
from hydot.io.factors import factor_variables, factors_of
from job import Job, peak_mb

with Job(snakemake) as job:
    driver = BornCompression.of(stored.read_probe(job.input.optodes)[0], job.settings)
    node = list(driver.tree.walk())[int(job.wildcards.node)]
    children = [netcdf.read(path) for path in job.input.children]
    factors = driver.merge(node, [factors_of(child) for child in children])
    incident = np.vstack([child["incident"] for child in children])
    record = "merge", len(node.sources), factors.rank, job.seconds, peak_mb()
    job.write(factor_variables(driver, factors, incident, record, children))
