from pathlib import Path

import pandas as pd

from hydot.plots import studies
from hydot.plots.style import figure
from job import Job

with Job(snakemake) as job:
    table, caption = pd.read_csv(job.input.table), Path(job.input.text).read_text(encoding="utf-8")
    with figure(job.output, caption.partition("\n")[0]) as drawn:
        if draw := getattr(studies, job.name, None):  # the function of the table's name
            draw(drawn, table)
        else:
            studies.levels(drawn, table, job.name.removeprefix("compression_"))
