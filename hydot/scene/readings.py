"""A scene as a Problem, and its simulated readings."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from hydot.arrays import Ints
from hydot.errors import InputError
from hydot.fem.assembly import assemble
from hydot.fem.body import Body, discretise
from hydot.fem.loads import point_loads
from hydot.formats.results.stored import mesh_variables
from hydot.geometry.probe import Probe, probe_from_pairs
from hydot.geometry.shapes import Ellipsoid, mean_within
from hydot.physics.forward import ForwardModel, Medium
from hydot.physics.mesh_error import with_measured_error
from hydot.physics.modulation import LIGHT_SPEED
from hydot.physics.setup import Setup
from hydot.physics.time_domain import Gates
from hydot.scene import derived
from hydot.scene.channels import channel_dataset
from hydot.scene.load import Scene
from hydot.settings.scene import Settings

MOST_TRUNCATION = 0.05


def scene_probe(scene: Scene) -> tuple[Probe, Ints]:
    """The probe; and for each of its pairs, the number among the scene's."""
    sources, detectors = np.split(scene.acting, [len(scene.given.sources)])
    return probe_from_pairs(sources[scene.pairs[:, 0]], detectors[scene.pairs[:, 1]])


def plain_setup(scene: Scene) -> tuple[Setup, Ints]:
    """The scene under the paper's discretisation, and the order of `scene_probe`."""
    system, (probe, order) = assemble(scene.mesh), scene_probe(scene)
    loads = point_loads(scene.mesh, system, probe.positions)
    return Setup(system, scene.optics, scene.background_at(system.vertices), probe, loads), order


def forward_model(
    scene: Scene, settings: Settings, threads: int = 1, body: Body | None = None
) -> tuple[ForwardModel, Ints]:
    """The model of `readings` and of a patient's fit, and the order of `scene_probe`."""
    probe, order = scene_probe(scene)
    if body is None:
        body = discretise(scene.mesh, probe)
        body = with_measured_error(body, scene.mesh, scene.optics.robin, threads)
    return ForwardModel(body, scene.optics.robin, settings.absorption_in_kappa, scene.depth), order


def solver_options(settings: Settings, threads: int) -> dict[str, Any]:
    """The arguments of `solve_fields`."""
    return settings.solver.options() | (
        {} if settings.solver.method == "direct" else {"threads": threads}
    )


def simulate(scene: Scene, settings: Settings, threads: int) -> xr.Dataset:
    """`intensity` on (pair, wavelength_nm), with the config's lesion if it has one."""
    model, order = forward_model(scene, settings, threads)
    system = model.body.system
    background = scene.background_at(system.vertices)
    medium = Medium.of(scene.optics, background, len(system.volumes))
    if settings.lesion:
        lesion = Ellipsoid(np.array(settings.lesion.centre), np.diag(settings.lesion.radii))
        chi = lesion.indicator(system.points)
        if not chi.any():
            raise InputError(
                "lesion.radii: the lesion contains no vertex of the mesh; enlarge it, or "
                "refine the mesh"
            )
        inside = np.array(list(derived.tumour_of(settings, scene.optics).values()))
        contrast = scene.optics.extinction @ (inside - mean_within(background, chi, system.volumes))
        medium = medium.with_lesion(chi, contrast)
    read = model.readings(medium, **solver_options(settings, threads))[np.argsort(order)]
    values = np.where(scene.columns.mhz > 0, np.abs(read), read.real)
    values = np.where(scene.columns.is_phase, -np.angle(read) % (2 * np.pi), values)
    if negative := np.sum(values < 0):
        said = f"{negative} readings are negative, which is the mesh's error; refine it"
        scene = replace(scene, warnings=[*scene.warnings, said])
    result = channel_dataset(scene, intensity=(values, "1/cm2"))
    if not settings.time:
        return result
    return _time_resolved(model, medium, scene, settings, threads, order).merge(result)


def _time_resolved(
    model: ForwardModel, medium: Medium, scene: Scene, settings: Settings, threads: int, order: Ints
) -> xr.Dataset:
    """Along `timed_nm`, which has each of the wavelengths once."""
    assert settings.time
    gates = Gates(*np.array([*settings.time.model_dump().values()]) / 1000)
    nm, first = np.unique(scene.columns.nm, return_index=True)
    rates = np.tile(gates.frequencies * settings.refractive_index / LIGHT_SPEED, len(nm))
    medium = medium.at(np.repeat(first, len(gates.frequencies)))
    read = model.readings(replace(medium, rates=rates), **solver_options(settings, threads))
    read = read[np.argsort(order)].reshape(len(order), len(nm), -1)
    (mean, variance), dims = gates.moments(read), ("pair", "timed_nm")
    sharp = np.sum(gates.truncation(read) > MOST_TRUNCATION)
    said = (
        f"{sharp} time-resolved curves rise too sharply for the mesh, and have ripples; raise "
        "time.response_ps, or leave out the nearest pairs"
    )
    return xr.Dataset(
        {
            "gated_intensity": ((*dims, "time_ps"), gates.counts(read), {"units": "1/cm2"}),
            "mean_time_ps": (dims, 1e3 * mean, {"units": "ps"}),
            "variance_ps2": (dims, 1e6 * variance, {"units": "ps2"}),
        },
        {
            "timed_nm": ("timed_nm", nm, {"units": "nm"}),
            "time_ps": ("time_ps", (1e3 * gates.times).round(6), {"units": "ps"}),
        },
        {"warnings": "\n".join([*scene.warnings, *[said] * bool(sharp)])},
    )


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
