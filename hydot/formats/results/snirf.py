"""SNIRF files of continuous and modulated light (version 1.1 of the format), written."""

import string
from urllib.parse import quote

import numpy as np

from hydot.arrays import Floats, Ints
from hydot.formats.atomic import replacing
from hydot.formats.measurements.snirf import AMPLITUDE, CONTINUOUS_WAVE, INDICES, PHASE
from hydot.formats.optodes import KINDS, Optodes
from hydot.physics.modulation import Columns

# The format's validator reads labels as ASCII, so all other characters are percent-encoded.
PLAIN = string.punctuation.replace("%", " ")


def write_snirf(
    path: str, optodes: Optodes, pairs: Ints, columns: Floats | Columns, readings: Floats
) -> None:
    """`readings` (pair, column) as one sample in time. A phase is a delay, in radians.

    The format wants labels that differ between sources and detectors, so S and D may be added.
    """
    import h5py

    columns = columns if isinstance(columns, Columns) else Columns.of(columns)
    wavelengths, colours = np.unique(columns.nm, return_inverse=True)
    frequencies = np.unique(columns.mhz[columns.is_phase])
    kinds = np.select([columns.is_phase, columns.mhz > 0], [PHASE, AMPLITUDE], CONTINUOUS_WAVE)
    numbers = np.searchsorted(frequencies, columns.mhz) + 1
    text, clash = h5py.string_dtype(), bool(set(optodes.sources) & set(optodes.detectors))
    tags = {"SubjectID": "simulation", "MeasurementDate": "unknown", "MeasurementTime": "unknown"}
    tags |= {"LengthUnit": "mm", "TimeUnit": "s", "FrequencyUnit": "Hz"}
    places = np.split(10 * optodes.positions, [len(optodes.sources)])
    with replacing(path) as temporary, h5py.File(temporary, "w") as file:
        file.create_dataset("formatVersion", data="1.1", dtype=text)
        for name, value in tags.items():
            file.create_dataset(f"nirs/metaDataTags/{name}", data=value, dtype=text)
        file["nirs/probe/wavelengths"] = wavelengths
        if frequencies.size:
            file["nirs/probe/frequencies"] = 1e6 * frequencies
        for kind, ids, own in zip(KINDS, (optodes.sources, optodes.detectors), places, strict=True):
            labels = [clash * kind[0].upper() + quote(name, PLAIN) for name in ids]
            file.create_dataset(f"nirs/probe/{kind}Labels", data=labels, dtype=text)
            file[f"nirs/probe/{kind}Pos3D"] = own
        data = file.create_group("nirs/data1")
        data["dataTimeSeries"], data["time"] = readings.reshape(1, -1), np.zeros(1)
        for k, (pair, j) in enumerate(np.ndindex(readings.shape), 1):
            entry = data.create_group(f"measurementList{k}")
            values = (*(pairs[pair] + 1), colours[j] + 1, kinds[j], numbers[j])
            for name, index in zip((*INDICES, "dataTypeIndex"), values, strict=True):
                entry[name] = np.int32(index)
            if kinds[j] == PHASE:
                entry.create_dataset("dataUnit", data="rad", dtype=text)
