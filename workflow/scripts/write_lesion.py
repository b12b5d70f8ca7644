from pathlib import Path

import xarray as xr

from case_figures import draw
from case_files import without_paths, write_lesion
from job import Job

with Job(snakemake) as job:
    folder, result = Path(job.output.data).parent, without_paths(xr.load_dataset(job.input.result))
    write_lesion(folder, result)
    draw(folder, "fit", result)
