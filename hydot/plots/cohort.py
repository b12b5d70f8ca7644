"""A cohort's ROC curves, errors and coverage."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hydot.plots.style import COLOURS, GREY, plain

PANELS = {
    "found": "share of lesions found",
    "centroid_mm": "centroid's error (mm)",
    "hbt_excess_error": "relative error of the excess HbT",
    "volume_error": "relative error of the volume",
    "lesion_coverage": "95 % intervals that hold the truth",
}


def draw(drawn: Figure, fits: pd.DataFrame, summary: pd.DataFrame) -> None:
    drawn.set_size_inches(10.5, 6)
    roc, *panels = drawn.subplots(2, 3).flat
    for k, (case, rows) in enumerate(summary.groupby("case", sort=False)):
        colour, patients = COLOURS[k % len(COLOURS)], fits[fits.case == case]
        ill = patients.sort_values("log_bayes_factor", ascending=False).lesion_cm3 > 0
        rates = (np.r_[0, np.cumsum(x) / x.sum()] for x in (~ill, ill))
        roc.plot(*rates, color=colour, label=plain(case))
        for axes, name in zip(panels, PANELS, strict=True):
            values = rows.found / rows.lesions if name == "found" else rows[name]
            axes.semilogx(rows.lesion_cm3, values, "o-", color=colour)
    roc.axline((0, 0), slope=1, color=GREY, linewidth=0.5)
    roc.set(xlabel="false alarms", ylabel="lesions found", title="ROC, all volumes together")
    volumes = summary.lesion_cm3.unique()
    for axes, (name, label) in zip(panels, PANELS.items(), strict=True):
        axes.set(
            xlabel="lesion's volume (cm³)",
            ylabel=label,
            ylim=(0, 1.05 if name in ("found", "lesion_coverage") else None),
        )
        axes.set_xticks(volumes, [f"{volume:g}" for volume in volumes])
        axes.set_xticks([], minor=True)
    panels[-1].axhline(0.95, color=GREY, linewidth=0.5)
    drawn.legend(loc="outside upper center", ncols=3)
    drawn.supxlabel(
        f"Medians over the lesions found, of {summary.lesions.max()} at each point", size="medium"
    )
