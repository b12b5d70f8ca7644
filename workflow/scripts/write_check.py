from pathlib import Path

import xarray as xr

from case_files import write_check
from hydot.plots.case import CAPTIONS, check
from hydot.plots.style import figure
from job import Job

with Job(snakemake) as job, figure(job.output.figure, CAPTIONS["check"]) as drawn:
    result = xr.load_dataset(job.input.result)
    write_check(Path(job.output.text).parent, result)
    check(drawn, result)
