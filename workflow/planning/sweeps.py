"""Sweeps: one experiment, repeated over a grid of settings or over named cases."""

from itertools import product
from typing import Any

from hydot.errors import InputError
from hydot.settings.studies import Sweep
from hydot.settings.validation import merged
from planning.chain import Chain
from planning.experiments import born_fits, nonlinear_fits
from planning.plan import Task

MOST_CASES = 2000


def plan_sweeps(chain: Chain) -> None:
    plan = chain.plan
    for name, sweep in chain.settings.sweeps.items():
        try:
            axes, fits = _cases(chain, sweep)
        except InputError as error:
            raise InputError(f"sweeps.{name}: {error}") from None
        settings, path = {"axes": list(axes.items())}, f"sweeps/{name}"
        data = plan.add(
            "sweeps", name, f"{path}.nc", "sweeps:collect", name, settings, {"fits": fits}
        )
        caption = f"Sweep {name}: Experiment {sweep.experiment}, medians and ranges over the seeds."
        plan.figure("sweeps", f"sweep_{name}", "sweep_figure:draw", caption, {"data": data})


def _fits(case: Chain, experiment: str) -> Task:
    if case.settings.model != "nonlinear":
        return born_fits(case, experiment)
    if experiment in ("1", "2"):
        raise InputError("`model: nonlinear` needs full-diffusion data: experiment 3 or mismatch")
    return nonlinear_fits(case, experiment, case.settings.experiments.seeds)[0]


def _cases(chain: Chain, sweep: Sweep) -> tuple[dict[str, list[Any]], list[Task]]:
    """The axes, and the fits at each point of their product."""
    axes = {**({"case": list(sweep.cases)} if sweep.cases else {}), **sweep.grid}
    points = list(product(*(range(len(values)) for values in axes.values())))
    if len(points) > MOST_CASES:
        raise InputError(f"{len(points)} cases are more than the limit of {MOST_CASES}")
    fits = {}
    for point in points:
        values = {name: axes[name][k] for name, k in zip(axes, point, strict=True)}
        named = sweep.cases[values.pop("case")] if sweep.cases else {}
        changes = merged(merged({}, named, dotted=True), values, dotted=True)
        fits[point] = _fits(chain.but(changes), sweep.experiment)
    for axis, (name, choices) in enumerate(axes.items()):
        others = {(point[:axis], point[axis + 1 :], task.key) for point, task in fits.items()}
        if len(choices) > 1 and len(others) * len(choices) == len(points):
            raise InputError(f"{name} makes no difference to Experiment {sweep.experiment}")
    return axes, list(fits.values())
