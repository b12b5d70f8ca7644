"""Text as people save it: any common encoding, delimiter and decimal mark."""

import codecs
import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hydot.arrays import Floats
from hydot.errors import InputError

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
DELIMITERS = ",;\t| "
MISSING = {
    "",
    "nan",
    "-nan",
    "na",
    "n/a",
    "#n/a",
    "#num!",
    "#div/0!",
    "#value!",
    "null",
    "none",
    "-",
}
NUMBER_SIGNS = str.maketrans(
    {"−": "-", "–": "-", " ": "", "\xa0": "", "\u202f": "", "'": "", "’": ""}
)
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")  # 1,234 or 1.234
HEADER_WITHIN = 100  # lines


def read_bytes(path: str | Path, limit: int = -1) -> bytes:
    try:
        with open(path, "rb") as file:
            content = file.read(limit)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    if not content:
        raise InputError(f"{path}: is empty")
    return content


def read_text(path: str | Path) -> str:
    """By its byte-order mark, else as UTF-16 or UTF-8 if it is, else as Windows-1252."""
    content = read_bytes(path)
    encoding = next((name for mark, name in MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content[:200].count(0) > len(content[:200]) / 4:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding not in ("utf-8", "utf-8-sig"):
            raise InputError(f"{path}: is truncated, or is not a text file") from None
        text = content.decode("cp1252", errors="replace")
    text = text.rstrip("\x1a").replace("\ufeff", "").replace("\u200b", "")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file; save it as CSV")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def column_name(text: str) -> str:
    """`Wavelength (nm)` becomes `wavelength_nm`."""
    return "_".join(re.findall(r"[^\W_]+", text.casefold()))


@dataclass(frozen=True)
class Table:
    """The wanted columns of a delimited file, as trimmed text."""

    path: str
    columns: Mapping[str, list[str]]
    headings: Mapping[str, str]  # the name under which each was found
    lines: list[int]  # each row's line in the file
    decimal: str | None  # the decimal mark, if the file shows it
    ends_in_newline: bool

    def numbers(self, name: str, missing_allowed: bool = False) -> Floats:
        cells = self.columns[name]
        values = np.empty(len(cells))
        for k, cell in enumerate(cells):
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
        if cell.casefold() in MISSING:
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
    wanted: Mapping[str, Sequence[str]],
    numeric: Sequence[str],
    optional: Sequence[str] = (),
) -> Table:
    """Find the header that has each `wanted` column under its own or one of its other names."""
    text = read_text(path)
    lines = text.split("\n")
    start, delimiter, places = _find_header(str(path), lines, wanted, optional)
    header = _cells(lines[start], delimiter)
    reader = csv.reader(
        io.StringIO("\n".join(lines[start + 1 :])), delimiter=delimiter, skipinitialspace=True
    )
    rows, numbers = [], []
    # A whole row that starts with an id such as #1 is no comment.
    ids_first = any(places.get(name) == 0 for name in ("source", "detector", "id"))
    try:
        for row in reader:
            row, line = [cell.strip() for cell in row], start + 1 + reader.line_num
            named = ids_first and len(row) == len(header) and re.match(r"#\S", row[0])
            if not any(row) or (row[0].startswith("#") and not named) or row == header:
                continue
            if len(row) <= max(places.values()) or any(row[len(header) :]):
                cause = "the file is truncated, or a cell is missing"
                cause = (
                    cause if len(row) < len(header) else "are there decimal commas between commas?"
                )
                raise InputError(
                    f"{path}, line {line}: has {len(row)} cells for {len(header)} columns; {cause}"
                )
            rows.append(row)
            numbers.append(line)
    except csv.Error as error:
        raise InputError(f"{path}, line {start + 1 + reader.line_num}: {error}") from None
    if not rows:
        raise InputError(f"{path}: has a header and no rows")
    columns = {name: [row[place] for row in rows] for name, place in places.items()}
    cells = [cell for name in numeric for cell in columns.get(name, ())]
    headings = {name: column_name(header[place]) for name, place in places.items()}
    return Table(
        str(path), columns, headings, numbers, _decimal_mark(cells, delimiter), text.endswith("\n")
    )


def _cells(line: str, delimiter: str) -> list[str]:
    row = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in row]


def _find_header(
    path: str, lines: list[str], wanted: Mapping[str, Sequence[str]], optional: Sequence[str]
) -> tuple[int, str, dict[str, int]]:
    best: dict[str, int] = {}
    known = {alias: name for name, aliases in wanted.items() for alias in (name, *aliases)}
    for number, line in enumerate(lines[:HEADER_WITHIN]):
        for delimiter in DELIMITERS:
            names = [known.get(column_name(cell)) for cell in _cells(line, delimiter)]
            places = {name: place for place, name in enumerate(names) if name}
            if set(wanted) - set(optional) <= set(places):
                for name in places:
                    if names.count(name) > 1:
                        raise InputError(f"{path}, line {number + 1}: has two `{name}` columns")
                return number, delimiter, places
            best = max(best, places, key=len)
    absent = [name for name in wanted if name not in best and name not in optional]
    raise InputError(
        f"{path}: has no column {', '.join(absent)}; its header must be {','.join(wanted)}"
        + (f" ({', '.join(optional)} may be left out)" if optional else "")
    )


def _decimal_mark(cells: list[str], delimiter: str) -> str | None:
    """From the first number that can be read in one way only; else by the delimiter's custom."""
    for cell in cells:
        if ("," in cell or "." in cell) and not GROUPED.fullmatch(cell.translate(NUMBER_SIGNS)):
            return "," if cell.rfind(",") > cell.rfind(".") else "."
    return "," if delimiter == ";" and any("," in cell for cell in cells) else None


def id_key(text: object) -> str:
    """The form in which ids are compared: `01`, `1` and `1.0` are one id."""
    text = re.sub(r"^'(?=[=+\-@])", "", str(text).strip())  # as hydot guards them in its own CSV
    whole = re.fullmatch(r"0*(\d+?)(?:[.,]0*)?", text)
    return whole[1] if whole else text


def read_numbers(path: str | Path) -> tuple[list[str], list[list[float]]]:
    """A file of numbers with no header to go by: its lines of words, and its rows of numbers."""
    words, rows = [], []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        try:
            blanks = re.sub(r'[;"]' if "." not in line else r'[;",]', " ", line)
            if cells := blanks.replace(",", ".").split():
                rows.append([float(cell) for cell in cells])
        except ValueError:
            if rows:
                raise InputError(
                    f"{path}, line {number}: {line.strip()[:40]!r} is not numbers"
                ) from None
            words.append(line.strip())
            continue
        if cells and len(rows[-1]) != len(rows[0]):
            raise InputError(
                f"{path}, line {number}: has {len(cells)} numbers, not {len(rows[0])}; "
                "is the file truncated?"
            )
    if not rows:
        raise InputError(f"{path}: holds no numbers")
    return words, rows
