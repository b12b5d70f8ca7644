"""Each claim of the paper against the study's tables. Every verdict is computed from them."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from hydot.study import paper_values
from hydot.study.summaries import error_columns

Tables = Mapping[str, pd.DataFrame]


class Claim(NamedTuple):
    claim: str
    paper: str
    ours: str
    holds: bool
    why_not: str = ""


def judge(tables: Tables) -> pd.DataFrame:
    parts = (_solver, _compression, _bounds, _experiments, _hidden)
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
    saved = 1 - runs.loc[10] / runs.loc[0]
    theirs = pd.DataFrame(
        [[1 - x[2] / x[0] for x in both] for both in paper_values.FORWARD.values()]
    )
    yield Claim(
        "Recycling with k = 10 saves at least 10 % of the iterations",
        _percent(theirs[0]),
        f"{_percent(saved.iterations)}, {100 * saved.iterations.mean():z.0f} % on average",
        saved.iterations.mean() >= 0.1,
        "Where the incomplete LU is nearly exact, few slow modes are left to deflate.",
    )
    yield Claim(
        "Recycling with k = 10 saves 10 to 20 % of the time on average",
        _percent(theirs[1]),
        f"{_percent(saved.total_s)}, {100 * saved.total_s.mean():z.0f} % on average",
        saved.total_s.mean() >= 0.1,
        f"Products and preconditioning fall by {100 * saved.matvec_s.mean():z.0f} %, but each step "
        "also passes twice over the k recycled vectors, which counts beside compiled ILU solves.",
    )


def _compression(tables: Tables) -> Iterator[Claim]:
    names = ("sources", "tolerance", "wavelengths")
    by = {name: tables[f"compression_{name}"] for name in names}
    every = pd.concat(by.values())
    main = {name: table[table.method == table.method[0]] for name, table in by.items()}
    delta = main["sources"].delta
    yield Claim(
        "Every level of the tree compresses",
        "δ < 1",
        f"δ from {delta.min():.2f} to {delta.max():.2f}",
        delta.max() < 1,
        "Sources far apart share no direction above the tolerance.",
    )
    for name, change in zip(names, ("more", "a looser", "more"), strict=True):
        roots = main[name][main[name].level == 0].sort_values(name)
        values = ", ".join(
            f"{c:.2f} at {x:g}" for x, c in zip(roots[name], roots.compression, strict=True)
        )
        why_not = ""
        if name == "sources":
            why_not = (
                "Each optode at a new place adds directions of its own, so the gain is slight, and "
                "a grid whose sources share detectors (16 does) compresses better than the next."
            )
        holds = bool((np.diff(roots.compression) < 0).all())
        yield Claim(
            f"The root compresses better with {change} {name}",
            "rank / full rank falls",
            values,
            holds,
            why_not,
        )
    ranks = every.pivot_table("final_rank", [*names], "method")
    if {"cross", "randomized-svd"} <= set(ranks):
        gap = (ranks["cross"] / ranks["randomized-svd"] - 1).abs().max()
        ours = f"final ranks within {100 * gap:.1f} %"
        yield Claim("Cross approximation is like randomized SVD", "asserted", ours, gap <= 0.1)
    last = tables["compression_time"].sort_values("sources").iloc[-1]
    yield Claim(
        "Recursive SVD is far faster than direct randomized SVD (taken as twice)",
        "a figure without numbers",
        f"{last.direct_s / last.recursive_s:.2f} times as fast at {last.sources:.0f} sources",
        last.direct_s >= 2 * last.recursive_s,
        "The paper's own cost model gives "
        f"{last.direct_model_gflop / last.recursive_model_gflop:.2f} at these ranks. With δ near "
        f"{delta.mean():.2f}, merges cost about what the direct method does once it grows its "
        "basis in blocks. As printed, it restarts for each rank.",
    )
    rows = tables["truncation"].query("rows == 'raw'").set_index(["tolerance", "mie_law"])
    for (experiment, tolerance), theirs in paper_values.EXPERIMENTS.items():
        if experiment == "1" and tolerance in rows.index:
            ours_, printed = rows.loc[tolerance, "physical"], rows.loc[tolerance, "as printed"]
            yield Claim(
                f"Rank of the experiments' raw operator at {tolerance:g} (within 25 %)",
                f"{theirs['rank']}",
                f"{ours_['rank']}",
                abs(ours_["rank"] / theirs["rank"] - 1) <= 0.25,
                "With the Mie law as printed, where Ψ multiplies and the tissue is all but clear, "
                f"the rank is {printed['rank']}, or {printed.spectral_rank} if cut in the 2-norm.",
            )


def _bounds(tables: Tables) -> Iterator[Claim]:
    for quantity, rows in tables["bounds"].groupby("quantity", sort=False):
        ratio = rows.measured / rows.bound
        ours = f"measured / bound from {ratio.min():.1e} to {ratio.max():.1e}"
        yield Claim(f"The bound on the {quantity} error holds", "at most 1", ours, ratio.max() <= 1)


def _experiments(tables: Tables) -> Iterator[Claim]:
    fits = tables["experiments"].query("model == 'born' and noise == 'white'")
    errors = error_columns(fits)
    medians = fits.groupby(["experiment", "tolerance"])[["dice", "l2_error", *errors]].median()
    for case, theirs in paper_values.EXPERIMENTS.items():
        if case not in medians.index or case[1] != 1e-6:
            continue
        ours = medians.loc[case]
        yield Claim(
            f"Experiment {case[0]} recovers the shape (medians, white noise)",
            f"Dice {theirs['dice']:.2f}, L2 {100 * theirs['l2_error']:.1f} %",
            f"Dice {ours.dice:.2f}, L2 {100 * ours.l2_error:.1f} %",
            ours.dice >= theirs["dice"] and ours.l2_error <= theirs["l2_error"],
        )
        if case[0] != "1":
            worst = max(theirs.get(name, 0) for name in errors)
            limit = 0.05 if case[0] == "2" else 0.1
            yield Claim(
                f"Experiment {case[0]} recovers each concentration within {100 * limit:.0f} %",
                f"worst {100 * worst:.1f} %",
                f"worst median {100 * ours[errors].max():.1f} %",
                ours[errors].max() <= limit,
                "The paper gives one draw. Light sent through the plates hardly resolves a "
                "lesion's height, so size and contrast trade off under the Born model"
                + (
                    ", which also overstates the signal of a lesion this dark."
                    if case[0] == "3"
                    else "."
                ),
            )
    if "1" in medians.index:
        dice = medians.loc["1"].dice
        ours_text = f"median Dice from {dice.min():.3f} to {dice.max():.3f}"
        claim = "The compression tolerance hardly affects the shape (Dice within 0.02)"
        yield Claim(claim, "0.820 to 0.827", ours_text, np.ptp(dice) <= 0.02)
    error = tables["born_error"]
    yield Claim(
        "The Born model is wrong by about 20 dB (within 3)",
        f"{paper_values.BORN_ERROR_DB} dB",
        f"{error.born_error_db.min():.1f} to {error.born_error_db.max():.1f} dB",
        abs(error.born_error_db.median() - paper_values.BORN_ERROR_DB) <= 3,
        "The error is of second order, so it grows with the tumour, whose size the paper does not "
        f"give. Ours have a median of {error.volume_cm3.median():.1f} cm³.",
    )


def _hidden(tables: Tables) -> Iterator[Claim]:
    gmres = (
        tables["solver_accuracy"].query("solver == 'recycled-gmres' and tolerance == 1e-8").iloc[0]
    )
    yield Claim(
        "A residual of 1e-8 suffices for a matrix compressed to 1e-6",
        "assumed",
        f"the worst row is wrong by {gmres.row_error:.0e}",
        gmres.row_error <= 1e-6,
        "Detectors lie far out in the field's tail, which the residual's norm does not see.",
    )
    rows = tables["truncation"].query("mie_law == 'physical' and tolerance == 1e-6")
    if len(rows):
        error = rows.set_index("rows").row_error
        yield Claim(
            "Truncating the raw matrix at 1e-6 keeps every row (to 1e-5)",
            "assumed",
            f"the worst row is wrong by {error['raw']:.0e}",
            error["raw"] <= 1e-5,
            f"Rows span decades. Equilibrated first, the worst is {error['equilibrated']:.0e}.",
        )
    table = tables["wavelength_count"]
    table = table[table.noise == table.noise[0]].sort_values("wavelengths")
    few, many = table.iloc[0], table.iloc[-1]
    worst = [row.filter(like="_error").drop("l2_error").max() for row in (few, many)]
    yield Claim(
        "More wavelengths give a better reconstruction",
        "its premise",
        f"from {few.wavelengths} to {many.wavelengths} wavelengths: Dice {few.dice:.2f} to "
        f"{many.dice:.2f}, worst concentration {100 * worst[0]:.1f} to {100 * worst[1]:.1f} %",
        many.dice >= few.dice and worst[1] <= worst[0],
        "With few seeds, the scatter between tumours can exceed the gain.",
    )
