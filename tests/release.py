"""The tables of the release 7d6f0c0, and how later results are compared with them.

A pinned number changes only with the method. Then pin the tables that it changes, and say why in
the commit:

    python tests/release.py tiny results/tiny tables/experiments.csv tables/verdict.csv
"""

import argparse
import re
from pathlib import Path

import numpy as np
import pandas as pd

PINNED = Path(__file__).with_suffix("")
TIMING = re.compile(r"seconds|(?!paper_).*_s")
# Claims that the clock or round-off decides, and those that only quote round-off.
UNSTEADY_VERDICT = "^Recycling|far less time"
UNSTEADY_QUOTE = "^The bound on"
NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e[-+]?\d+)?")

# (relative, absolute), by the first pattern that matches `table:column`. Each allows a few
# times or more the change seen with OPENBLAS_CORETYPE=Nehalem and NUMBA_CPU_NAME=generic.
TOLERANCES = {
    r"solver_accuracy:.*_error": (50, 0),  # a step more or less; in effect a ceiling
    r"forward_solver:iterations": (0.25, 0),
    r"(experiments|snr):iterations": (0.2, 6),  # a fit stagnates sooner or later
    r"truncation:.*error": (0.25, 1e-8),
    r"(bounds:(measured|bound)|compression_.*:error)": (1e-4, 1e-11),
    r"snr:(dice|.*_error|chi_square)": (1e-4, 1e-7),
    r".*:(dice|.*_error|chi_square|median|min|max|median_width)": (1e-2, 1e-6),
    r"lesion:(value|low|high)|fit:value": (2e-2, 1e-8),  # medians of draws, in single precision
    r"lesion_channels:fitted_log_ratio": (0, 3e-4),
    r"lesion_channels:log_ratio": (0, 1e-6),
    r"verdict:(ours|why not)": (1e-2, 0),
    r".*": (1e-6, 0),
}
# These come first for a nonlinear fit's rows. SciPy's numbering of the unknowns breaks ties as
# NumPy's sort does, which depends on the processor. AVX-512 moves that fit's errors by 0.0013.
NONLINEAR_TOLERANCES = {r".*:(.*_error|median|min|max)": (1e-2, 3e-3)}


def check_tiny_study(results_folder):
    """Compare results/tiny, of tests/tiny.yaml, with the pinned tables."""
    _check("tiny", Path(results_folder))


def check_example(results_folder):
    """Compare results/mine, of `hydot init` and `reconstruct`, with the pinned tables."""
    _check("example", Path(results_folder))


def keeps_columns(columns, released):
    """Whether the released columns come first, in their order."""
    return list(columns)[: len(released)] == list(released)


def _check(study, folder):
    names = sorted(path.relative_to(PINNED / study) for path in (PINNED / study).rglob("*.csv"))
    assert names, f"{PINNED / study} holds no tables"
    faults = [
        f"{name}: {fault}"
        for name in names
        for fault in _differences(folder / name, PINNED / study / name)
    ]
    assert not faults, "\n".join([f"{folder} differs from the pinned tables:", *faults])


def _read(path):
    """The cells as text, with those that depend on the machine left empty."""
    table = pd.read_csv(path, dtype=str, keep_default_na=False)
    table[[name for name in table if TIMING.fullmatch(name)]] = ""
    if "quantity" in table:
        table.loc[table.quantity == "seconds", table.columns.isin(["median", "min", "max"])] = ""
    if path.stem == "verdict" and "claim" in table:
        unsteady = table.claim.str.contains(UNSTEADY_VERDICT)
        table.loc[
            unsteady, table.columns.isin(["ours", "reproduces", "why not", "verdict", "condition"])
        ] = ""
        table.loc[table.claim.str.contains(UNSTEADY_QUOTE), table.columns == "ours"] = ""
    return table


def _differences(path, pinned_path):
    if not path.exists():
        yield "is missing"
        return
    found, pinned = _read(path), _read(pinned_path)
    if not keeps_columns(found, pinned.columns):
        yield f"has the columns {list(found)}, which must start with {list(pinned)}"
    elif len(found) != len(pinned):
        yield f"has {len(found)} rows, not {len(pinned)}"
    else:
        models = pinned.get("model", [""] * len(pinned))
        for column in pinned:
            key = f"{path.stem}:{column}"
            agree = _quotes_agree if key in ("verdict:ours", "verdict:why not") else _agree
            cells = enumerate(zip(found[column], pinned[column], models, strict=True), 2)
            wrong = [
                (line, a, b)
                for line, (a, b, model) in cells
                if not agree(a, b, *_tolerance(key, model))
            ]
            if wrong:
                line, a, b = wrong[0]
                yield f"{column} on line {line} is {a!r}, not {b!r} ({len(wrong)} rows differ)"


def _tolerance(key, model):
    first = NONLINEAR_TOLERANCES if model == "nonlinear" else {}
    patterns = [*first.items(), *TOLERANCES.items()]
    return next(pair for name, pair in patterns if re.fullmatch(name, key))


def _agree(found, pinned, relative, absolute):
    try:
        return np.isclose(float(found), float(pinned), relative, absolute, equal_nan=True)
    except ValueError:
        return found == pinned


def _quotes_agree(found, pinned, relative, absolute):
    """The numbers within a text are rounded, so their last digits may tip over."""
    if NUMBER.split(found) != NUMBER.split(pinned):
        return False
    return all(
        abs(float(a) - float(b)) <= absolute + relative * float(b) + 1.01 * _last_digit(b)
        for a, b in zip(NUMBER.findall(found), NUMBER.findall(pinned), strict=True)
    )


def _last_digit(number):
    digits, _, exponent = number.partition("e")
    return 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))


def main():
    parser = argparse.ArgumentParser(description="Pin tables anew, after a change of method.")
    parser.add_argument("study", choices=["tiny", "example"])
    parser.add_argument("results_folder", type=Path)
    parser.add_argument("tables", nargs="+", type=Path, help="CSV files, relative to that folder")
    given = parser.parse_args()
    for name in given.tables:
        if name.is_absolute() or ".." in name.parts or not (given.results_folder / name).is_file():
            parser.error(f"{name}: no such table within {given.results_folder}")
    for name in given.tables:
        table, path = _read(given.results_folder / name), PINNED / given.study / name
        if path.exists() and not keeps_columns(table, _read(path).columns):
            parser.error(f"{name}: the pinned columns must stay, in their order")
        path.parent.mkdir(parents=True, exist_ok=True)
        table.to_csv(path, index=False, lineterminator="\n")
        print(f"Pinned {path}")


if __name__ == "__main__":
    main()
