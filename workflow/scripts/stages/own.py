"""A user's readings or reconstruction, stored with the geometry that its pictures need."""

import sys

import xarray as xr

from hydot.io.netcdf import stamped
from hydot.io.stored import mesh_variables
from hydot.own import forward, inverse
from hydot.own.scene import Scene, load_scene
from hydot.settings.validation import validate
from stages.datasets import write_dataset
from stages.job import Job


def readings(job: Job) -> None:
    settings = validate(job.settings["config"])
    scene = load_scene(settings, for_fit=False)
    _write(job, scene, forward.simulate(scene, settings, job.threads))


def reconstruct(job: Job) -> None:
    settings = validate(job.settings["config"])
    scene = load_scene(settings, for_fit=True)
    _write(job, scene, inverse.reconstruct(scene, settings, job.threads, job.say))


def _write(job: Job, scene: Scene, result: xr.Dataset) -> None:
    for text in result.attrs["warnings"].splitlines():
        job.say(f"warning: {text}", console=False)
        print(f"hydot: warning: {text}", file=sys.stderr)
    geometry = {
        **mesh_variables(scene.mesh),
        "source_id": ("source_number", scene.given.sources, "1"),
        "detector_id": ("detector_number", scene.given.detectors, "1"),
        "given_position": ("optode axis", scene.given.positions, "cm"),
        "acting_position": ("optode axis", scene.acting, "cm"),
        "pair_numbers": ("pair end", scene.pairs, "1"),
    }
    for name, (dimensions, values, units) in geometry.items():
        result[name] = dimensions.split(), values, {"units": units}
    write_dataset(job.outputs[0], result.assign_attrs(stamped(job.provenance())))
