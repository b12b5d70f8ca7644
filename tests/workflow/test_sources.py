"""A clone's results follow the clone's own code and spectra."""

import os
import subprocess
import sys

from running import ROOT, edited_copy, pending

ASKED = ("results/quick/figures/spectra.png",)


def test_plain_snakemake_runs_the_clones_code_and_notices_a_corrected_spectrum(tmp_path):
    clone = edited_copy(tmp_path, "hydot/plots/style.py", "open('ran', 'w').close()")
    installed = {**os.environ, "PYTHONPATH": str(ROOT)}
    snakemake = [sys.executable, "-P", "-m", "snakemake", "--cores", "1", *ASKED]
    subprocess.run(snakemake, cwd=clone, env=installed, check=True, capture_output=True)
    assert (clone / "ran").exists() and not pending(clone, *ASKED, root=clone)
    with open(clone / "hydot/physics/data/water.csv", "a") as spectrum:
        spectrum.write("\n")
    assert pending(clone, *ASKED, root=clone) == {"figure"}
