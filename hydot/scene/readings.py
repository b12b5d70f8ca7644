"""A scene's simulated readings, with its time curves and its fluence if the config asks."""

from typing import Any

import numpy as np
import xarray as xr

from hydot.arrays import Floats
from hydot.errors import InputError
from hydot.formats.notes import collecting_notes
from hydot.formats.results.stored import mesh_variables
from hydot.geometry.partial_volumes import Volumes
from hydot.geometry.shapes import Ellipsoid, mean_within
from hydot.model.light import Light
from hydot.model.model import Model
from hydot.scene import derived
from hydot.scene.channels import channel_dataset
from hydot.scene.load import Scene
from hydot.scene.model import scene_model
from hydot.settings.scene import Settings


def simulate(scene: Scene, settings: Settings, threads: int) -> xr.Dataset:
    """`intensity` on (pair, wavelength_nm), with the config's lesion if it has one."""
    with collecting_notes() as notes:
        model, columns = scene_model(scene, settings, threads), scene.columns
        absorption, scattering = scene.tissue.at_nodes(model.nodes.vertices, model.nodes.of_cells)
        if settings.lesion:
            absorption = (absorption + _lesion(scene, settings, model)).clip(0)
        count = len(model.wavelengths)
        light = Light(model, model.coefficients(absorption[:count], scattering[:count]))
        read = light.readings.values
        amplitudes = np.where(model.frequency_mhz > 0, np.abs(read), read.real)
        delays = -np.angle(read[:, model.frequency_mhz > 0]) % (2 * np.pi)
        result = channel_dataset(scene, intensity=(np.hstack([amplitudes, delays]), "1/cm2"))
        if negative := np.sum(amplitudes < 0):
            notes.append(f"{negative} readings are negative; use `elements: quadratic`")
        if settings.time:
            result = result.merge(_time_curves(light, columns.nm[:count], settings))
        if settings.fluence:
            result = result.assign(_fluence(light, model))
    return result.assign_attrs(warnings="\n".join([*scene.warnings, *notes]))


def _lesion(scene: Scene, settings: Settings, model: Model) -> Floats:
    """Its added μa, as (column, node)."""
    assert settings.lesion
    volumes = Volumes(scene.mesh)
    shares = volumes.shares(
        Ellipsoid(np.array(settings.lesion.centre), np.diag(settings.lesion.radii))
    )
    if not shares.any():
        raise InputError("lesion.radii: the lesion is far smaller than an element; enlarge it")
    inside = np.array(list(derived.tumour_of(settings, scene.optics).values()))
    contrast = inside - mean_within(scene.background, shares, volumes.of_vertices)
    shape = shares if model.elements == "linear" else volumes.sharpened(shares, 2)
    return np.outer(scene.optics.extinction @ contrast, shape[model.nodes.vertices])


def _time_curves(light: Light, wavelengths: Floats, settings: Settings) -> xr.Dataset:
    """Along `timed_nm`, which has each of the wavelengths once."""
    assert settings.time
    first = np.unique(wavelengths, return_index=True)[1]
    curves = light.time_curves(**settings.time.model_dump()).isel(wavelength_nm=first)
    return curves.reset_coords(drop=True).rename(wavelength_nm="timed_nm")


def _fluence(light: Light, model: Model) -> dict[str, Any]:
    values, dims = light.fluence().values, ("source_number", "vertex", "wavelength_nm")
    found = {
        "fluence": (
            dims,
            np.where(model.frequency_mhz > 0, np.abs(values), values.real),
            {"units": "1/cm2"},
        )
    }
    if model.frequency_mhz.any():
        delays = np.where(model.frequency_mhz > 0, -np.angle(values, deg=True) % 360, 0)
        found["fluence_phase_deg"] = dims, delays, {"units": "degree"}
    return found


def with_geometry(result: xr.Dataset, scene: Scene) -> xr.Dataset:
    """A result with all that its pictures and files need."""
    geometry = {
        **mesh_variables(scene.mesh),
        "source_id": ("source_number", scene.given.sources, "1"),
        "detector_id": ("detector_number", scene.given.detectors, "1"),
        "given_position": ("optode axis", scene.given.positions, "cm"),
        "acting_position": ("optode axis", scene.acting, "cm"),
        "pair_numbers": ("pair end", scene.pairs, "1"),
    }
    return result.assign(
        {name: (dims.split(), x, {"units": unit}) for name, (dims, x, unit) in geometry.items()}
    )
