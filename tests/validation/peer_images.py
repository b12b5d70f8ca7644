"""hydot's images and redbirdpy's, of the first patients at every third wavelength.

redbirdpy's own loop fails on a dual mesh, on a bulk and on inactive pairs, so this one calls its
forward model, Jacobian and inversion, with its scaling. It gets our spectra, unknowns scaled by
the bulk, the true bulk scattering, and the weight whose first step best matches the truth.
"""

import re
import time
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse as sp

import hydot
from conftest import BACKGROUND, paper_optics
from hydot.model.loads import locate
from hydot.model.slab import slab_mesh
from validation.images import image_scores, sampled
from validation.patients import CONFIG, write_case

CASES = [(k, program) for k in range(4) for program in ("redbirdpy", "hydot")]
THINNED, BULK_STEPS, IMAGE_STEPS = slice(None, None, 3), 2, 3
WEIGHTS = 10.0 ** np.arange(-6, -0.5, 0.5)


def interpolation(mesh, places):
    elements, weights = locate(mesh, places)
    entries = weights.ravel(), mesh.tetrahedra[elements].ravel(), np.arange(0, weights.size + 1, 4)
    return sp.csr_array(entries, (len(places), len(mesh.points)))


def redbird_hbt(arrays, k, truth):
    import redbirdpy
    from redbirdpy.forward import jac
    from redbirdpy.recon import reginv

    fine, dual = (slab_mesh(np.array(CONFIG["mesh"]["size"]), size) for size in (0.3, 0.8))
    onto, at = interpolation(dual, fine.points), interpolation(dual, arrays["samples_cm"])
    nm, (source, detector) = arrays["wavelength_nm"][THINNED], arrays["pairs"].T
    spectra, (prefactor, power) = paper_optics(nm).extinction, arrays["background"][k, 4:]
    model = {"node": 10 * fine.points, "elem": fine.tetrahedra.astype(int) + 1, "omega": 0}
    model |= {"srcpos": 10 * arrays["sources_cm"], "srcdir": [[0, 0, -1]]}
    model |= {"detpos": 10 * arrays["detectors_cm"], "detdir": [[0, 0, 1]]}

    def solve(absorption, scattering):
        nonlocal model
        model["prop"] = np.tile([0, scattering / 10, 0, 1.37], (len(fine.points), 1))
        model["prop"][:, 0] = absorption / 10
        model = model if "evol" in model else redbirdpy.meshprep(model)[0]
        readings, fields = (np.real(x) for x in redbirdpy.runforward(model)[:2])
        return readings[detector, source], fields

    phantom = np.transpose([solve(*row[1:])[0] for row in arrays["phantom_optics"][THINNED]])
    data = (arrays["intensity"][k] / arrays["phantom"])[:, THINNED] * phantom
    pairs = np.column_stack([source, detector + len(arrays["sources_cm"])])

    def linearised(values, scale):
        rows, misfit = [], []
        for j, scattering in enumerate(prefactor * (nm / 600) ** -power):
            readings, fields = solve(onto @ (spectra[j] @ values), scattering)
            nodal = jac(pairs, fields, model["deldotdel"], model["elem"], model["evol"])[0]
            rows.append(np.kron(spectra[j] * scale / 10, nodal @ onto / readings[:, None]))
            misfit.append(np.log(data[:, j] / readings))
        return np.vstack(rows), np.concatenate(misfit)

    values = np.outer(BACKGROUND, np.ones(len(dual.points)))
    for _ in range(BULK_STEPS):
        rows, misfit = linearised(values, values[:, 0])
        step = np.linalg.lstsq(rows.reshape(len(rows), 4, -1).sum(axis=2), misfit)[0]
        values *= np.maximum(1 + step, 0.2)[:, None]
    bulk, weights = values[:, :1].copy(), WEIGHTS
    for _ in range(IMAGE_STEPS):
        rows, misfit = linearised(values, bulk[:, 0])
        norm = np.linalg.norm(rows)
        steps = [reginv(rows / norm, misfit, w).reshape(4, -1) / norm for w in weights]
        tried = [np.maximum(values + bulk * step, 0) for step in steps]
        best = np.argmax([np.corrcoef(at @ x[:2].sum(axis=0), truth)[0, 1] for x in tried])
        values, weights = tried[best], weights[[best]]
    return at @ values[:2].sum(axis=0), weights[0]


def hydot_hbt(arrays):
    for name in ("patient.csv", "phantom.csv"):
        table = pd.read_csv(name)
        kept = np.isclose(table.wavelength_nm.values[:, None], arrays["wavelength_nm"][THINNED])
        table[kept.any(axis=1)].to_csv(name, index=False)
    return sampled(hydot.image(CONFIG, threads=1), arrays["samples_cm"], "hbt")[0], np.nan


def measure(data, k, program):
    arrays = dict(write_case(data, k))
    places, truth = arrays["samples_cm"], arrays["maps"][k, :2].sum(axis=0)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak of this process's memory
    start = time.process_time()
    hbt, weight = hydot_hbt(arrays) if program == "hydot" else redbird_hbt(arrays, k, truth)
    row = {"patient": k, "program": program, "lesion": k % 2 == 0, "weight": weight}
    row["seconds"] = time.process_time() - start
    row["peak_gb"] = (
        int(re.search(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1e6
    )
    shown = places[:, 2] == places[np.argmax(truth), 2]
    row["drawn"] = np.column_stack([places[:, :2], truth, hbt])[shown].tolist()
    return row | image_scores(hbt, truth, places, arrays["lesion"][k, :3])


def summary(table):
    columns = ["centroid_mm", "correlation", "peak_rise", "seconds", "peak_gb"]
    return table.groupby(["program", "lesion"])[columns].median().reset_index()


def draw(drawn, table):
    drawn.set_size_inches(10, 7.5)
    panels = drawn.subplots(3, table.patient.nunique(), sharex=True, sharey=True)
    for column, (k, rows) in zip(panels.T, table.groupby("patient"), strict=True):
        x, y, truth, _ = np.transpose(rows.drawn.iloc[0])
        maps = {"truth": truth} | {r.program: np.transpose(r.drawn)[3] for r in rows.itertuples()}
        for axes, (name, hbt) in zip(column, maps.items(), strict=True):
            limits = {"vmin": 0, "vmax": 2.5 * np.median(truth)}
            colours = axes.tripcolor(x, y, hbt, shading="gouraud", **limits)
            axes.set(title=f"patient {k}: {name}", aspect="equal", xlabel="x (cm)", ylabel="y (cm)")
            axes.label_outer()
        drawn.colorbar(colours, ax=column, location="bottom", label="HbT (µM)", pad=0.02)
