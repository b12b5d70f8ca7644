from hydot.born.compression import BornCompression
from hydot.io import netcdf, stored
from hydot.io.factors import factor_variables
from job import Job, peak_mb

with Job(snakemake) as job:
    probe, loads = stored.read_probe(job.input.optodes)
    volumes = netcdf.read(job.input.assembly, ["volumes"])["volumes"]
    driver, fields = BornCompression.of(probe, job.settings), stored.StoredFields(job.input.fields)
    factors, incident = driver.leaf(int(job.wildcards.source), fields, loads, volumes)
    record = "leaf", 1, factors.rank, job.seconds, peak_mb()
    job.write(factor_variables(driver, factors, incident, record))
