"""The Python interface: what `hydot readings`, `reconstruct`, `image` and `operator` do."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from hydot.array_inputs import with_arrays
from hydot.born.labelled import LabelledBorn
from hydot.config import Config, validate
from hydot.errors import InputError
from hydot.formats.config_file import read_config
from hydot.formats.memory import standing_in
from hydot.joint.reconstruct import reconstruct as lesion_of
from hydot.patient.maps import image as image_of
from hydot.scene.channels import channel_table
from hydot.scene.load import Scene, load_scene
from hydot.scene.operator import scene_operator
from hydot.scene.readings import simulate
from hydot.settings.validation import merged

ConfigInput = str | os.PathLike[str] | Mapping[str, Any]


def readings(
    config: ConfigInput, *, threads: int | None = None, **arrays: Any
) -> xr.DataArray | xr.Dataset:
    """Simulated fluence per cm² on (source, detector, wavelength_nm); NaN for pairs not read.

    With `frequencies_mhz` above 0 it is a Dataset of `intensity`, the amplitude, and `phase_deg`,
    the delay, which lie along `frequency_mhz` too. With `time` that has `gated_intensity` along
    `time_ps`, `mean_time_ps` and `variance_ps2`.

    `config` is a config file's path, or a mapping with its keys. `arrays` are as for
    `reconstruct`. Raises InputError for bad input.
    """
    scene, settings = _loaded(config, arrays, False)
    result = _warned(simulate(scene, settings, threads or os.cpu_count() or 1))
    dims = ["source", "detector", "wavelength_nm"]
    if not settings.is_modulated:
        return result.intensity.set_index(pair=dims[:2]).unstack("pair").transpose(*dims)
    table = channel_table(result, "intensity")
    found = table.set_index(dims + ["frequency_mhz"] * ("frequency_mhz" in table)).to_xarray()
    if not settings.time:
        return found
    timed = result[["gated_intensity", "mean_time_ps", "variance_ps2"]].set_index(pair=dims[:2])
    return found.merge(timed.unstack("pair").rename(timed_nm=dims[2]).transpose(*dims, ...))


def reconstruct(config: ConfigInput, *, threads: int | None = None, **arrays: Any) -> xr.Dataset:
    """The lesion in the config's measurements, as the command line writes it to lesion.nc.

    `value`, `low` and `high` lie along `quantity`, and `shape` and `probability` along `vertex`.
    The attributes say how the fit went. Raises InputError for bad input.

    Each of `arrays` takes the place of a file, whose keys, such as its unit, still apply:

        measurements, reference, calibration: a DataArray on (source, detector, wavelength_nm), or
            a Dataset or DataFrame with the columns of a table of measurements.
        calibration_optics, optics: the same, with wavelength_nm, mua_per_cm and musp_per_cm.
        mesh: (points, tetrahedra).
        optodes: (sources, detectors), each as (count, 3) with ids from 0, or as {id: position}.

    What recordings under one probe share is kept for later calls.
    """
    (scene, settings), threads = _loaded(config, arrays, True), threads or os.cpu_count() or 1
    with threadpool_limits(threads):
        result = lesion_of(scene, settings, threads, lambda _: None)
    return _warned(result)


def image(config: ConfigInput, *, threads: int | None = None, **arrays: Any) -> xr.Dataset:
    """Maps from the config's measurements, as the command line writes them to image.nc.

    Each chromophore, `hbt` and `so2` lie along `vertex`, and NAME_sd is each one's standard
    deviation. `arrays` are as for `reconstruct`. Raises InputError for bad input.
    """
    (scene, settings), threads = _loaded(config, arrays, True), threads or os.cpu_count() or 1
    with threadpool_limits(threads):
        return _warned(image_of(scene, settings, threads, lambda _: None))


def born_operator(config: ConfigInput, *, threads: int | None = None) -> LabelledBorn:
    """The compressed Born matrix H: how each reading changes with absorption at each vertex.

    A small change δμa (1/cm) at the vertices changes the readings (fluence per cm², for a unit
    source) by H @ δμa, with scattering fixed. An entry is −φ_source φ_detector × the vertex's
    volume, in 1/cm: more absorption gives less light. The elements are the paper's plain linear
    ones, as in the `operator` target, and the compression is its Algorithms 2 and 3.

    Guarantee: ‖W (H − U V)‖_F ≤ `compression.tolerance` × ‖W H‖_F, where W divides each row by
    its incident reading, or is 1 if `compression.equilibrate` is false. H is made of fields that
    meet the `solver`'s tolerance. By default both are 1e-6, and both are checked on samples.

    Args:
        config: a config file's path, or a mapping with its keys; `{}` is the built-in phantom.
            H is taken at its `background`, without its `lesion`.
        threads: by default, one for each core.

    Returns:
        A `scipy.sparse.linalg.LinearOperator` equal to `U @ V`, with those factors and `rank`.
        Row `p * len(wavelengths_nm) + w` is for `pairs[p]`, the ids of a source and a detector,
        at `wavelengths_nm[w]`. `incident[p, w]` is that reading in the background. Column `c` is
        for mesh vertex `vertices[c]` at `points[c]` (cm). Columns are not in the mesh's order,
        and Dirichlet vertices have none.

    Raises:
        InputError: for bad input.
        ConvergenceError: if the fields do not reach their tolerance.

    Example:
        >>> import hydot, numpy as np
        >>> H = hydot.born_operator({"mesh": {"vertices": 3000}, "wavelengths": [700, 800]})
        >>> ball = np.linalg.norm(H.points - [0, 3.2, 2.5], axis=1) < 1
        >>> relative_change = (H @ (0.01 * ball)).reshape(H.incident.shape) / H.incident
    """
    scene, settings = _loaded(config, {}, False)
    if settings.is_modulated:
        raise InputError("frequencies_mhz, time: the Born operator is of continuous light only")
    for text in scene.warnings:
        warnings.warn(text, stacklevel=2)
    return scene_operator(scene, settings, threads or os.cpu_count() or 1)


def _loaded(config: ConfigInput, arrays: Mapping[str, Any], for_fit: bool) -> tuple[Scene, Config]:
    if not isinstance(config, str | os.PathLike | Mapping):
        raise InputError(f"config: must be a path or a mapping, not {type(config).__name__}")
    keys = _plain(config) if isinstance(config, Mapping) else read_config(Path(config))
    keys, given = with_arrays(merged({}, keys), arrays)
    with standing_in(given):
        return load_scene(settings := validate(keys), for_fit), settings


def _plain(value: Any) -> Any:
    """Paths and numpy's types, as a config file would hold them."""
    if isinstance(value, Mapping):
        return {name: _plain(inner) for name, inner in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _warned(result: xr.Dataset) -> xr.Dataset:
    for text in result.attrs["warnings"].splitlines():
        warnings.warn(text, stacklevel=3)
    return result
