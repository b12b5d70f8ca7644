"""What the release 7d6f0c0 offered, and every later version keeps. Its numbers: release.py."""

import csv
import hashlib
import inspect
import json
import re
import shutil

import h5py
import meshio
import numpy as np
import pytest
import xarray as xr

import hydot
import running
from hydot.inputs.channel_formats import read_channels
from hydot.io import netcdf, stored
from hydot.settings.reference import reference
from hydot.settings.validation import merged, validate
from release import PINNED, keeps_columns


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A file of each kind, as the release wrote it. Those of work/ have their folder's name."""
    folder = tmp_path_factory.mktemp("stored")
    shutil.unpack_archive(PINNED / "stored.zip", folder)
    return folder


def pinned(name):
    return json.loads((PINNED / f"{name}.json").read_text(encoding="utf-8"))


def fingerprint(values):
    """An array's shape and a checksum, which does not depend on the width of its type."""
    values = np.asarray(values)
    if values.dtype.kind in "biuf":
        data = np.where(np.isnan(values), np.nan, values).astype("<f8").tobytes()
    else:
        texts = [x.decode() if isinstance(x, bytes) else str(x) for x in values.ravel().tolist()]
        data = json.dumps(texts).encode()
    return f"{list(values.shape)} {hashlib.sha256(data).hexdigest()[:12]}"


def fingerprints(arrays):
    return {name: fingerprint(values) for name, values in arrays.items()}


def contents(path):
    """Every array in a file, as a reader other than hydot's finds it."""
    if path.suffix == ".nc":
        data = xr.load_dataset(path, decode_timedelta=False)
        return {**data.attrs, **data.variables}
    if path.suffix == ".vtu":
        mesh = meshio.read(path)
        return {"points": mesh.points, **mesh.cells_dict, **mesh.point_data}
    if path.suffix == ".snirf":
        with h5py.File(path) as file:
            names = []
            file.visit(names.append)
            return {name: file[name][()] for name in names if isinstance(file[name], h5py.Dataset)}
    with open(path, encoding="utf-8", newline="") as file:
        return {name: cells for name, *cells in zip(*csv.reader(file), strict=True)}


def documented_keys(page):
    """Each key's default and choices, from the table of docs/config.md."""
    return {
        key: [default, *re.findall(r"`(.+?)`", meaning.partition("One of ")[2])]
        for key, default, meaning in re.findall(r"^\| `(.+?)` \| (.*?) \| (.*) \|$", page, re.M)
    }


def sparse_parts(name, matrix):
    parts = {"values": matrix.data, "columns": matrix.indices, "pointers": matrix.indptr}
    return {f"{name}_{part}": values for part, values in parts.items()}


def assert_as_stored(name, arrays):
    released = pinned("stored")[name]
    assert arrays and fingerprints(arrays) == {key: released[key] for key in arrays}


def test_targets_remain(tmp_path):
    listed = re.findall(r"^\w+", running.hydot(tmp_path, "--list-target-rules"), re.M)
    released = set(pinned("targets"))
    assert released and not released - set(listed)


def test_commands_remain(tmp_path):
    assert running.hydot(tmp_path, "--version").strip() == hydot.__version__
    usage = running.hydot(tmp_path, "--help")
    for name in ("paper", "bench", "readings", "reconstruct", "init", "report", "sweeps", "test"):
        assert re.search(rf"^ +{name}\b", usage, re.M), name


def test_config_keys_keep_their_defaults_and_choices():
    now = documented_keys(reference())
    for key, (default, *choices) in pinned("config_keys").items():
        assert key in now
        assert default in ("required", now[key][0]), key
        assert set(choices) <= set(now[key][1:]), key


def test_the_released_defaults_are_accepted_and_still_apply():
    released = pinned("config_defaults")
    assert validate(released).model_dump() == validate({}).model_dump()


@pytest.mark.parametrize(
    "config",
    [
        {"mesh.dirichlet": [{"axis": "y", "at": "min"}, {"axis": "x", "at": 1}, {"tag": 3}]},
        {"mesh": {"file": "a.vtk", "unit": "mm", "tags": "region"}},
        {"mesh": {"shape": "slab", "size": [8, 8, 4], "element_size": 0.5}},
        {"optodes": {"file": "a.csv", "unit": "cm", "links": "b.csv", "depth": 0.1}},
        {"optodes.centre": [0, 3], "wavelengths": [700, 800], "model": "nonlinear"},
        {"background": {"hbo2": 17, "hbr": {"regions": {"1": 7}}, "water": {"file": "a.npy"}}},
        {"background.lipid": {"field": "gland", "between": [0.7, 0.4]}},
        {"chromophores.dye": {"file": "a.csv", "unit": "1/cm/M", "log_base": 10, "column": "a"}},
        {"chromophores.lipid": None},
        {"measurements": {"file": "a.csv", "reference": "b.csv"}},
        {"lesion": {"centre": [1, 2, 3], "radii": [1, 1, 1]}},
        {"tumour": {"concentrations": {"hbr": 10}, "depth": 2}},
        {"nonlinear_study": {"vertices": 4000, "timed_wavelengths": [25]}},
        {"sweeps.a": {"experiment": 3, "grid": {"seed": [0, 1]}, "cases": {"b": {"seed": 2}}}},
    ],
    ids=lambda config: next(iter(config)),
)
def test_keys_without_a_default_are_accepted(config):
    validate(merged({}, config, dotted=True))


def test_public_names_remain():
    names = {"ConvergenceError", "HydotError", "InputError", "readings", "reconstruct"}
    assert {*names, "__version__"} <= set(hydot.__all__)
    assert isinstance(hydot.__version__, str) and issubclass(hydot.HydotError, Exception)
    assert {hydot.HydotError, ValueError} <= set(hydot.InputError.__mro__)
    assert {hydot.HydotError, RuntimeError} <= set(hydot.ConvergenceError.__mro__)


@pytest.mark.parametrize("name", ["readings", "reconstruct"])
def test_public_functions_keep_their_arguments(name):
    signature = inspect.signature(getattr(hydot, name))
    assert signature.bind("a.yaml").arguments == {"config": "a.yaml"}
    assert signature.bind(config={}, threads=2).arguments == {"config": {}, "threads": 2}
    assert signature.parameters["threads"].default is None


def test_published_tables_keep_their_columns():
    for name, released in pinned("published_columns").items():
        columns = contents(running.ROOT / "results/published/tables" / name)
        assert keeps_columns(columns, released.split(",")), name


@pytest.mark.parametrize("name", pinned("stored"))
def test_stored_file_opens_whole(files, name):
    released = pinned("stored")[name]
    assert fingerprints(contents(files / name)) == released
    if name.endswith(".nc"):
        assert fingerprints(netcdf.read(files / name)) == released


@pytest.mark.parametrize("name", ["mesh.nc", "own.nc", "lesion.nc"])
def test_stored_mesh_is_read(files, name):
    mesh = stored.read_mesh(files / name)
    parts = ("points", "tetrahedra", "triangles", "dirichlet")
    assert_as_stored(name, {part: getattr(mesh, part) for part in parts})


def test_stored_system_is_read(files):
    system = stored.read_system(files / "assembly.nc")
    arrays = {name: getattr(system, name) for name in ("volumes", "points", "vertices")}
    arrays |= sparse_parts("stiffness", system.stiffness)
    assert_as_stored("assembly.nc", arrays | sparse_parts("boundary", system.boundary))


def test_stored_optics_are_read(files):
    optics = stored.read_optics(files / "optics.nc")
    arrays = {name: getattr(optics, name) for name in ("extinction", "diffusion", "robin")}
    arrays |= {"wavelength": optics.wavelengths, "chromophore": optics.chromophores}
    assert_as_stored("optics.nc", arrays | {"concentration_unit": optics.units})


def test_stored_probe_is_read(files):
    probe, loads = stored.read_probe(files / "optodes.nc")
    arrays = {"positions": probe.positions, "pairs": probe.pairs, "unknown_count": loads.shape[1]}
    assert_as_stored("optodes.nc", arrays | sparse_parts("loads", loads))


def test_stored_fields_are_read(files):
    fields = stored.read_fields([files / "fields.nc"])
    arrays = {"optode": list(fields)}
    for name in ("iterations", "error"):
        arrays[name] = [getattr(field, name) for field in fields.values()]
    for k, field in fields.items():
        arrays |= {f"basis_{k}": field.basis, f"coefficients_{k}": field.coefficients}
    assert_as_stored("fields.nc", arrays)


@pytest.mark.parametrize("name", ["readings.csv", "readings.snirf"])
def test_stored_readings_are_read_as_measurements(files, name):
    channels, table = read_channels(str(files / name)), contents(files / "readings.csv")
    assert [label.removeprefix("S") for label in channels.sources] == table["source"]
    assert [label.removeprefix("D") for label in channels.detectors] == table["detector"]
    np.testing.assert_array_equal(channels.wavelengths, np.array(table["wavelength_nm"], float))
    np.testing.assert_allclose(channels.intensity, np.array(table["intensity"], float), rtol=1e-9)
