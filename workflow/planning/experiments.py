"""The paper's three experiments: simulated tumours, their fits, and the tables and figures."""

from typing import Any

from hydot.settings import derived
from hydot.solvers import SOLVERS
from planning.chain import Chain
from planning.plan import Task

CAPTIONS = {
    "1": "Experiment 1: shape alone from Born data, against the compression tolerance.",
    "2": "Experiment 2: shape and concentrations from Born data.",
    "3": "Experiment 3: shape and concentrations from data of the full diffusion equation.",
}


def seeds_of(chain: Chain) -> list[int]:
    first = chain.settings.seed
    return list(range(first, first + chain.settings.experiments.seeds))


def tumour_settings(chain: Chain) -> dict[str, Any]:
    """What a job needs to draw the tumour of any seed."""
    return {
        "centre": derived.tumour_centre(chain.settings, chain.probe).tolist(),
        "radius": chain.settings.tumour.radius,
        "concentrations": list(derived.tumour_of(chain.settings, chain.optics).values()),
    }


def simulation(chain: Chain, experiment: str) -> Task:
    """Each seed's tumour and its data without noise."""
    settings = {**tumour_settings(chain), "seeds": seeds_of(chain)}
    cost = chain.size.all_fields(1e-6 * len(seeds_of(chain)))
    if experiment in ("1", "2"):
        return chain.plan.work(
            "simulate", "simulate:born", "Born data", settings, chain.solved, cost
        )
    settings["tolerance"] = chain.settings.solver.tolerance
    label, code = "full diffusion data", [SOLVERS["reduced-basis"]]
    return chain.plan.work(
        "simulate", "simulate:diffusion", label, settings, chain.model, cost, code
    )


def born_fits(chain: Chain, experiment: str) -> Task:
    """One job fits every seed under every noise model, since a fit takes about a second."""
    experiments = chain.settings.experiments
    own = experiments.model_dump(by_alias=True)[experiment]
    settings = {
        "experiment": experiment,
        "noise": experiments.noise,
        "snr_db": own["snr_db"],
        "model_error_db": own.get("model_error_db"),
        "reconstruction": chain.settings.reconstruction.model_dump(),
    }
    inputs = {**chain.model, "operator": chain.operator, "data": simulation(chain, experiment)}
    cost = chain.size.all_fields(2e-6 * len(seeds_of(chain)))
    return chain.plan.work(
        "fit", "fit_born:fit", f"Experiment {experiment}", settings, inputs, cost
    )


def plan_experiments(chain: Chain) -> None:
    plan, target = chain.plan, "experiments"
    by_tolerance = [
        born_fits(chain.but({"compression.tolerance": tolerance}), "1")
        for tolerance in chain.settings.experiments.one.tolerances
    ]
    fits = {"1": by_tolerance, "2": [born_fits(chain, "2")], "3": [born_fits(chain, "3")]}
    every = plan.table(
        target,
        "experiments",
        "experiment_tables:every_fit",
        "Every fit. Errors are fractions of the tumour's value, or of its contrast where so named; "
        "seconds are CPU time.",
        {"fits": [task for tasks in fits.values() for task in tasks]},
    )
    for name, tasks in fits.items():
        caption = f"{CAPTIONS[name]} Median and range over the seeds, beside the paper's value."
        summary, table = "experiment_tables:summary", {"table": every}
        plan.table(target, f"experiment{name}", summary, caption, table, experiment=name)
        shown = tasks[len(tasks) // 2]
        plan.figure(
            target,
            f"experiment{name}",
            "experiment_figures:shapes",
            f"{CAPTIONS[name]} True and recovered shape for the seed with the median Dice.",
            {"fits": shown, "mesh": chain.mesh, **chain.model},
        )
    both = {"born": simulation(chain, "2"), "diffusion": simulation(chain, "3"), **chain.model}
    caption = "Each seed's tumour, and how far the Born model's error lies below its full signal."
    plan.table(target, "born_error", "experiment_tables:born_error", caption, both)
    plan.figure(
        target,
        "born_vs_diffusion",
        "experiment_figures:born_error",
        "Scattered readings of the Born model and of the full diffusion equation, for one tumour.",
        both,
    )
    if chain.settings.solver.method != "reduced-basis":
        other = chain.but({"solver.method": "reduced-basis"}).fields
        inputs, cost = {**chain.solved, "other": other}, chain.size.all_fields()
        check = plan.work("measure", "accuracy:agreement", "two solvers", {}, inputs, cost)
        caption = (
            f"The experiments' fields by {chain.settings.solver.method} against the reduced basis."
        )
        plan.table(target, "solver_check", "tables:records", caption, {"records": [check]})
