"""A sweep's plot: its last axis across, a line for each point of the others."""

from itertools import product

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from hydot.plots.style import plain


def draw(drawn: Figure, data: xr.Dataset) -> None:
    axes_names = data.dice.dims[:-2]
    data = data.squeeze([name for name in axes_names[1:] if data.sizes[name] == 1])
    *others, across = data.dice.dims[:-2]
    errors = [n.replace("_contrast_", "_") for n in map(str, data) if n.endswith("_contrast_error")]
    panels = {
        "Dice": data.dice,
        "L2 error of the shape": data.l2_error,
        "worst concentration error": data[errors].to_array().max("variable"),
    }
    labels, noises = data[across].values, data.noise.values
    style = "o" if across == "case" else "o-"  # named cases have no order for a line to follow
    drawn.set_size_inches(10, 0.4 + 2.7 * len(noises))
    grid = drawn.subplots(len(noises), 3, squeeze=False, sharey="col")
    for row, noise in zip(grid, noises, strict=True):
        for axes, (title, values) in zip(row, panels.items(), strict=True):
            lines = list(product(*(data[name].values for name in others)))
            for k, point in enumerate(lines):
                case = dict(zip(others, point, strict=True))
                seeds = values.sel({**case, "noise": noise})
                low, middle, high = seeds.min("seed"), seeds.median("seed"), seeds.max("seed")
                x = np.arange(len(labels)) + 0.25 * (k - (len(lines) - 1) / 2) / len(lines)
                label = plain(", ".join(f"{name} = {value}" for name, value in case.items()))
                axes.errorbar(x, middle, [middle - low, high - middle], fmt=style, label=label)
            axes.set_xticks(range(len(labels)), [plain(label) for label in labels])
            if sum(len(str(label)) for label in labels) > 40:
                axes.tick_params("x", labelrotation=90)
            axes.set(xlabel=plain(across), ylabel=title, title=f"{noise} noise")
    drawn.supxlabel(f"Medians and ranges over {data.seed.size} seeds", size="medium")
    if others:
        drawn.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
