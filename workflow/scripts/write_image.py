from pathlib import Path

import xarray as xr

from case_files import without_paths, write_image
from job import Job

with Job(snakemake) as job:
    write_image(Path(job.output.data).parent, without_paths(xr.load_dataset(job.input.result)))
