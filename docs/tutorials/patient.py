"""From a lab's files to a finding.

Run `python patient.py` in an empty folder. patient.md explains each step.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import hydot

WAVELENGTHS_NM = np.array([660, 690, 730, 760, 800, 850, 900, 930, 950, 975])
BREAST = {
    "background": {"hbo2": 14, "hbr": 6, "water": 0.22, "lipid": 0.6},
    "scattering": {"prefactor": 10, "power": 0.9},
    "lesion": {"centre": [4.6, 3.5, 2.2], "radii": [1.1, 1.0, 0.9]},
    "tumour": {"concentrations": {"hbo2": 40, "hbr": 20, "water": 0.4, "lipid": 0.4}},
}
CONFIG = """\
name: visit
mesh: {shape: slab, size: [8, 8, 4], element_size: 0.3}
optodes: {file: optodes.csv, unit: mm}
measurements: {file: breast.csv}
calibration: {file: phantom.csv, optics: phantom_optics.csv}
"""
RESULTS = Path("results/visit")


def write_optodes() -> None:
    """Put 3 × 3 sources on the upper plate and 4 × 4 detectors on the lower one, in mm."""
    rows = []
    for kind, steps, z in (("source", (25, 40, 55), 40), ("detector", (22, 34, 46, 58), 0)):
        places = [(x, y, z) for y in steps for x in steps]
        rows += [(kind, f"{kind[0].upper()}{k}", *place) for k, place in enumerate(places, 1)]
    pd.DataFrame(rows, columns=["kind", "id", "x", "y", "z"]).to_csv("optodes.csv", index=False)


def write_measurements(element_cm: float) -> None:
    """Stand in for the instrument: record a breast, and then a solid phantom."""
    optics = pd.DataFrame({"wavelength_nm": WAVELENGTHS_NM, "mua_per_cm": 0.05})
    optics["musp_per_cm"] = (11 * (WAVELENGTHS_NM / 600) ** -0.9).round(3)
    optics.to_csv("phantom_optics.csv", index=False)

    probe = {
        "mesh": {"shape": "slab", "size": [8, 8, 4], "element_size": element_cm},
        "optodes": {"file": "optodes.csv", "unit": "mm"},
        "wavelengths": WAVELENGTHS_NM,
    }
    breast = hydot.readings(probe | BREAST, threads=1)
    phantom = hydot.readings(probe | {"optics": {"file": "phantom_optics.csv"}}, threads=1)

    rng = np.random.default_rng(0)
    gains = rng.lognormal(0, 0.3, breast.shape)  # unknown to the fit, but the same in both files
    for name, light in (("breast.csv", breast), ("phantom.csv", phantom)):
        recorded = light * gains * (1 + 0.003 * rng.standard_normal(light.shape))
        recorded.to_dataframe("intensity").to_csv(name, float_format="%.5g")


def run(*arguments: str) -> None:
    """Do what typing `hydot ARGUMENTS` in a terminal does."""
    subprocess.run([sys.executable, "-m", "hydot", *arguments], check=True)


def read_results() -> tuple[str, pd.DataFrame]:
    """The finding in a word, and the lesion's estimates with their intervals."""
    fit = pd.read_csv(RESULTS / "tables/fit.csv", index_col="what").value
    lesion = pd.read_csv(RESULTS / "lesion.csv", index_col="quantity")
    return fit["finding"], lesion


def main(config: str = CONFIG, *options: str) -> None:
    """`options`, such as `--cores 1`, are passed on to hydot."""
    write_optodes()
    write_measurements(element_cm=0.25)  # a finer mesh than the fit's
    Path("visit.yaml").write_text(config, encoding="utf-8")
    run("check", "reconstruct", "--configfile", "visit.yaml", *options)
    finding, lesion = read_results()
    print(f"Finding: {finding}", lesion.round(2), sep="\n")


if __name__ == "__main__":
    main(CONFIG, *sys.argv[1:])
