"""What a finished run tells its user: warnings, the result, and where it is."""

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path

from hydot.io import netcdf

MOST_LISTED = 6


def outcome(paths: Sequence[str]) -> Iterator[str]:
    """Lines that start with `warning: ` or `result: `, from the files of the run's targets."""
    files = {"/".join(Path(path).parts[2:]): Path(path) for path in paths if Path(path).exists()}
    if "lesion.nc" in files:
        fit = netcdf.read(files["lesion.nc"], [])
        yield from (f"warning: {text}" for text in fit["warnings"].splitlines())
        table = files["tables/lesion.md"].read_text(encoding="utf-8").splitlines()[2:]
        yield from (
            f"result: {x}" for x in (table if fit["detected"] else ["No lesion is detected."])
        )
        yield f"result: χ² {fit['chi_square']:.3g} a channel; stop: {fit['stop']}."
    if "tables/verdict.csv" in files:
        with open(files["tables/verdict.csv"], encoding="utf-8") as file:
            verdicts = [row["reproduces"] for row in csv.DictReader(file)]
        count, path = verdicts.count("yes"), files["tables/verdict.md"]
        yield f"result: {count} of the paper's {len(verdicts)} claims reproduce; see {path}"
    main = [path for path in paths if Path(path).suffix not in (".md", ".tex", ".pdf")]
    places = (
        main if len(main) <= MOST_LISTED else sorted({f"{Path(*Path(x).parts[:2])}/" for x in main})
    )
    if places:
        yield f"result: Results: {', '.join(places)}"
