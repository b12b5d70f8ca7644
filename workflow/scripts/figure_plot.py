from pkgutil import resolve_name

import pandas as pd
import xarray as xr

from hydot.plots.style import figure
from job import Job

module, name = snakemake.params.plot.split(":")
caption = snakemake.params.get("caption") or resolve_name(module).CAPTIONS[name]
with Job(snakemake) as job, figure(job.output, caption) as drawn:
    inputs = (
        pd.read_csv(path)
        if path.endswith(".csv")
        else xr.load_dataset(path, decode_timedelta=False)
        for path in job.input
    )
    resolve_name(job.rule.params.plot)(drawn, *inputs)
