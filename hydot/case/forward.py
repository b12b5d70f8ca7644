"""A scene as a Problem, and its simulated readings."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from hydot.arrays import Floats, Ints
from hydot.case.scene import Scene
from hydot.errors import InputError
from hydot.inverse.metrics import mean_within
from hydot.io.stored import mesh_variables
from hydot.model.assembly import assemble
from hydot.model.body import discretise
from hydot.model.loads import point_loads
from hydot.model.probe import Probe, probe_from_pairs
from hydot.model.system import diffusion_family
from hydot.settings import derived
from hydot.settings.model import Settings
from hydot.solvers.problem import Problem
from hydot.solvers.readings import source_readings
from hydot.study.synthetic import Ellipsoid


@dataclass(frozen=True)
class Assembled:
    problem: Problem
    background: Floats  # (chromophore, 1 or unknown)
    order: Ints  # for each of the problem's pairs, its number among the scene's


def scene_probe(scene: Scene) -> tuple[Probe, Ints]:
    """The probe; and for each of its pairs, the number among the scene's."""
    sources, detectors = np.split(scene.acting, [len(scene.given.sources)])
    return probe_from_pairs(sources[scene.pairs[:, 0]], detectors[scene.pairs[:, 1]])


def assemble_scene(scene: Scene) -> Assembled:
    """With the paper's discretisation."""
    system, (probe, order) = assemble(scene.mesh), scene_probe(scene)
    background = scene.background_at(system.vertices)
    family = diffusion_family(system, scene.optics, background)
    return Assembled(
        Problem(family, probe, point_loads(scene.mesh, system, probe.positions)), background, order
    )


def solver_options(settings: Settings, threads: int) -> dict[str, Any]:
    """The arguments of `solve_fields`."""
    return settings.solver.options() | (
        {} if settings.solver.method == "direct" else {"threads": threads}
    )


def simulate(scene: Scene, settings: Settings, threads: int) -> xr.Dataset:
    """`intensity` on (pair, wavelength_nm), with the config's lesion if it has one."""
    probe, order = scene_probe(scene)
    body = discretise(scene.mesh, probe)
    system, background = body.system, scene.background_at(body.system.vertices)
    family = diffusion_family(system, scene.optics, background)
    absorption = scene.optics.extinction @ background.mean(axis=1)
    sigma = absorption / scene.optics.diffusion
    family = family.perturbed(body.dispersion, sigma * absorption)
    if settings.lesion:
        lesion = Ellipsoid(np.array(settings.lesion.centre), np.diag(settings.lesion.radii))
        chi = lesion.indicator(system.points)
        if not chi.any():
            raise InputError("lesion.radii: it holds no vertex; enlarge it, or refine the mesh")
        inside = np.array(list(derived.tumour_of(settings, scene.optics).values()))
        contrast = scene.optics.extinction @ (inside - mean_within(background, chi, system.volumes))
        family = family.perturbed(chi, contrast * (1 + 2 * sigma * np.median(body.dispersion)))
    intensity = source_readings(
        Problem(family, probe, body.loads), **solver_options(settings, threads)
    )
    intensity = (intensity * np.exp(-np.outer(body.anisotropy, sigma**1.5)))[np.argsort(order)]
    if negative := np.sum(intensity < 0):
        said = f"{negative} readings are negative, which is the mesh's error; refine it"
        scene = replace(scene, warnings=[*scene.warnings, said])
    return channel_dataset(scene, intensity=(intensity, "1/cm2"))


def channel_dataset(scene: Scene, **variables: tuple[Floats, str]) -> xr.Dataset:
    """Values and units on (pair, wavelength_nm), with each pair's ids."""
    ids = np.array(scene.given.sources), np.array(scene.given.detectors)
    return xr.Dataset(
        {
            name: (("pair", "wavelength_nm"), x, {"units": units})
            for name, (x, units) in variables.items()
        },
        {
            "source": ("pair", ids[0][scene.pairs[:, 0]], {"units": "1"}),
            "detector": ("pair", ids[1][scene.pairs[:, 1]], {"units": "1"}),
            "wavelength_nm": ("wavelength_nm", scene.optics.wavelengths, {"units": "nm"}),
        },
        {"warnings": "\n".join(scene.warnings)},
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
