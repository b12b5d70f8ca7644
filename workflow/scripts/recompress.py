from hydot.born.compression import BornCompression
from hydot.io import netcdf, stored
from hydot.io.factors import factor_variables, factors_of
from job import Job, peak_mb

with Job(snakemake) as job:
    driver = BornCompression.of(stored.read_probe(job.input.optodes)[0], job.settings)
    root = netcdf.read(job.input.root)
    factors, incident = driver.finish(factors_of(root), root["incident"])
    record = "operator", len(driver.tree.sources), factors.rank, job.seconds, peak_mb()
    job.write(factor_variables(driver, factors, incident, record, [root]))
