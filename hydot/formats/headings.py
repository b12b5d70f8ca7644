"""A column's heading and its unit, for every kind of table."""

import re

from hydot.formats.text import column_name

BRACKETED = re.compile(r"(.*?\S)[\s_]*(?:\((.*)\)|\[(.*)\]|\s(?:/|in) +(\S+)|(%))\s*")
# What may stand in a row of units without brackets
UNIT = re.compile(
    r"[(\[].*[)\]]|[nµμumc]?m|%|a\.? ?u\.?|counts?(/s)?|cps|[pnµμum]?[VWs]|dB|OD|deg|rad|°|MHz"
    r"|1/[cm]m|[cm]m-1",
    re.I,
)
NANOMETRES = {"nm": 1.0, "um": 1e3, "μm": 1e3, "micron": 1e3, "microns": 1e3, "m": 1e9}
PER_CENTIMETRE = {
    "1_cm": 1.0,
    "cm_1": 1.0,
    "per_cm": 1.0,
    "1_mm": 10.0,
    "mm_1": 10.0,
    "per_mm": 10.0,
}


def split_heading(text: str) -> tuple[str, str]:
    """`Intensity (counts/s)` is the name `Intensity` with the unit `counts/s`."""
    found = BRACKETED.fullmatch(text)
    return (found[1], next(filter(None, found.groups()[1:]), "").strip()) if found else (text, "")


def unit_key(unit: str) -> str:
    """The form in which units are compared."""
    return column_name(unit.replace("%", " percent ").replace("⁻¹", "-1"))


def with_units(header: list[str], row: list[str]) -> list[str] | None:
    """The headings with the units of the row below them; None if that is no row of units."""
    cells = [cell for cell in row if cell not in ("", "-")]
    if len(row) > len(header) or not all(map(UNIT.fullmatch, cells)):
        return None
    units = [x.strip("()[]- ") for x in row] + [""] * (len(header) - len(row))
    return [
        f"{name} ({unit})" if name and unit and not split_heading(name)[1] else name
        for name, unit in zip(header, units, strict=True)
    ]
