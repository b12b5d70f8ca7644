"""The committed copy of the paper's study and of the benchmarks."""

import shutil
from pathlib import Path

import pandas as pd

from hydot.io.tables import write_table
from hydot.provenance import provenance
from stages.job import Job


def copy(job: Job) -> None:
    folder = Path(job.outputs[0]).parent
    for kind in ("tables", "figures"):
        shutil.rmtree(folder / kind, ignore_errors=True)
        (folder / kind).mkdir(parents=True)
    for path in map(Path, job.inputs["files"]):
        shutil.copyfile(path, folder / path.parent.name / path.name)
    table = pd.DataFrame(provenance().items(), columns=["what", "value"])
    write_table(job.outputs[0], table, "Where `./run publish` made these tables and figures.")
