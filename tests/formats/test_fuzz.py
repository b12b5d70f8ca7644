"""A short run of `fuzz.py`, in a process of its own for the sake of its caps."""

import os
import subprocess
import sys

from running import ROOT


def test_damaged_files_are_refused_or_read():
    run = subprocess.run(
        [sys.executable, ROOT / "tests" / "fuzz.py", "10"],
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0 and "'refused'" in run.stdout, run.stdout + run.stderr
