from pathlib import Path

import xarray as xr

from case_figures import write_check
from job import Job

with Job(snakemake) as job:
    write_check(Path(job.output.text).parent, xr.load_dataset(job.input.result))
