"""Measurements from CSV, netCDF or SNIRF, divided by their reference."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hydot.arrays import Floats, Ints
from hydot.errors import InputError
from hydot.inputs.channels import Channels, check_nanometres
from hydot.inputs.optodes import KINDS, Optodes
from hydot.inputs.snirf import read_snirf
from hydot.inputs.text import column_name, id_key, read_bytes, read_table
from hydot.settings.base import MOST_CHANNELS, MOST_WAVELENGTHS

LINEAR_UNITS = ("a_u", "au", "arb", "counts", "v", "mv", "w", "mw", "1_cm2", "1_mm2")
COLUMNS = {
    "source": ["src", "source_id"],
    "detector": ["det", "detector_id"],
    "wavelength_nm": ["wavelength", "lambda", "lambda_nm"],
    **{name: [f"{name}_{unit}" for unit in LINEAR_UNITS] for name in ("intensity", "sigma")},
}
MOST_RATIO = 30.0  # between the typical reading and its reference


@dataclass(frozen=True)
class Grid:
    """Channels as (pair, wavelength), with NaN where there is none."""

    pairs: Ints  # (pair, 2): numbers among the sources and among the detectors
    wavelengths: Floats
    values: Floats
    sigma: Floats | None
    dropped: int = 0
    intensity: Floats | None = None  # where `values` are log ratios: their numerators


def read_channels(path: str) -> Channels:
    """By the file's ending: .snirf, .nc (or .nc4, .cdf, .netcdf), or else delimited text."""
    read_bytes(path, 1)
    ending = Path(path).suffix.lower()
    if ending == ".snirf":
        channels = read_snirf(path)
    else:
        channels = _netcdf(path) if ending in (".nc", ".nc4", ".cdf", ".netcdf") else _text(path)
    check_nanometres(path, channels.wavelengths)
    return channels


def on_grid(channels: Channels, optodes: Optodes, path: str) -> Grid:
    """Zero, negative and NaN channels are dropped and counted."""
    ends = []
    for kind, ids, aliases in zip(
        KINDS, (channels.sources, channels.detectors), channels.aliases, strict=True
    ):
        names, where = np.unique(ids, return_inverse=True)
        known = {
            id_key(name) for name in (optodes.sources if kind == "source" else optodes.detectors)
        }
        spellings = [names.tolist(), *zip(*(aliases.get(name, []) for name in names), strict=True)]
        matching = next(
            (s for s in spellings if {id_key(name) for name in s} <= known), spellings[0]
        )
        ends.append(np.array(optodes.numbers(kind, matching, path))[where])
    pairs, row = np.unique(np.column_stack(ends), axis=0, return_inverse=True)
    wavelengths, column = np.unique(np.round(channels.wavelengths, 3), return_inverse=True)
    check_counts(path, len(pairs), len(wavelengths))
    cell = row.ravel() * len(wavelengths) + column
    if (counts := np.bincount(cell)).max() > 1:
        k = int(np.argmax(counts[cell] > 1))
        raise InputError(
            f"{path}: source {channels.sources[k]!r}, detector {channels.detectors[k]!r} at "
            f"{channels.wavelengths[k]:g} nm is repeated; average such rows, or remove one"
        )
    usable = np.isfinite(channels.intensity) & (channels.intensity > 0)
    if channels.sigma is not None:
        usable &= np.isfinite(channels.sigma) & (channels.sigma > 0)
    if not usable.any():
        raise InputError(
            f"{path}: has no channel whose intensity (and sigma, if given) is positive"
        )

    def spread(values: Floats) -> Floats:
        grid = np.full(len(pairs) * len(wavelengths), np.nan)
        grid[cell[usable]] = values[usable]
        return grid.reshape(len(pairs), -1)

    sigma = None if channels.sigma is None else spread(channels.sigma)
    return Grid(pairs, wavelengths, spread(channels.intensity), sigma, int(np.sum(~usable)))


def check_counts(name: str, pairs: int, wavelengths: int) -> None:
    if wavelengths > MOST_WAVELENGTHS or pairs * wavelengths > MOST_CHANNELS:
        raise InputError(
            f"{name}: {pairs:,} pairs at {wavelengths:,} wavelengths are past the limits of "
            f"{MOST_WAVELENGTHS:,} wavelengths and {MOST_CHANNELS:,} channels; bin or drop some"
        )


def log_ratios(
    measured: Grid, reference: Grid, optodes: Optodes, path: str, same_body: bool = True
) -> Grid:
    """log(measured / reference) with its σ, in which each channel's gain cancels."""

    def refuse(cause: str) -> InputError:
        return InputError(f"{path}: the reference does not match the measurements: {cause}")

    for end, (kind, ids) in enumerate(
        zip(KINDS, (optodes.sources, optodes.detectors), strict=True)
    ):
        if absent := set(measured.pairs[:, end]) - set(reference.pairs[:, end]):
            raise refuse(f"it lacks {kind} {ids[min(absent)]!r}; give it the same channels")
    if (absent_nm := np.setdiff1d(measured.wavelengths, reference.wavelengths)).size:
        raise refuse(f"it lacks the wavelength {absent_nm[0]:g} nm; give it the same channels")
    rows = {tuple(pair): k for k, pair in enumerate(reference.pairs.tolist())}
    row = [rows.get(tuple(pair), -1) for pair in measured.pairs.tolist()]
    cells = np.ix_(np.array(row), np.searchsorted(reference.wavelengths, measured.wavelengths))

    def aligned(values: Floats) -> Floats:
        return np.pad(values, ((0, 1), (0, 0)), constant_values=np.nan)[cells]

    ratios = np.log(measured.values / aligned(reference.values))
    read, given = np.isfinite(ratios), np.isfinite(measured.values).sum()
    if read.sum() < given / 2:
        raise refuse(
            f"only {read.sum()} of {given} channels are in both; give it the same channels"
        )
    if same_body and abs(typical := np.median(ratios[read])) > np.log(MOST_RATIO):
        raise refuse(
            f"readings are typically {np.exp(typical):.3g} times its own; use one unit and gain"
        )
    parts: list[Floats] = [] if measured.sigma is None else [measured.sigma / measured.values]
    parts += [] if reference.sigma is None else [aligned(reference.sigma / reference.values)]
    keep = np.ix_(read.any(axis=1), read.any(axis=0))
    sigma = np.sqrt(np.sum(np.square(parts), axis=0))[keep] if parts else None
    dropped = measured.dropped + int(given - read.sum())
    return Grid(
        measured.pairs[keep[0].ravel()],
        measured.wavelengths[keep[1].ravel()],
        ratios[keep],
        sigma,
        dropped,
        measured.values[keep],
    )


def logarithms(measured: Grid) -> Grid:
    """As `log_ratios` gives them, against a reference of ones."""
    read = np.isfinite(measured.values)
    rows, columns = read.any(axis=1), read.any(axis=0)
    values = measured.values[rows][:, columns]
    sigma = None if measured.sigma is None else measured.sigma[rows][:, columns] / values
    return Grid(
        measured.pairs[rows],
        measured.wavelengths[columns],
        np.log(values),
        sigma,
        measured.dropped,
        values,
    )


def _text(path: str) -> Channels:
    table = read_table(path, COLUMNS, ["wavelength_nm", "intensity", "sigma"], ["sigma"])
    intensity = table.numbers("intensity", missing_allowed=True)
    sigma = (
        table.numbers("sigma", missing_allowed=True)
        if any(table.columns.get("sigma", []))
        else None
    )
    for name in {"intensity", "sigma"} & set(table.columns):
        if not table.ends_in_newline and _ends_short(cells := table.columns[name][-20:]):
            raise InputError(
                f"{path}, line {table.lines[-1]}: is truncated within {name} {cells[-1]!r}; "
                "if that number is whole, end the file with a line break"
            )
    columns = table.columns
    return Channels(
        columns["source"], columns["detector"], table.numbers("wavelength_nm"), intensity, sigma
    )


def _ends_short(cells: list[str]) -> bool:
    """Whether the last number lacks the exponent, or many of the digits, that the others have."""
    *others, last = (cell.lower() for cell in cells)
    if not re.match(r"[\d.,]*[1-9]", last):  # zero or missing, and so dropped in any case
        return False
    exponent = all("e-" in cell for cell in others) and "e-" not in last
    digits = all(len(cell) > len(last) + 3 for cell in others)
    return last.endswith("e-0") or (len(others) > 4 and (exponent or digits))


def _netcdf(path: str) -> Channels:
    import xarray as xr

    try:
        # The netCDF library would read the lost end of a classic file as zeros.
        classic = read_bytes(path, 4) in (b"CDF\x01", b"CDF\x02")
        data = xr.load_dataset(path, **({"engine": "scipy", "mmap": False} if classic else {}))
    except (OSError, ValueError, RuntimeError, IndexError, TypeError):
        raise InputError(f"{path}: is not a netCDF file, or is truncated") from None
    known = {alias: name for name, aliases in COLUMNS.items() for alias in (name, *aliases)}
    found = {
        known[key]: name for name in data.variables if (key := column_name(str(name))) in known
    }
    if absent := [name for name in COLUMNS if name not in found and name != "sigma"]:
        raise InputError(f"{path}: has no variable or coordinate {', '.join(absent)}")
    arrays = xr.broadcast(*(data[name] for name in found.values()))
    flat = {name: array.values.ravel() for name, array in zip(found, arrays, strict=True)}
    ids = [[x.decode() if isinstance(x, bytes) else str(x) for x in flat[kind]] for kind in KINDS]
    try:
        numbers = {name: flat[name].astype(float) for name in flat if name not in KINDS}
    except ValueError:
        raise InputError(f"{path}: wavelength, intensity and sigma must be numbers") from None
    return Channels(
        ids[0], ids[1], numbers["wavelength_nm"], numbers["intensity"], numbers.get("sigma")
    )
