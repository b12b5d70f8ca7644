from pathlib import Path

import xarray as xr

from case_files import write_image
from job import Job

with Job(snakemake) as job:
    write_image(Path(job.output.data).parent, xr.load_dataset(job.input.result))
