"""A clone's results follow the clone's own code and spectra."""

import os
import shutil
import subprocess
import sys

import pytest

from running import ROOT, pending

ASKED = ("results/quick/figures/spectra.png",)


@pytest.fixture
def clone(tmp_path):
    folder = tmp_path / "clone"
    for name in ("hydot", "workflow", "config"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("Snakefile", "environment.yml"):
        shutil.copy2(ROOT / name, folder)
    return folder


def test_plain_snakemake_runs_the_clones_code_and_notices_a_corrected_spectrum(clone):
    with open(clone / "hydot/plots/style.py", "a") as source:
        source.write("open('ran', 'w').close()\n")
    installed = {**os.environ, "PYTHONPATH": str(ROOT)}
    snakemake = [sys.executable, "-P", "-m", "snakemake", "--cores", "1", *ASKED]
    subprocess.run(snakemake, cwd=clone, env=installed, check=True, capture_output=True)
    assert (clone / "ran").exists() and not pending(clone, *ASKED, root=clone)
    with open(clone / "hydot/physics/data/water.csv", "a") as spectrum:
        spectrum.write("\n")
    assert pending(clone, *ASKED, root=clone) == {"figure"}
