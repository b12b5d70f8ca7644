"""A user's own case: `readings` and `reconstruct`.

Each is one job on all cores, since a nonlinear fit solves anew for every optode at every step.
"""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hydot.inputs import nirfast
from hydot.inputs.mesh_files import companions
from hydot.settings.model import Settings
from hydot.settings.validation import validate
from hydot.solvers import SOLVERS
from planning.plan import ALL_CORES, Cost, Plan, Task

SCENE = {
    "mesh",
    "optodes",
    "background",
    "chromophores",
    "scattering",
    "refractive_index",
    "measurements",
    "solver",
}
KEYS = {
    "readings": SCENE | {"wavelengths", "lesion", "tumour"},
    "reconstruct": SCENE | {"model", "reconstruction", "compression", "experiments", "seed"},
}
MESH = "The mesh, with each optode where it acts."
MB_A_MESH_MB = 400  # memory for each MB of mesh file, or for each 5,000 vertices


def plan_own(plan: Plan, settings: Settings) -> None:
    main = "reconstruct" if settings.measurements else "readings"
    _readings(plan, _job(plan, settings, "readings"), main == "readings")
    if settings.measurements:
        _reconstruction(plan, _job(plan, settings, "reconstruct"))
    if settings.is_own_case:
        plan.targets["study"], plan.checks["study"] = plan.targets[main], plan.checks[main]
    shown = {Path(path).with_suffix("") for path in plan.targets["study"]}
    plan.captions = {
        path: text for path, text in plan.captions.items() if Path(path).with_suffix("") in shown
    }


def _job(plan: Plan, settings: Settings, target: str) -> Task:
    config = settings.model_dump(
        mode="json", by_alias=True, exclude_unset=True, include=KEYS[target]
    )
    files = {path: _digest(Path(path)) for path in _files(config)}
    mesh = [Path(path) for path in _files({"mesh": config.get("mesh")}) if Path(path).is_file()]
    size = sum(path.stat().st_size for path in mesh) / 1e6 or settings.mesh.vertices / 5000
    cost = Cost(
        ALL_CORES,
        1500 + MB_A_MESH_MB * size,
        (120 + 20 * size) * (1 if target == "readings" else 10),
    )
    code = [SOLVERS["reduced-basis"], SOLVERS[settings.solver.method]]
    task = plan.work(
        "own", f"own:{target}", target, {"config": config, "files": files}, {}, cost, code
    )

    def check() -> None:
        """Read the files here first, so that a refusal comes alone and before any job."""
        if not Path(task.path).exists():
            from hydot.own.scene import load_scene

            load_scene(validate(config), target == "reconstruct")

    plan.checks[target] = check
    return task


def _files(config: Any) -> Iterator[str]:
    """Every file that the settings name, and those that hold the rest of a mesh."""
    for name, value in config.items() if isinstance(config, dict) else ():
        if name in ("file", "reference", "links") and isinstance(value, str):
            stem = nirfast.stem_of(value)
            yield from (stem + ending for ending in nirfast.ENDINGS) if stem else [value]
            yield from [] if stem else companions(value)
        yield from _files(value)


def _digest(path: Path) -> str:
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError:
        return "unreadable"


def _readings(plan: Plan, job: Task, main: bool) -> None:
    result = {"result": job}
    files = plan.add(
        "page", "readings", "readings.csv", "own_files:readings", "readings", {}, result
    )
    plan.targets["readings"] = [files.path, files.path.removesuffix(".csv") + ".snirf"]
    plan.figure(
        "readings", "readings", "own_figures:readings", "Each pair's simulated spectrum.", result
    )
    plan.figure("readings", "mesh" if main else "readings_mesh", "own_figures:mesh", MESH, result)


def _reconstruction(plan: Plan, job: Task) -> None:
    result, target = {"result": job}, "reconstruct"
    files = plan.add("page", "lesion", "lesion.csv", "own_files:lesion", "lesion", {}, result)
    stem = files.path.removesuffix(".csv")
    plan.targets[target] = [stem + end for end in (".csv", "_channels.csv", ".nc", ".vtu")]
    plan.table(target, "lesion", "own_files:estimates", "The lesion, with 95 % intervals.", result)
    plan.table(target, "fit", "own_files:summary", "How the fit went.", result)
    caption = "Slices through the lesion, and where its edge is in doubt."
    plan.figure(target, "slices", "own_figures:slices", caption, result)
    plan.figure(
        target, "fit", "own_figures:fit", "The measured log ratios against the fit.", result
    )
    plan.figure(target, "mesh", "own_figures:mesh", MESH, result)
