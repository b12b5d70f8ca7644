"""Continuous-wave SNIRF files (version 1.1 of the format), read and written."""

import re
import string
import warnings
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from hydot.arrays import Floats, Ints
from hydot.errors import InputError
from hydot.inputs.channels import Channels
from hydot.inputs.optodes import KINDS, Optodes
from hydot.io.atomic import replacing
from hydot.settings.physical import CENTIMETRES

CONTINUOUS_WAVE = 1  # the format's dataType for an amplitude
# The format's validator reads labels as ASCII, so all other characters are percent-encoded.
PLAIN = string.punctuation.replace("%", " ")
INDICES = ("sourceIndex", "detectorIndex", "wavelengthIndex", "dataType")


def read_snirf(path: str) -> Channels:
    """The first recording's continuous-wave channels, each averaged over time."""
    import h5py

    try:
        with h5py.File(path, "r") as file:
            return _channels(path, file[_numbered(file, "nirs")[0]])
    except InputError:
        raise
    except OSError:
        raise InputError(f"{path}: is not a SNIRF (HDF5) file, or is truncated") from None
    except (KeyError, IndexError, ValueError, TypeError) as error:
        raise InputError(
            f"{path}: is not valid SNIRF; a part is missing or malformed ({error})"
        ) from None


def _numbered(group: Any, prefix: str) -> list[str]:
    names = [name for name in group if re.fullmatch(prefix + r"\d*", name)]
    return sorted(names, key=lambda name: int(name.removeprefix(prefix) or 0))


def _texts(dataset: Any) -> list[str]:
    values = np.asarray(dataset[()])
    values = values[:, 0] if values.ndim == 2 and values.shape[0] > 1 else values.ravel()
    return [x.decode(errors="replace") if isinstance(x, bytes) else str(x) for x in values]


def _channels(path: str, nirs: Any) -> Channels:
    blocks = [nirs[name] for name in _numbered(nirs, "data")]
    blocks = [
        block for block in blocks if "dataTimeSeries" in block and block["dataTimeSeries"].size
    ]
    if not blocks:
        raise InputError(
            f"{path}: holds no data (no dataTimeSeries with values); export the recording"
        )
    lists, means = zip(*map(_block, blocks), strict=True)
    table, intensity = np.vstack(lists), np.concatenate(means)
    wave = table[:, 3] == CONTINUOUS_WAVE
    if not wave.any():
        raise InputError(
            f"{path}: holds no continuous-wave amplitudes (dataType 1), only dataType "
            f"{table[0, 3]}; export the raw intensities"
        )
    table, probe = table[wave], nirs["probe"]
    if table[:, :3].min() < 1:
        raise ValueError("indices start at 1")
    places = [
        np.atleast_2d(probe[f"{kind}Pos3D"][()]) if f"{kind}Pos3D" in probe else None
        for kind in KINDS
    ]
    ids, aliases = [], []
    for end, kind in enumerate(KINDS):
        own = places[end]
        count = int(table[:, end].max()) if own is None else len(own)
        labels = (
            list(map(unquote, _texts(probe[f"{kind}Labels"]))) if f"{kind}Labels" in probe else []
        )
        ids.append(labels if len(labels) >= count else [str(k + 1) for k in range(count)])
        prefix = kind[0].upper()
        aliases.append(
            {
                name: [name.removeprefix(prefix), str(k), f"{prefix}{k}"]
                for k, name in enumerate(ids[-1], 1)
            }
        )
    optodes = None
    if places[0] is not None and places[1] is not None and np.any(places[0]) | np.any(places[1]):
        unit = _texts(nirs["metaDataTags/LengthUnit"])[0].strip()
        if unit not in CENTIMETRES:
            raise InputError(f"{path}: its LengthUnit is {unit!r}; it must be mm, cm or m")
        positions = CENTIMETRES[unit] * np.vstack([places[0], places[1]]).reshape(-1, 3)
        optodes = Optodes(path, ids[0][: len(places[0])], ids[1][: len(places[1])], positions)
    sources, detectors = ([ids[end][k - 1] for k in table[:, end]] for end in (0, 1))
    wavelengths = np.ravel(probe["wavelengths"][()]).astype(float)[table[:, 2] - 1]
    return Channels(sources, detectors, wavelengths, intensity[wave], None, optodes, tuple(aliases))


def _block(block: Any) -> tuple[Ints, Floats]:
    """Each channel's INDICES, and its mean."""
    if "measurementLists" in block:
        table = np.column_stack([np.ravel(block["measurementLists"][name][()]) for name in INDICES])
    else:
        lists = (block[name] for name in _numbered(block, "measurementList"))
        table = np.array([[np.ravel(entry[name][()])[0] for name in INDICES] for entry in lists])
    series = np.atleast_2d(block["dataTimeSeries"][()]).astype(float)
    if series.shape[1] != len(table):
        raise ValueError(f"{series.shape[1]} columns of data for {len(table)} channels")
    with warnings.catch_warnings(action="ignore"):  # a channel that is NaN throughout
        return table.astype(int), np.nanmean(series, axis=0)


def write_snirf(
    path: str, optodes: Optodes, pairs: Ints, wavelengths: Floats, readings: Floats
) -> None:
    """`readings` (pair, wavelength) as one sample in time.

    The format wants labels that differ between sources and detectors, so S and D may be added.
    """
    import h5py

    text, clash = h5py.string_dtype(), bool(set(optodes.sources) & set(optodes.detectors))
    tags = {"SubjectID": "simulation", "MeasurementDate": "unknown", "MeasurementTime": "unknown"}
    tags |= {"LengthUnit": "mm", "TimeUnit": "s", "FrequencyUnit": "Hz"}
    places = np.split(10 * optodes.positions, [len(optodes.sources)])
    with replacing(path) as temporary, h5py.File(temporary, "w") as file:
        file.create_dataset("formatVersion", data="1.1", dtype=text)
        for name, value in tags.items():
            file.create_dataset(f"nirs/metaDataTags/{name}", data=value, dtype=text)
        file["nirs/probe/wavelengths"] = wavelengths
        for kind, ids, own in zip(KINDS, (optodes.sources, optodes.detectors), places, strict=True):
            labels = [clash * kind[0].upper() + quote(name, PLAIN) for name in ids]
            file.create_dataset(f"nirs/probe/{kind}Labels", data=labels, dtype=text)
            file[f"nirs/probe/{kind}Pos3D"] = own
        data = file.create_group("nirs/data1")
        data["dataTimeSeries"], data["time"] = readings.reshape(1, -1), np.zeros(1)
        for k, (pair, wavelength) in enumerate(np.ndindex(readings.shape), 1):
            entry = data.create_group(f"measurementList{k}")
            values = (*(pairs[pair] + 1), wavelength + 1, CONTINUOUS_WAVE, 1)
            for name, index in zip((*INDICES, "dataTypeIndex"), values, strict=True):
                entry[name] = np.int32(index)
