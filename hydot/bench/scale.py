"""The workflow itself from nothing to the operator: each stage's time and memory."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

import hydot
from hydot.bench.machine import timed
from hydot.errors import HydotError
from hydot.io import netcdf

STAGES = ("mesh", "assembly", "optodes", "fields", "leaf", "merge", "operator")


def stage_costs(config: dict[str, Any], threads: int) -> list[dict[str, Any]]:
    """Run `hydot operator` in a temporary folder."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).absolute()
        (folder / "case.json").write_text(json.dumps(config))
        command = [sys.executable, "-m", "hydot", "operator", "--configfile", "case.json"]
        command += ["--cores", str(threads), "--notemp"]
        environment = {**os.environ, "PYTHONPATH": str(Path(hydot.__file__).parents[1])}
        seconds, result = timed(
            lambda: subprocess.run(
                command, cwd=folder, env=environment, capture_output=True, text=True
            )
        )
        if result.returncode:
            raise HydotError(f"`hydot operator` failed:\n{result.stdout}{result.stderr}")
        work = next(folder.glob("results/*/work"))
        jobs = pd.DataFrame(
            {"stage": stage, "mb": path.stat().st_size / 1e6, **netcdf.read(path, [])}
            for stage in STAGES
            for path in (work / stage).glob("*.nc")
        )
        rank = netcdf.read(next((work / "operator").glob("*.nc")), ["node_rank"])["node_rank"][-1]
    groups = [*jobs.groupby("stage", sort=False), ("all", jobs)]
    return [
        {
            "rank": rank,
            "stage": stage,
            "jobs": len(rows),
            "cpu_s": rows.job_cpu_seconds.sum(),
            "peak_mb": rows.job_peak_mb.max(),
            "written_mb": rows.mb.sum(),
            "wall_s": seconds if stage == "all" else float("nan"),
        }
        for stage, rows in groups
    ]
