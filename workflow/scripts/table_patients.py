from pathlib import Path

import pandas as pd

from hydot.formats.atomic import write_text
from hydot.formats.results.report import patients_page
from hydot.formats.results.tables import write_tables
from job import Job

with Job(snakemake) as job:
    table = pd.concat(pd.read_csv(path) for path in job.input.summaries)
    table["id"] = [Path(path).parent.name for path in job.input.summaries]  # as text
    write_tables(job.output.table, table, job.caption)
    if page := job.output.get("page"):
        write_text(page, patients_page(table, job.caption, job.settings))
