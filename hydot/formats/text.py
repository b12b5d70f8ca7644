"""Text as people save it: in any common encoding, gzipped, or as a spreadsheet."""

import codecs
import csv
import gzip
import io
import re
import unicodedata
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from hydot.arrays import Floats
from hydot.errors import InputError
from hydot.formats.memory import in_memory

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: str | Path, limit: int = -1) -> bytes:
    if (given := in_memory(path)) is not None:
        return given if limit < 0 else given[:limit]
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
    try:
        content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (EOFError, OSError, zlib.error) as error:
        cause = "is truncated" if isinstance(error, EOFError) else f"is damaged ({error})"
        raise InputError(f"{path}: {cause}") from None
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding not in ("utf-8", "utf-8-sig"):
            cause = "is truncated" if error.end >= len(content) - 2 else "is not a text file"
            raise InputError(f"{path}: {cause}") from None
        text = content.decode("cp1252", errors="replace")
    text = text.rstrip("\x1a").replace("\ufeff", "").replace("\u200b", "")
    if text.strip("\0"):  # instruments pad the ends of their fields
        text = re.sub(r"(?<!\0)\0+(?=[\r\n;,\t]|\Z)", "", text)
    if "\0" in text:
        raise InputError(f"{path}: is not a text file; a table must be text, .xlsx or gzipped")
    text = unicodedata.normalize("NFC", text)  # macOS may store é as e and an accent
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def first_words(path: str) -> str:
    """Of any file, to tell its format by."""
    content = read_bytes(path, 400)
    return content.decode(_encoding(content), errors="ignore").lstrip("\ufeff \t\r\n")


def _encoding(content: bytes) -> str:
    encoding = next((name for mark, name in MARKS if content.startswith(mark)), "utf-8")
    start = content[:16]
    if encoding == "utf-8" and start.count(0) > len(start) / 4:
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    return encoding


def read_sheets(path: str | Path) -> dict[str, str]:
    """The text of a file, or each sheet of a workbook as CSV, by what a message is to call it."""
    if not read_bytes(path, 4).startswith(b"PK\x03\x04"):
        return {str(path): read_text(path)}
    import openpyxl

    sheets, content = {}, read_bytes(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            book, typed = (
                openpyxl.load_workbook(io.BytesIO(content), data_only=x) for x in (True, False)
            )
            for sheet, formulas in zip(book.worksheets, typed.worksheets, strict=True):
                name = f"{path}, sheet {sheet.title!r}"
                sheets[name] = _sheet_text(name, sheet, formulas)
    except InputError:
        raise
    except Exception:  # openpyxl has no one way of failing
        whole = b"PK\x05\x06" in content[-70_000:-18]  # the end of a zip archive
        cause = "is not a readable .xlsx workbook; save it as CSV" if whole else "is truncated"
        raise InputError(f"{path}: {cause}") from None
    return sheets


def _sheet_text(name: str, sheet: Any, formulas: Any) -> str:
    """A cell that is merged down a column stands in each of its rows."""
    computed = [x.coordinate for row in formulas.iter_rows() for x in row if x.data_type == "f"]
    if computed and all(sheet[x].value is None for x in computed):
        raise InputError(
            f"{name}: its formulas, as in cell {computed[0]}, have no stored values; open it in a "
            "spreadsheet program, and save it again"
        )
    rows = [list(row) for row in sheet.values]
    for span in sheet.merged_cells.ranges:
        for row in rows[span.min_row : span.max_row] if span.min_col == span.max_col else ():
            row[span.min_col - 1] = rows[span.min_row - 1][span.min_col - 1]
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
    return text.getvalue()


def column_name(text: str) -> str:
    """`Wavelength (nm)` becomes `wavelength_nm`."""
    return "_".join(re.findall(r"[^\W_]+", text.casefold()))


def id_key(text: object) -> str:
    """The form in which ids are compared: `01`, `1`, `1.0` and `1e+00` are one id."""
    text = re.sub(r"^'(?=[=+\-@])", "", str(text).strip())  # as hydot guards them in its own CSV
    if re.fullmatch(r"\d(\.\d+)?[eE]\+0\d", text):
        text = f"{float(text):f}"
    whole = re.fullmatch(r"0*(\d+?)(?:[.,]0*)?", text)
    return whole[1] if whole else text


def read_numbers(path: str | Path, integers: bool = False) -> tuple[list[str], Floats, bool]:
    """Lines of words; the rows of numbers below them; and whether a line break ends those.

    A comma is a decimal mark unless the file shows otherwise, or holds `integers`.
    """
    text = re.sub(r'"([-+]?\d+),(\d+(?:[eE][-+]?\d+)?)"', r"\1.\2", read_text(path))
    text = re.sub(r"(?m)^[ \t]*[#%].*", "", text).replace("−", "-")
    parted = integers or re.search(r"(?m)^[^a-zA-Z\n]*(\d\.\d|,[-+\deE]*,|, *[- +])", text)
    lines = re.sub(r'[;",]', " ", text if parted else text.replace(",", ".")).split("\n")
    words: list[str] = []
    rows: list[list[float]] = []
    for number, line in enumerate(lines, 1):
        try:
            row = [float(cell) for cell in line.split()]
        except ValueError:
            if not rows:
                words.append(line.strip())
                continue
            row = []
        if line.strip() and (not row or (rows and len(row) != len(rows[0]))):
            cause = f"{line.strip()[:40]!r} is not {len(rows[0])} numbers"
            raise InputError(
                f"{path}, line {number}: {'is truncated' if number == len(lines) else cause}"
            )
        rows += [row] * bool(row)
    if not rows:
        raise InputError(f"{path}: holds no numbers")
    return words, np.array(rows), not lines[-1].strip()
