"""What a finished run tells its user: warnings, the result, and where it is."""

import csv
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from hydot.formats.results import netcdf

MOST_LISTED = 6


def outcome(paths: Sequence[str]) -> Iterator[str]:
    """Lines that start with `warning: ` or `result: `, from the files of the run's targets."""
    files = {"/".join(Path(path).parts[2:]): Path(path) for path in paths if Path(path).exists()}
    fits = {x: netcdf.read(files[x], []) for x in ("lesion.nc", "image.nc") if x in files}
    said = (text for fit in fits.values() for text in fit["warnings"].splitlines())
    yield from (f"warning: {text}" for text in dict.fromkeys(said))
    if fit := fits.get("lesion.nc"):
        lines = files["finding.txt"].read_text(encoding="utf-8").splitlines()
        table = files["tables/lesion.md"].read_text(encoding="utf-8").splitlines()[2:]
        yield from (
            f"result: {line}"
            for line in lines + table * bool(fit["detected"] or fit.get("outlined"))
        )
    if "check.txt" in files:
        summary, *rest = files["check.txt"].read_text(encoding="utf-8").split("\n\n")
        yield from (f"result: {line}" for line in summary.splitlines())
        yield from (f"w{x[1:]}" for x in rest[0].splitlines() if x.startswith("Warning: "))
    if "tables/patients.csv" in files:
        with open(files["tables/patients.csv"], encoding="utf-8") as file:
            counts = Counter(row["finding"] for row in csv.DictReader(file))
        yield f"result: Findings: {', '.join(f'{name} {count}' for name, count in counts.items())}"
    if "tables/cohort.csv" in files:
        with open(files["tables/cohort.csv"], encoding="utf-8") as file:
            line = (
                "result: {case}, {lesion_cm3} cm³: {found} of {lesions} found; {false_alarms} "
                "false alarms in {healthy}"
            )
            yield from (line.format_map(row) for row in csv.DictReader(file))
    if "tables/verdict.csv" in files:
        with open(files["tables/verdict.csv"], encoding="utf-8") as file:
            counts = Counter(row["verdict"] for row in csv.DictReader(file))
        tally = ", ".join(f"{verdict} {count}" for verdict, count in counts.most_common())
        yield f"result: The paper's claims, judged at this study's sizes: {tally}"
        yield f"result: The reasons are in {files['tables/verdict.md']}"
    main = [path for path in paths if Path(path).suffix not in (".md", ".tex", ".pdf")]
    places = (
        main if len(main) <= MOST_LISTED else sorted({f"{Path(*Path(x).parts[:2])}/" for x in main})
    )
    if places:
        yield f"result: Results: {', '.join(places)}"
