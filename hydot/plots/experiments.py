"""Figures of the experiments."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hydot.arrays import Floats
from hydot.geometry.mesh import Domain
from hydot.geometry.shapes import volume_and_centroid
from hydot.physics.setup import Setup
from hydot.plots.geometry import draw_optodes, draw_shape, draw_slices, frame
from hydot.plots.style import BLUE, GREEN, GREY, ORANGE


def shapes(drawn: Figure, files: list[dict[str, Any]], mesh: Domain, model: Setup) -> None:
    """The true and the recovered shape of the fit with the median Dice."""
    system, probe = model.system, model.problem.probe
    fits = {
        name: np.concatenate([f[name] for f in files])
        for name in ("noise", "dice", "seed", "model", "truth", "shape")
    }
    alike = np.flatnonzero(fits["noise"] == fits["noise"][0])
    k = alike[np.argsort(fits["dice"][alike])[(len(alike) - 1) // 2]]
    truth, recovered = np.zeros((2, len(mesh.points)))
    truth[system.vertices], recovered[system.vertices] = fits["truth"][k], fits["shape"][k]
    centre = volume_and_centroid(fits["truth"][k], system.points, system.volumes)[1:]
    box = np.vstack([probe.positions, mesh.points[(truth > 0.5) | (recovered > 0.5)]])

    drawn.set_size_inches(11, 5.6)
    grid = drawn.add_gridspec(2, 4, width_ratios=(1.35, 1, 1, 1))
    panels = []
    for row, (name, values, colour) in enumerate(
        (("true", truth, ORANGE), ("recovered", recovered, GREEN))
    ):
        space = drawn.add_subplot(grid[row, 0], projection="3d", title=name)
        draw_shape(space, mesh, values, colour)
        draw_optodes(space, probe)
        frame(space, box)
        sections = [drawn.add_subplot(grid[row, column]) for column in (1, 2, 3)]
        image = draw_slices(sections, mesh, values, centre, truth if row else None)
        for axes, (across, up) in zip(sections, ((0, 1), (0, 2), (1, 2)), strict=True):
            axes.set(xlim=centre[across] + [-2.5, 2.5], ylim=centre[up] + [-2.5, 2.5])
        panels += sections
    drawn.colorbar(image, ax=panels, shrink=0.6, label="shape χ; the red line is the true edge")
    model = fits["model"][k].replace("born", "Born")
    drawn.suptitle(
        f"{model} fit, {fits['noise'][k]} noise, seed {fits['seed'][k]}: Dice {fits['dice'][k]:.2f}"
    )


def born_error(
    drawn: Figure, born: dict[str, Any], full: dict[str, Any], wavelengths: Floats
) -> None:
    linear, exact, incident = born["scattered"][0], full["scattered"][0], full["incident"]
    error_db = 20 * np.log10(np.linalg.norm(exact) / np.linalg.norm(linear - exact))
    drawn.set_size_inches(10, 3.3)
    every, spectrum = drawn.subplots(1, 2, width_ratios=(1.7, 1))
    shown = slice(None, 9)
    every.plot(linear[shown].ravel(), color=ORANGE, linewidth=1, label="Born")
    every.plot(exact[shown].ravel(), color=BLUE, linewidth=1, label="full diffusion")
    every.set(xlabel="first source's channels, by detector and then wavelength")
    every.set(
        ylabel="scattered reading (1/cm²)", title=f"Born error: {error_db:.1f} dB below the signal"
    )
    pair = np.argmin((exact / incident).sum(axis=1))
    spectrum.plot(wavelengths, 100 * (linear / incident)[pair], "o-", color=ORANGE)
    spectrum.plot(wavelengths, 100 * (exact / incident)[pair], "o-", color=BLUE)
    spectrum.axhline(0, color=GREY, linewidth=0.5)
    spectrum.set(xlabel="wavelength (nm)", ylabel="change of the reading (%)")
    spectrum.set_title("the pair most attenuated by the tumour")
    drawn.legend(loc="outside lower center", ncols=2)
