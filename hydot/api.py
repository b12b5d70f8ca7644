"""The Python interface: what `hydot readings`, `reconstruct`, `image` and `operator` do."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from hydot.arguments import thread_count
from hydot.array_inputs import with_arrays
from hydot.born.labelled import LabelledBorn
from hydot.config import Config, validate
from hydot.errors import InputError
from hydot.formats.config_file import read_config
from hydot.formats.memory import standing_in
from hydot.joint.reconstruct import reconstruct as lesion_of
from hydot.patient.maps import image as image_of
from hydot.scene.channels import channel_table, labelled_fluence
from hydot.scene.load import Scene, load_scene
from hydot.scene.operator import scene_operator
from hydot.scene.readings import simulate
from hydot.settings.validation import merged

ConfigInput = str | os.PathLike[str] | Mapping[str, Any]


def readings(
    config: ConfigInput, *, threads: int | None = None, **arrays: Any
) -> xr.DataArray | xr.Dataset:
    """Simulate what the detectors read on a body, with no noise.

    The light comes from a `Model`, as that of `reconstruct` does, so the result can serve as its
    input. Sources and detectors keep the order in which they were given.

    Args:
        config: The path of a config file, or a mapping with the same keys. It describes the mesh,
            the optodes, the wavelengths and the tissue, and its key `lesion` adds an ellipsoid.
            `{}` gives the built-in phantom.
        threads: The number of threads. By default, one for each core that the process may use.
        **arrays: Arrays that take the place of files, such as `mesh` and `optodes`. Their forms
            are listed under `reconstruct`.

    Returns:
        For continuous light, a DataArray with the dimensions (source, detector, wavelength_nm).
            It holds the fluence in 1/cm² for a source of unit power, and NaN for a pair that is
            not read. If the config has `frequencies_mhz` above 0, the result is a Dataset of the
            amplitude `intensity` (1/cm²) and the delay `phase_deg` (degrees), which also have the
            dimension `frequency_mhz`. If it has `time`, the Dataset holds `gated_intensity` along
            `time_ps`, and each curve's `mean_time_ps` and `variance_ps2`. With `fluence`, it holds
            each source's `fluence` along `vertex`, and the vertices' `points`.

    Raises:
        InputError: If a setting, a file or an array cannot be used.
        ConvergenceError: If the solver does not reach its tolerance.

    Examples:
        >>> import hydot
        >>> slab = {"shape": "slab", "size": [6, 6, 3], "element_size": 0.4}  # in cm
        >>> light = hydot.readings({"mesh": slab, "wavelengths": [700, 800]})
        >>> light.dims
        ('source', 'detector', 'wavelength_nm')
        >>> at_800_nm = light.sel(wavelength_nm=800)
    """
    scene, settings = _loaded(config, arrays, False)
    result = _warned(simulate(scene, settings, thread_count(threads)))
    dims = ["source", "detector", "wavelength_nm"]
    if settings.is_modulated:
        index = [*dims, "frequency_mhz"] if "frequency_mhz" in result.coords else dims
        found = channel_table(result, "intensity").set_index(index).to_xarray()
    else:
        found = result[["intensity"]].set_index(pair=dims[:2]).unstack("pair").transpose(*dims)
    if settings.time:
        timed = result[["gated_intensity", "mean_time_ps", "variance_ps2"]].set_index(pair=dims[:2])
        found = found.merge(timed.unstack("pair").rename(timed_nm=dims[2]).transpose(*dims, ...))
    if settings.fluence:
        fluence = labelled_fluence(result, scene.given.sources)
        if "frequency_mhz" in fluence.coords:
            light = ["wavelength_nm", "frequency_mhz"]
            fluence = (
                fluence.swap_dims(wavelength_nm="light").set_index(light=light).unstack("light")
            )
        found = found.merge(fluence, join="left")
        found["points"] = ("vertex", "axis"), scene.mesh.points, {"units": "cm"}
    for name, ids in (("source", scene.given.sources), ("detector", scene.given.detectors)):
        found = found.sel(
            {name: [x for x in ids if x in found.indexes[name]]}
        )  # as they were given
    return found if settings.is_modulated or settings.fluence else found.intensity


def reconstruct(config: ConfigInput, *, threads: int | None = None, **arrays: Any) -> xr.Dataset:
    """Look for a lesion in some measurements, and estimate its shape and composition.

    This is the command `hydot reconstruct`, but it writes no file. What recordings under one probe
    have in common is kept in memory, so later calls with that probe are faster.

    An array may take the place of any of these files. The config's keys for that file, such as its
    unit, still apply. Lengths in `mesh` and `optodes` are in mm unless those keys say otherwise.

    - `measurements`, `reference` and `calibration` are DataArrays with the dimensions (source,
      detector, wavelength_nm), in any one unit of intensity. A Dataset or a DataFrame with the
      columns of a table of measurements will also do.
    - `calibration_optics` and `optics` are Datasets or DataFrames of `wavelength_nm`, `mua_per_cm`
      and `musp_per_cm`.
    - `mesh` is a pair `(points, tetrahedra)`, with the shapes (vertex, 3) and (element, 4).
      Vertices are numbered from 1, unless some element names vertex 0.
    - `optodes` is a pair `(sources, detectors)`. Each is an array of shape (count, 3), whose ids
      then count from 0, or a mapping from ids to positions.

    Args:
        config: The path of a config file, or a mapping with the same keys.
        threads: The number of threads. By default, one for each core that the process may use.
        **arrays: Arrays that take the place of files, as listed above.

    Returns:
        The Dataset that the command writes to `lesion.nc`. The estimates `value`, and the ends
            `low` and `high` of their 95 % intervals, lie along `quantity`, and `unit` gives their
            units. The quantities include each chromophore (µM, or a fraction), `hbt` (µM), `so2`,
            `volume` (cm³) and the centroid's `x`, `y` and `z` (cm). With no lesion the volume is 0
            and the rest are NaN. `background_value`, `background_low` and `background_high`
            describe the healthy tissue. Along `vertex`, `shape` is the lesion from 0 to 1, and
            `probability` is the probability of lying inside it. Under the default model, the
            attribute `finding` is "lesion", "none" or "cannot tell", and
            `false_alarm_probability` says how often healthy tissue would stand out as much.

    Raises:
        InputError: If a setting, a file or an array cannot be used.
        ConvergenceError: If the solver does not reach its tolerance.

    Examples:
        Simulate a slab with and without a lesion, and fit the first against the second:

        >>> import hydot, numpy as np
        >>> slab = {"shape": "slab", "size": [6, 6, 3], "element_size": 0.3}  # in cm
        >>> config = {"mesh": slab, "wavelengths": [690, 750, 800, 850, 930, 970]}
        >>> healthy = hydot.readings(config)
        >>> patient = hydot.readings(config | {"lesion": {"centre": [3, 3, 1.5]}})
        >>> patient *= np.random.default_rng(0).normal(1, 0.005, patient.shape)  # noise
        >>> result = hydot.reconstruct(config, measurements=patient, reference=healthy)
        >>> result.attrs["finding"]
        'lesion'
        >>> volume = result.sel(quantity="volume")[["value", "low", "high"]]
    """
    (scene, settings), threads = _loaded(config, arrays, True), thread_count(threads)
    with threadpool_limits(threads):
        result = lesion_of(scene, settings, threads, lambda _: None)
    return _warned(result)


def image(config: ConfigInput, *, threads: int | None = None, **arrays: Any) -> xr.Dataset:
    """Make a map of each chromophore from some measurements, without assuming a lesion's shape.

    This is the command `hydot image`, but it writes no file.

    Args:
        config: The path of a config file, or a mapping with the same keys. It is the same as for
            `reconstruct`, and its key `image.prior` chooses how smooth the maps are.
        threads: The number of threads. By default, one for each core that the process may use.
        **arrays: Arrays that take the place of files. Their forms are listed under `reconstruct`.

    Returns:
        The Dataset that the command writes to `image.nc`. Along `vertex` it has each chromophore
            (µM, or a fraction), `hbt` (µM), `so2` (a fraction) and `musp` (1/cm, the mean over the
            wavelengths). A solid phantom has `mua` (1/cm) in place of the chromophores. Each map
            has a standard deviation, such as `hbt_sd`. `sensitivity` says how much light passes a
            vertex, relative to the median of the probed tissue. The mesh is in `points`, with the
            shape (vertex, 3) and in cm, and `tetrahedra`.

    Raises:
        InputError: If a setting, a file or an array cannot be used.
        ConvergenceError: If the solver does not reach its tolerance.

    Examples:
        >>> import hydot
        >>> slab = {"shape": "slab", "size": [6, 6, 3], "element_size": 0.3}  # in cm
        >>> config = {"mesh": slab, "wavelengths": [690, 750, 800, 850, 930, 970]}
        >>> healthy = hydot.readings(config)
        >>> patient = hydot.readings(config | {"lesion": {"centre": [3, 3, 1.5]}})
        >>> maps = hydot.image(config, measurements=patient, reference=healthy)
        >>> maps["hbt"].dims
        ('vertex',)
        >>> peak_cm = maps["points"].values[maps["hbt"].values.argmax()]
    """
    (scene, settings), threads = _loaded(config, arrays, True), thread_count(threads)
    with threadpool_limits(threads):
        return _warned(image_of(scene, settings, threads, lambda _: None))


def born_operator(config: ConfigInput, *, threads: int | None = None) -> LabelledBorn:
    """Compute the compressed Born matrix H, the sensitivity of each reading to absorption.

    If the absorption at the vertices changes by a small `d_mua` (1/cm), and the scattering does
    not, the readings change by `H @ d_mua`. Readings are the fluence in 1/cm² for a source of unit
    power. H is the derivative of what `readings` gives for the same config, in 1/cm, and is
    compressed by the paper's Algorithm 2.

    With the paper's settings it is the matrix of the `operator` target, and is many times as fast.
    Those are `elements: linear`, `absorption_in_kappa: 0` and a given `optodes.depth`.

    The compression guarantees ‖W (H − U V)‖ ≤ `compression.tolerance` × ‖W H‖ in the Frobenius
    norm. W divides each row by its reading in the background, unless `compression.equilibrate` is
    false. The fields that make up H meet the `solver`'s tolerance. By default both tolerances are
    1e-6, and both are checked on samples.

    Args:
        config: The path of a config file, or a mapping with the same keys. `{}` gives the built-in
            phantom. H is computed in the config's `background`, without its `lesion`.
        threads: The number of threads. By default, one for each core that the process may use.

    Returns:
        A SciPy `LinearOperator` of shape (pairs × wavelengths, vertices), equal to `U @ V`. Its
            attributes, which `LabelledBorn` lists, say what each row and column stands for.

    Raises:
        InputError: If a setting or a file cannot be used, or the light is not continuous.
        ConvergenceError: If the fields do not reach their tolerance.

    Examples:
        The relative change of each reading, for 0.01/cm more absorption in a sphere of radius 1 cm:

        >>> import hydot, numpy as np
        >>> H = hydot.born_operator({"mesh": {"vertices": 3000}, "wavelengths": [700, 800]})
        >>> sphere = np.linalg.norm(H.points - [0, 3.2, 2.5], axis=1) < 1
        >>> relative_change = (H @ (0.01 * sphere)).reshape(H.incident.shape) / H.incident
    """
    scene, settings = _loaded(config, {}, False)
    if settings.is_modulated:
        raise InputError("frequencies_mhz, time: the Born operator is of continuous light only")
    for text in scene.warnings:
        warnings.warn(text, stacklevel=2)
    return scene_operator(scene, settings, thread_count(threads))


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
