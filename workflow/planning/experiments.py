"""The paper's three experiments: simulated tumours, their fits, and the tables and figures."""

from typing import Any

from hydot.settings import derived
from hydot.solvers import SOLVERS
from planning.chain import Chain
from planning.plan import Task

STEMS = {"1": "experiment1", "2": "experiment2", "3": "experiment3", "mismatch": "mismatch"}
CAPTIONS = {
    "1": "Experiment 1: shape alone from Born data, against the compression tolerance.",
    "2": "Experiment 2: shape and concentrations from Born data.",
    "3": "Experiment 3: shape and concentrations from data of the full diffusion equation.",
    "mismatch": "Mismatch: sharp ellipsoids off centre, simulated on another and finer mesh.",
}
# Studies that are not about the solver take their fields by the fast path.
FAST = {"solver.method": "reduced-basis", "compression.method": "gram"}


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
    if experiment == "mismatch":
        vertices = round(chain.size.vertices * chain.settings.experiments.mismatch.refinement)
        finer = chain.but({"mesh.vertices": vertices})
        inputs, cost = (
            {**finer.model, "coarse": simulation(chain, "3"), "fitted": chain.model["system"]},
            finer.size.all_fields(),
        )
        label, code = "ellipsoids on a finer mesh", [SOLVERS["reduced-basis"]]
        return chain.plan.work("simulate", "simulate:mismatch", label, settings, inputs, cost, code)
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
        "reconstruction": chain.settings.reconstruction.model_dump(exclude={"max_basis_functions"}),
        "vertices": chain.size.vertices,
    }
    inputs = {**chain.model, "operator": chain.operator, "data": simulation(chain, experiment)}
    cost = chain.size.all_fields(2e-6 * len(seeds_of(chain)))
    return chain.plan.work(
        "fit", "fit_born:fit", f"Experiment {experiment}", settings, inputs, cost
    )


def nonlinear_fits(
    chain: Chain, experiment: str, batch: int = 1, lesion: bool = True
) -> list[Task]:
    """A job for each `batch` of seeds."""
    experiments, seeds = chain.settings.experiments, seeds_of(chain)
    settings = {
        "experiment": experiment,
        "noise": experiments.noise,
        "snr_db": experiments.model_dump(by_alias=True)[experiment]["snr_db"],
        "max_basis_functions": chain.settings.reconstruction.max_basis_functions,
        "vertices": chain.size.vertices,
        "lesion": lesion,
    }
    inputs = {**chain.model, "data": simulation(chain, experiment)}
    cost, code = (
        chain.size.all_fields(5e-5 * batch * len(experiments.noise)),
        [SOLVERS["reduced-basis"]],
    )
    return [
        chain.plan.work(
            "fit",
            "fit_nonlinear:fit",
            f"Experiment {experiment}, nonlinear, from seed {seeds[k]}",
            {**settings, "seeds": seeds[k : k + batch]},
            inputs,
            cost,
            code,
        )
        for k in range(0, len(seeds), batch)
    ]


def nonlinear_case(chain: Chain) -> Chain:
    study = chain.settings.nonlinear_study
    changes = {"mesh.vertices": study.vertices or chain.size.vertices, **FAST}
    return chain.but(
        {**changes, "experiments.seeds": study.seeds, "experiments.noise": ["relative"]}
    )


def _figure(chain: Chain, name: str, caption: str, fits: list[Task]) -> None:
    caption += " True and recovered shape for the seed with the median Dice."
    chain.plan.figure(
        "experiments",
        name,
        "experiment_figures:shapes",
        caption,
        {"fits": fits, "mesh": chain.mesh, **chain.model},
    )


def plan_experiments(chain: Chain) -> None:
    plan, target = chain.plan, "experiments"
    by_tolerance = [
        born_fits(chain.but({"compression.tolerance": tolerance}), "1")
        for tolerance in chain.settings.experiments.one.tolerances
    ]
    fits = {"1": by_tolerance, "2": [born_fits(chain, "2")], "3": [born_fits(chain, "3")]}
    for name, tasks in fits.items():
        _figure(chain, STEMS[name], CAPTIONS[name], [tasks[len(tasks) // 2]])
    case = nonlinear_case(chain)
    for name in chain.settings.nonlinear_study.experiments:
        own = nonlinear_fits(case, name)
        _figure(case, f"{STEMS[name]}_nonlinear", f"{CAPTIONS[name]} The nonlinear fit.", own)
        fits[name] = [*(fits.get(name) or [born_fits(case, name)]), *own]
    every = plan.table(
        target,
        "experiments",
        "experiment_tables:every_fit",
        "Every fit. Errors are fractions of the tumour's value, or of its contrast where so named; "
        "seconds are CPU time.",
        {"fits": [task for tasks in fits.values() for task in tasks]},
    )
    for name in fits:
        caption = f"{CAPTIONS[name]} Median and range over the seeds, beside the paper's value."
        summary, table = "experiment_tables:summary", {"table": every}
        plan.table(target, STEMS[name], summary, caption, table, experiment=name)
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
