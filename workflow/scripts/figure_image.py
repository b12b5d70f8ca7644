from pathlib import Path

import xarray as xr

from case_figures import show_image
from case_files import without_paths
from hydot.formats.results import netcdf
from job import Job

with Job(snakemake) as job:
    shapes = (netcdf.read(path, ["shape"])["shape"] for path in job.input.lesion)
    shape = next((shape for shape in shapes if shape.any()), None)
    result = without_paths(xr.load_dataset(job.input.result))
    show_image(Path(job.output.page).parent, result, job.wildcards.study, shape)
