"""Repeat the paper's Experiment 2, and then sweep its signal-to-noise ratio.

Run `python paper.py` in an empty folder. paper.md explains each step.
"""

import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

CONFIG = """\
name: tutorial
mesh: {vertices: 8000}
optodes: {sources: 4, detectors_a_side: 3}
wavelengths: {start: 600, stop: 1000, count: 25}
experiments: {seeds: 5, noise: [white]}
sweeps:
  noise_level:
    experiment: 2
    grid:
      experiments.2.snr_db: [10, 20, 30, 40]
"""
RESULTS = Path("results/tutorial")


def hydot(*arguments: str) -> None:
    """Do what typing `hydot ARGUMENTS` in a terminal does."""
    subprocess.run([sys.executable, "-m", "hydot", *arguments], check=True)


def compare_with_the_paper() -> pd.DataFrame:
    """Our scores over the random tumours, beside the paper's for its one tumour."""
    table = pd.read_csv(RESULTS / "tables/experiment2.csv", index_col="quantity")
    return table[["median", "min", "max", "paper"]].dropna()


def plot_sweep() -> pd.Series:
    """Draw each fit's Dice coefficient against the SNR, and return the medians."""
    fits = pd.read_csv(RESULTS / "sweeps/noise_level.csv")
    snr = fits["experiments.2.snr_db"]
    medians = fits.dice.groupby(snr).median()

    figure, axes = plt.subplots(figsize=(5.5, 3.5), layout="constrained")
    axes.plot(snr, fits.dice, "o", color="grey", alpha=0.6, label="one tumour")
    axes.plot(medians, "-", label="median")
    axes.set(xlabel="Signal-to-noise ratio (dB)", ylabel="Dice coefficient", ylim=(0, 1.05))
    axes.set_xticks(medians.index)
    axes.legend(loc="lower right")
    figure.savefig("paper-sweep.png", dpi=110)
    return medians


def main(config: str = CONFIG, *options: str) -> None:
    """`options`, such as `--cores 1`, are passed on to hydot."""
    Path("tutorial.yaml").write_text(config, encoding="utf-8")
    hydot("experiment2", "sweeps", "--configfile", "tutorial.yaml", *options)
    print(compare_with_the_paper().round(3))
    print(plot_sweep().round(2))


if __name__ == "__main__":
    main(CONFIG, *sys.argv[1:])
