"""Each claim of the paper against the study's tables. Every verdict is computed from them.

A reason for a failure quotes a table, or is called a conjecture.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from hydot.study import paper_values

Tables = Mapping[str, pd.DataFrame]
NAMES = {
    "dice": "Dice",
    "l2_error": "L2 error",
    "hbo2_error": "HbO2 error",
    "hbr_error": "HbR error",
}


class Claim(NamedTuple):
    claim: str
    paper: str
    ours: str
    holds: bool
    why_not: str = "No cause was measured."


def judge(tables: Tables) -> pd.DataFrame:
    parts = (_solver, _levels, _compression, _bounds, _experiments, _model)
    rows = [
        (c.claim, c.paper, c.ours, "yes" if c.holds else "no", "" if c.holds else c.why_not)
        for part in parts
        for c in part(tables)
    ]
    return pd.DataFrame(rows, columns=["claim", "paper", "ours", "reproduces", "why not"])


def _percent(values: pd.Series) -> str:
    return f"{100 * values.min():z.0f} to {100 * values.max():z.0f} %"


def _solver(tables: Tables) -> Iterator[Claim]:
    runs = tables["forward_solver"].set_index(["k", "vertices", "fill_factor", "drop_tol"])
    if not {0, 10} <= set(runs.index.get_level_values("k")):
        return
    saved = 1 - runs.loc[10].iterations / runs.loc[0].iterations
    theirs = pd.DataFrame(
        [[1 - x[2] / x[0] for x in both] for both in paper_values.FORWARD.values()]
    )
    yield Claim(
        "Recycling with k = 10 saves at least 10 % of the iterations",
        _percent(theirs[0]),
        f"{_percent(saved)}, {100 * saved.mean():z.0f} % on average",
        saved.mean() >= 0.1,
        "Conjecture: where the incomplete LU is nearly exact, few slow modes are left to deflate.",
    )
    timed = tables["recycling_time"]
    plain, recycled = (timed[timed.k == k].reset_index() for k in (0, 10))
    saved, products = (1 - recycled[name] / plain[name] for name in ("total_s", "matvec_s"))
    yield Claim(
        "Recycling with k = 10 saves at least 10 % of the time",
        _percent(theirs[1]),
        f"median {100 * saved.median():z.0f} %; {_percent(saved)} over {len(saved)} repeats, "
        f"at {timed.vertices[0]} vertices",
        saved.median() >= 0.1,
        f"Products and preconditioning fall by {100 * products.median():z.0f} %. Conjecture: the "
        "two passes a step over the recycled vectors cost the difference.",
    )


def _levels(tables: Tables) -> Iterator[Claim]:
    by = {name: tables[f"compression_{name}"] for name in ("sources", "tolerance", "wavelengths")}
    main = {name: table[table.method == table.method[0]] for name, table in by.items()}
    merges = main["sources"].dropna(subset="delta").sort_values("level").groupby("sources").delta
    ends = merges.agg(["first", "last"])[merges.size() > 1]
    if len(ends):
        yield Claim(
            "Merges compress more toward the root",
            "δ falls, on average",
            f"mean δ {ends['last'].mean():.3f} at the lowest merges and "
            f"{ends['first'].mean():.3f} at the root",
            ends["first"].mean() < ends["last"].mean(),
            "Conjecture: the root joins the sources that lie farthest apart, which share the "
            "least.",
        )
    for name, change in zip(by, ("more", "a looser", "more"), strict=True):
        roots = main[name][main[name].level == 0].sort_values(name)
        values = (f"{c:.3f} at {x:g}" for x, c in zip(roots[name], roots.compression, strict=True))
        if len(roots) > 1:
            yield Claim(
                f"The root compresses better with {change} {name}",
                "rank / full rank falls",
                ", ".join(values),
                bool((np.diff(roots.compression) < 0).all()),
                "Conjecture: a grid whose sources share detectors, as 16 do, compresses better "
                "than the next.",
            )
    every = pd.concat(by.values())
    ranks = every.pivot_table("final_rank", [*by], "method")
    if {"cross", "randomized-svd"} <= set(ranks):
        gap = (ranks["cross"] / ranks["randomized-svd"] - 1).abs().max()
        ours = (
            f"final ranks within {100 * gap:.1f} %, from {_percent(every.entries_share)} of the "
            "entries"
        )
        yield Claim(
            "Cross approximation gives similar results (ranks within 10 %)",
            "asserted",
            ours,
            gap <= 0.1,
        )


def _compression(tables: Tables) -> Iterator[Claim]:
    last = tables["compression_time"].sort_values("sources").iloc[-1]
    least, most = last.direct_min_s / last.recursive_max_s, last.direct_max_s / last.recursive_min_s
    yield Claim(
        "Recursive SVD is far faster than direct randomized SVD (taken as twice)",
        "a figure without numbers",
        f"{last.direct_s / last.recursive_s:.2f} times as fast at {last.sources:.0f} sources; "
        f"{least:.2f} to {most:.2f} at the extremes of {last.repeats:.0f} repeats",
        last.direct_s >= 2 * last.recursive_s,
        "The paper's own cost model gives "
        f"{last.direct_model_gflop / last.recursive_model_gflop:.2f} at these ranks. Conjecture: "
        "its "
        "direct method was slower than ours, since as printed it restarts for each rank.",
    )
    rows = tables["truncation"].query("rows == 'raw'").set_index(["tolerance", "mie_law"])
    for (experiment, tolerance), theirs in paper_values.EXPERIMENTS.items():
        if experiment == "1" and tolerance in rows.index:
            ours, printed = rows.loc[tolerance, "physical"], rows.loc[tolerance, "as printed"]
            yield Claim(
                f"Rank of the experiments' raw operator at {tolerance:g} (within 25 %)",
                f"{theirs['rank']}",
                f"{ours['rank']}",
                abs(ours["rank"] / theirs["rank"] - 1) <= 0.25,
                "With the Mie law as printed, where Ψ multiplies and the tissue is all but clear, "
                f"the rank is {printed['rank']}, or {printed.spectral_rank} if cut in the 2-norm.",
            )


def _bounds(tables: Tables) -> Iterator[Claim]:
    for quantity, rows in tables["bounds"].groupby("quantity", sort=False):
        ratio = rows.measured / rows.bound
        ours = f"measured / bound from {ratio.min():.1e} to {ratio.max():.1e}"
        yield Claim(f"The bound on the {quantity} error holds", "at most 1", ours, ratio.max() <= 1)


def _experiments(tables: Tables) -> Iterator[Claim]:
    """By the paper's procedure. Its one draw is reproduced if it lies in our central 90 %."""
    fits = tables["as_printed"]
    for row in tables["percentiles"].query("tolerance == 1e-6").itertuples():
        stops = fits[(fits.experiment == row.experiment) & (fits.tolerance == 1e-6)].stop
        better = (row.paper > row.p95) == (row.quantity == "dice")
        yield Claim(
            f"Experiment {row.experiment}: "
            f"{NAMES.get(row.quantity, row.quantity.replace('_', ' '))}",
            f"{row.paper:.3g}",
            f"median {row.median:.3g}, central 90 % {row.p5:.3g} to {row.p95:.3g}; the paper's "
            f"is at percentile {row.percentile:.0f} of {row.seeds} draws",
            row.p5 <= row.paper <= row.p95,
            f"The paper's is {'better' if better else 'worse'} than ours; "
            f"{(stops == 'discrepancy').sum()} of our fits reach the noise. Conjecture: its "
            "tumour, start or stopping constants, which it does not give, differ from ours.",
        )
    dice = fits[fits.experiment == "1"].pivot_table("dice", "seed", "tolerance")
    if dice.shape[1] > 1:
        change = dice.max(axis=1) - dice.min(axis=1)
        yield Claim(
            "The tolerance of the raw matrix hardly affects the shape (Dice within 0.02)",
            "0.820 to 0.827",
            f"a draw's Dice changes by {change.median():.3f} in the median, and "
            f"{change.max():.3f} at most",
            change.median() <= 0.02,
        )


def _model(tables: Tables) -> Iterator[Claim]:
    error, sizes = tables["born_error"], tables["born_error_size"]
    trend = (f"{x.born_error_db:.1f} dB at {x.volume_cm3:.1f} cm³" for x in sizes.itertuples())
    yield Claim(
        "The Born model is wrong by about 20 dB (within 3)",
        f"{paper_values.BORN_ERROR_DB} dB",
        f"{error.born_error_db.min():.1f} to {error.born_error_db.max():.1f} dB",
        abs(error.born_error_db.median() - paper_values.BORN_ERROR_DB) <= 3,
        f"It depends on the tumour's size, which the paper does not give: {', '.join(trend)}.",
    )
    table = tables["wavelength_count"]
    table = table[table.noise == table.noise[0]].sort_values("wavelengths")
    few, many = table.iloc[0], table.iloc[-1]
    worst = [row.filter(like="_error").drop("l2_error").max() for row in (few, many)]
    if len(table) > 1:
        yield Claim(
            "More wavelengths give a more accurate reconstruction (by our fit)",
            "its introduction",
            f"from {few.wavelengths} to {many.wavelengths} wavelengths: Dice {few.dice:.2f} to "
            f"{many.dice:.2f}, worst concentration {100 * worst[0]:.1f} to {100 * worst[1]:.1f} %",
            many.dice > few.dice and worst[1] < worst[0],
            "Conjecture: with few seeds, the scatter between tumours exceeds the gain.",
        )
