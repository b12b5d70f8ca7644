"""The workflow itself from nothing to the operator: each stage's time and memory."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

import hydot
from hydot.bench.machine import timed
from hydot.errors import HydotError
from hydot.io import netcdf
from stages.job import Job

STAGES = ("mesh", "assembly", "optodes", "fields", "leaf", "merge", "operator")


def run(job: Job) -> None:
    with tempfile.TemporaryDirectory(dir=Path(job.outputs[0]).parent, prefix=".") as name:
        folder = Path(name).absolute()
        (folder / "case.json").write_text(json.dumps(job.settings["config"]))
        command = [sys.executable, "-m", "hydot", "operator", "--configfile", "case.json"]
        command += ["--cores", str(job.threads), "--notemp"]
        environment = {**os.environ, "PYTHONPATH": str(Path(hydot.__file__).parents[1])}
        seconds, result = timed(
            lambda: subprocess.run(
                command, cwd=folder, env=environment, stdout=job.log, stderr=job.log
            )
        )
        if result.returncode:
            raise HydotError(f"the case `{job.settings['case']}` failed; see {job.log.name}")
        work = next(folder.glob("results/*/work"))
        jobs = pd.DataFrame(
            {"stage": stage, "mb": path.stat().st_size / 1e6, **netcdf.read(path, [])}
            for stage in STAGES
            for path in (work / stage).glob("*.nc")
        )
        rank = netcdf.read(next((work / "operator").glob("*.nc")), ["node_rank"])["node_rank"][-1]
    case = {"case": job.settings["case"], **job.settings["size"], "rank": rank}
    groups = [*jobs.groupby("stage", sort=False), ("all", jobs)]
    job.write_records(
        [
            {
                **case,
                "stage": stage,
                "jobs": len(own),
                "cpu_s": own.job_cpu_seconds.sum(),
                "peak_mb": own.job_peak_mb.max(),
                "written_mb": own.mb.sum(),
                "wall_s": seconds if stage == "all" else float("nan"),
            }
            for stage, own in groups
        ]
    )
