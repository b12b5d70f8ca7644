"""Tables as people save them: any common delimiter and decimal mark, under any preamble."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from hydot.arrays import Floats
from hydot.errors import InputError
from hydot.formats.headings import NANOMETRES, split_heading, unit_key, with_units
from hydot.formats.notes import note, note_open_end
from hydot.formats.text import column_name, read_sheets

DELIMITERS = ",;\t| "
MISSING = {"", "nan", "-nan", "na", "n/a", "null", "none", "-"}
SHEET_ERROR = re.compile(r"#(?:[A-ZÀ-Ü/0¡¿]+[!?]|N/?[AVD]|#{2,})", re.I)  # such as #DIV/0!
NUMBER_SIGNS = str.maketrans(
    {"−": "-", "–": "-", " ": "", "\xa0": "", "\u202f": "", "'": "", "’": ""}
)
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")  # 1,234 or 1.234
NUMBER = re.compile(r"[-+−]?[\d.,'’ ]*\d[.,]?(?:[eE][-+−]?\d+)?")
HEADER_WITHIN = 300  # lines
Wanted = Mapping[str, Sequence[str]]  # each column's name, with its other names


class NoHeader(InputError):
    """The table may yet have another layout."""


@dataclass(frozen=True)
class Table:
    """The columns of a delimited file, as trimmed text."""

    path: str
    columns: Mapping[str, list[str]]  # the wanted ones
    headings: Mapping[str, str]  # the name under which each was found
    others: list[tuple[str, list[str]]]  # under their headings as typed
    lines: list[int]  # each row's line in the file
    decimal: str | None  # the decimal mark, if the file shows it
    ends_in_newline: bool
    units: Mapping[str, str]  # of the wanted ones, from their headings or the row below; or ""

    def converted(self, name: str, factors: Mapping[str, float]) -> Floats:
        """A column's numbers, times the factor of its unit, if it states one."""
        if (unit := unit_key(self.units[name])) and unit not in factors:
            raise InputError(
                f"{self.path}: hydot does not know the unit {self.units[name]!r} for {name}"
            )
        return self.numbers(name) * factors.get(unit, 1.0)

    @property
    def wavelengths(self) -> Floats:
        return self.converted("wavelength_nm", NANOMETRES)

    def numbers(
        self, name: str, missing_allowed: bool = False, cells: list[str] | None = None
    ) -> Floats:
        """Of a wanted column, or of the `cells` of another."""
        values = np.empty(len(self.lines))
        for k, cell in enumerate(self.columns[name] if cells is None else cells):
            try:
                values[k] = self._number(cell)
                if not missing_allowed and not np.isfinite(values[k]):
                    raise ValueError("is not a number")
            except ValueError as error:
                cause = error if "ambiguous" in str(error) else "is not a number"
                raise InputError(
                    f"{self.path}, line {self.lines[k]}: {name} {cell!r} {cause}"
                ) from None
        return values

    def _number(self, cell: str) -> float:
        if cell.casefold() in MISSING or SHEET_ERROR.fullmatch(cell):
            return np.nan
        cell = cell.translate(NUMBER_SIGNS)
        if self.decimal is None and "," in cell:
            raise ValueError("is ambiguous; write it with a decimal point and no grouping")
        group = "." if self.decimal == "," else ","
        if group in cell and GROUPED.fullmatch(cell.split(self.decimal or ".")[0]):
            cell = cell.replace(group, "")
        return float(cell.replace(",", "."))


def read_table(
    path: str | Path,
    wanted: Wanted,
    numeric: Sequence[str] | None,
    optional: Sequence[str] = (),
    bare: bool = False,
    trailing_cells: bool = True,
) -> Table:
    """Find the header that has each `wanted` column. With `bare`, there may be none.

    `numeric` names the columns of numbers; None says that all those not wanted are.
    Without `trailing_cells`, a row may end before its empty cells.
    """
    tables, refusals = [], []
    for name, text in read_sheets(path).items():
        lines = text.split("\n")
        try:
            try:
                start, delimiter, header, places = _find_header(name, lines, wanted, optional)
            except NoHeader:
                if not (bare and (found := _bare_rows(lines, wanted))):
                    raise
                start, end, delimiter = found
                above = _cells(next((x for x in lines[:start][::-1] if x.strip()), ""), delimiter)
                header = above if len(above) == len(wanted) and all(above) else list(wanted)
                places = {x: k for k, x in enumerate(wanted)}
                lines = lines[:end] + [""] * (end < len(lines))
            tables.append(
                _table(name, lines, start, delimiter, header, places, numeric, trailing_cells)
            )
        except csv.Error as error:
            raise InputError(f"{name}: is not a table ({error})") from None
        except NoHeader as refusal:
            refusals.append(refusal)
    if len(tables) > 1:
        raise InputError(f"{tables[0].path} and {tables[1].path}: both fit; keep one in the file")
    if not tables:
        raise refusals[0] if refusals else InputError(f"{path}: has no sheet")
    return tables[0]


def _table(
    path: str,
    lines: list[str],
    start: int,
    delimiter: str,
    header: list[str],
    places: dict[str, int],
    numeric: Sequence[str] | None,
    trailing_cells: bool,
) -> Table:
    found = list(_rows(lines, start, delimiter))
    typed = header
    if found and numeric != [] and (headed := with_units(header, found[0][1])):
        header, found = headed, found[1:]
    rest = [k for k, name in enumerate(header) if name and k not in places.values()]
    counted = rest if numeric is None else [places[name] for name in numeric if name in places]
    needed = (
        max([*places.values(), *(rest if numeric is None else ())]) + 1 if trailing_cells else 1
    )
    found = _without_footer(path, found, needed, counted, min(places.values()))
    ids_first = any(places.get(name) == 0 for name in ("source", "detector", "id"))
    rows, numbers = [], []
    for line, row in found:
        # A whole row that starts with an id such as #1, or a spreadsheet's error, is no comment.
        named = ids_first and len(row) == len(header) and re.match(r"#\S", row[0])
        if row == typed or (row[0][:1] == "#" and not (named or SHEET_ERROR.fullmatch(row[0]))):
            continue
        if len(row) < needed or any(row[len(header) :]):
            cause = "the file is truncated" if line == len(lines) else "a cell is missing"
            cause = cause if len(row) < needed else "are there decimal commas between commas?"
            raise InputError(
                f"{path}, line {line}: has {len(row)} cells for {len(header)} columns; {cause}"
            )
        rows.append(row + [""] * (len(header) - len(row)))
        numbers.append(line)
    if not rows:
        raise InputError(f"{path}: has a header and no rows")
    cells = list(map(list, zip(*rows, strict=False)))
    unheaded = [
        k + 1 for k in range(min(places.values()), len(header)) if not header[k] and any(cells[k])
    ]
    if unheaded and numeric is None:
        raise InputError(
            f"{path}: its columns {', '.join(map(str, unheaded[:12]))} have values and no heading, "
            "so the headings may not stand over their own values; head or remove them"
        )
    if unheaded:
        note(f"{path}: its column {unheaded[0]} has no heading, and is not used")
    if numbers[-1] == len(lines) and len(cells) - 1 in counted:
        note_open_end(path, f"the number {cells[-1][-1]!r} is not whole")
    return Table(
        path,
        {name: cells[place] for name, place in places.items()},
        {name: column_name(header[place]) for name, place in places.items()},
        [(header[k], cells[k]) for k in rest],
        numbers,
        _decimal_mark([cell for k in counted for cell in cells[k]], delimiter),
        not lines[-1].strip() or numbers[-1] < len(lines),
        {name: split_heading(header[place])[1] for name, place in places.items()},
    )


def _without_footer(
    path: str, rows: list[tuple[int, list[str]]], needed: int, counted: list[int], first: int
) -> list[tuple[int, list[str]]]:
    """Less the last rows, if they are unlike data and do not start as any row of data does."""

    def is_data(row: list[str]) -> bool:
        numbers = [bool(NUMBER.fullmatch(row[k])) for k in counted if k < len(row)]
        keys = row[first : max(counted[:1] or [needed]) + 1]
        return len(row) >= needed and all(keys[: max(len(keys) - 1, 1)]) and any(numbers or [True])

    end = len(rows)
    while end and not is_data(rows[end - 1][1]):
        end -= 1
    starts, footer = {row[0] for _, row in rows[:end]}, [row[0] for _, row in rows[end:]]
    footer = [x for x in footer if not x.startswith("# ")]
    if not end or any(NUMBER.fullmatch(x) or any(y.startswith(x) for y in starts) for x in footer):
        return rows
    if footer:
        note(f"{path}: its text from line {rows[end][0]} on is passed over, as a footer")
    return rows[:end]


def _rows(lines: list[str], start: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    text = io.StringIO("\n".join(lines[start:]))
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        if any(cells := [cell.strip() for cell in row]) and not cells[0].startswith("```"):
            yield start + reader.line_num, cells


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter not in line:
        return [line.strip()]
    row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in row]


def _find_header(
    path: str, lines: list[str], wanted: Wanted, optional: Sequence[str]
) -> tuple[int, str, list[str], dict[str, int]]:
    """The first line below it, the delimiter, its cells, and the wanted ones' places."""
    best: dict[str, int] = {}
    known = {alias: name for name, aliases in wanted.items() for alias in aliases}
    for number, line in enumerate(lines[:HEADER_WITHIN], 1):
        for delimiter in DELIMITERS if re.search(r"[^\W\deE]{2}", line) else ():
            header = _cells(line, delimiter)
            cells = [
                x
                if (x := column_name(text)) in wanted or x in known
                else column_name(split_heading(text)[0])
                for text in header
            ]
            names = [x if x in wanted or known.get(x) in cells else known.get(x) for x in cells]
            places = {name: place for place, name in enumerate(names) if name and name in wanted}
            if set(wanted) - set(optional) <= set(places) and len(header) > 1:
                for name in (name for name in places if names.count(name) > 1):
                    raise InputError(f"{path}, line {number}: has two `{name}` columns")
                return number, delimiter, header, places
            best = max(best, places, key=len)
    absent = [name for name in wanted if name not in best and name not in optional]
    raise NoHeader(
        f"{path}: has no column {', '.join(absent)}; its header must be "
        + ",".join(name for name in wanted if name not in optional)
        + (f" (and may have {', '.join(optional)})" if optional else "")
    )


def _bare_rows(lines: list[str], wanted: Wanted) -> tuple[int, int, str] | None:
    """The start, end and delimiter of the one run of rows that are numbers alone.

    A header right above them that names other columns says that they are something else.
    """
    number = r"[-+−]?[\d.,]*\d[.,]?(?:[eE][-+]?\d+)?"
    first = next(iter(wanted))
    for delimiter in "\t;|, ":
        fits = {
            k: len(cells) == len(wanted) and all(re.fullmatch(number, x) for x in cells)
            for k, line in enumerate(lines)
            if any(cells := _cells(line.strip().rstrip(delimiter), delimiter))
        }
        runs = [list(run) for fit, run in groupby(fits, fits.get) if fit]
        if not runs:
            continue
        start, end = max(runs, key=len)[0], runs[-1][-1] + 1
        above = _cells(next((x for x in lines[:start][::-1] if x.strip()), ""), delimiter)
        if len(above) > 1 and column_name(above[0]) in (first, *wanted[first]):
            return None
        cut = end == len(lines) - 1 and re.match(r"\s*\d", lines[-1])
        return start, end + bool(cut), delimiter
    return None


def _decimal_mark(cells: list[str], delimiter: str) -> str | None:
    """From the first number that can be read in one way only; else by the delimiter's custom."""
    for cell in cells:
        if ("," in cell or "." in cell) and not GROUPED.fullmatch(cell.translate(NUMBER_SIGNS)):
            return "," if cell.rfind(",") > cell.rfind(".") else "."
    return "," if delimiter == ";" and any("," in cell for cell in cells) else None
