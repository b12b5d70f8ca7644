"""From the numbers in a file to light: their scale, clipping, repeated frames and the dark level.

A recording is a table with a row for each channel: `source` and `detector` as numbers among the
optodes, `nm`, `mhz`, `light`, and if it is known `sigma`. NaN marks a reading that cannot be used.
Modulated light has a `phase` too, a delay in radians, and perhaps a `phase_sigma`.
"""

import numpy as np
import pandas as pd

from hydot.arrays import Bools, Floats
from hydot.errors import InputError
from hydot.formats.measurements import read_channels
from hydot.formats.measurements.channels import DECADES, FRAMES, Channels
from hydot.formats.measurements.labels import numbered
from hydot.formats.notes import note
from hydot.formats.optodes import KINDS, Optodes
from hydot.formats.text import column_name
from hydot.settings.physical import Measurements

PAIR = ["source", "detector"]
CHANNEL = [*PAIR, "mhz", "nm"]
SAME_NM = 0.5  # within which two files' wavelengths are one
FULL_SCALES = 2.0 ** np.arange(10, 33) - 1  # of converters


def recording(
    channels: Channels, optodes: Optodes, settings: Measurements, path: str
) -> pd.DataFrame:
    table = pd.DataFrame({"nm": channels.wavelengths.round(3), **_light(channels, settings, path)})
    for kind, (numbers, places) in zip(KINDS, numbered(channels, optodes, path), strict=True):
        table[kind] = numbers
        table[[f"{kind} {axis}" for axis in "xyz"]] = places
    table = table.assign(
        **channels.gains, mhz=0.0 if channels.mhz is None else channels.mhz.round(3)
    )
    phases = {"phase": channels.phases, "phase_sigma": channels.phase_sigma}
    table = table.assign(**{column: x for column, x in phases.items() if x is not None})
    if table.duplicated(CHANNEL).any():
        _check_frames(table, channels, optodes, path)
        table = _averaged(table, channels.samples, path)
    if isinstance(name := settings.dark, str):
        dark = recording(
            read_channels(name), optodes, settings.model_copy(update={"dark": None}), name
        )
        level = matched(table, dark)
        for row in table[level.nm.isna() & (table.mhz == 0)].head(1).itertuples():
            raise InputError(f"{name}: has no dark reading for {describe(row, optodes)}")
        table["light"] -= level.light.where(table.mhz == 0, 0)
    return table


def matched(table: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """For each row, the other's of that pair and frequency at the nearest wavelength; or NaN."""
    wanted = table[CHANNEL].rename(columns={"nm": "near"}).sort_values("near")
    found = pd.merge_asof(
        wanted,
        other.sort_values("nm"),
        left_on="near",
        right_on="nm",
        by=[*PAIR, "mhz"],
        tolerance=SAME_NM,
        direction="nearest",
    )
    return found.set_index(wanted.index).loc[table.index]


def describe(row: pd.Series, optodes: Optodes) -> str:
    source, detector = optodes.sources[int(row.source)], optodes.detectors[int(row.detector)]
    modulated = f" and {row.mhz:g} MHz" * bool(row.mhz)
    return f"source {source!r}, detector {detector!r} at {row.nm:g} nm{modulated}"


def _light(channels: Channels, settings: Measurements, path: str) -> dict[str, Floats]:
    values, sigma = channels.intensity, channels.sigma
    scale = channels.scale or settings.values
    if settings.values not in ("intensity", scale):
        raise InputError(
            f"{path}: says that it holds {scale}, and measurements.values says otherwise"
        )
    if scale in DECADES:
        values = 10 ** np.minimum(DECADES[scale] * values, 100)
        sigma = None if sigma is None else sigma * values * np.log(10) * abs(DECADES[scale])
    peak = values if channels.peak is None or scale in DECADES else channels.peak
    top = peak[np.isfinite(peak)].max(initial=0)
    limit = settings.saturation or (top if top in FULL_SCALES else np.inf)
    if clipped := int(np.sum(np.isfinite(peak) & (peak >= limit))):
        note(f"{path}: {clipped} readings are clipped at {limit:g}, and are dropped")
    usable = (peak < limit) & (np.abs(values) < 1e100) & (values != 0)
    if sigma is not None:
        usable &= (sigma > 0) & (sigma < 1e100) | _has_none(sigma, channels.mhz)
    dark = settings.dark if isinstance(settings.dark, float) and not channels.is_histogram else 0.0
    dark = dark * (True if channels.mhz is None else channels.mhz == 0)  # it is not modulated
    light: dict[str, Floats] = {"light": np.where(usable, values - dark, np.nan) * channels.factor}
    return light if sigma is None else light | {"sigma": sigma * channels.factor}


def _has_none(sigma: Floats, mhz: Floats | None) -> Bools | bool:
    """Of two instruments in one table, one may give no sigma at all."""
    return mhz is not None and ~np.isin(mhz, mhz[np.isfinite(sigma)])


def mean_phases(table: pd.DataFrame, name: str) -> pd.Series:
    """Of each channel's rows, taken round the circle."""
    parts = table[CHANNEL].assign(x=np.cos(table[name]), y=np.sin(table[name]))
    means = parts.groupby(CHANNEL).mean()
    return np.arctan2(means.y, means.x)


def _check_frames(table: pd.DataFrame, channels: Channels, optodes: Optodes, path: str) -> None:
    """Repeats are frames if a column says so, or if all channels have as many, all else alike."""
    columns = {name: x for name, x in channels.others.items() if not name.startswith("Unnamed")}
    frames = [name for name in columns if FRAMES.fullmatch(column_name(name))]
    rows = table[CHANNEL].assign(**{f"[{name}]": columns[name] for name in frames})
    for name, values in ({} if frames and not rows.duplicated().any() else columns).items():
        if len(rows.assign(other=values).drop_duplicates()) > len(rows.drop_duplicates()):
            raise InputError(
                f"{path}: readings of one channel differ in `{name}`; if those are frames to "
                "average, call it `frame`, and else keep one of its values"
            )
    for name in channels.gains:
        if (table.groupby(CHANNEL)[name].nunique() > 1).any():
            raise InputError(
                f"{path}: {name} changes between its blocks, and hydot does not apply it"
            )
    if frames or (table.groupby(CHANNEL).size().groupby("mhz").nunique() > 1).any():
        for row in table[rows.duplicated()].head(1).itertuples():
            raise InputError(
                f"{path}: {describe(row, optodes)} is repeated; remove one, or tell them apart "
                "by a column `frame`"
            )


def _averaged(table: pd.DataFrame, samples: Floats | None, path: str) -> pd.DataFrame:
    """Without a given sigma, frames give one by their scatter. Means over time do not."""
    weight = table.light.notna() * (1.0 if samples is None else samples)
    terms = table[CHANNEL].assign(weight=weight, light=weight * table.light)
    terms["variance"] = (weight * table.get("sigma", 0.0)) ** 2
    sums, groups = terms.groupby(CHANNEL).sum(), table.groupby(CHANNEL)
    mean = groups.first().assign(light=sums.light / sums.weight)
    if "phase" in table:
        mean["phase"] = mean_phases(table, "phase")
    if "phase_sigma" in table:
        mean["phase_sigma"] = groups.phase_sigma.mean() / np.sqrt(groups.size())
    if "sigma" in table:
        mean["sigma"] = (np.sqrt(sums.variance) / sums.weight).where(groups.sigma.count() > 0)
    elif (
        samples is None
        and "phase" not in table
        and (variance := _pooled(mean.light, groups.light.var())) is not None
    ):
        mean = mean.assign(sigma=np.sqrt(variance / sums.weight), frames=sums.weight)
    if samples is None:
        noise = "; their scatter gives the noise" * ("frames" in mean)
        note(f"{path}: up to {groups.size().max()} frames of each channel are averaged{noise}")
    return mean.reset_index()


def _pooled(light: pd.Series, variance: pd.Series) -> pd.Series | None:
    """A few frames fix no channel's own variance, so fit a + b I + c I² to all of them."""
    from scipy.optimize import nnls

    known = variance.notna() & (light > 0)
    if not (variance[known] > (1e-12 * light[known]) ** 2).any():
        return None
    unit = light[known].median()
    powers = (light.clip(lower=light[known].min()).to_numpy() / unit)[:, None] ** np.arange(3)
    model = powers.sum(axis=1)
    for _ in range(5):  # a sample variance scatters in proportion to the true one
        scaled = variance[known].to_numpy() / unit**2 / model[known]
        model = powers @ nnls(powers[known] / model[known, None], scaled)[0]
    return pd.Series(model * unit**2, light.index)
