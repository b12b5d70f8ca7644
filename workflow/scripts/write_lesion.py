from pathlib import Path

import xarray as xr

from case_files import write_lesion
from job import Job

with Job(snakemake) as job:
    write_lesion(Path(job.output.data).parent, xr.load_dataset(job.input.result))
