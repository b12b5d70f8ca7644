"""The paper's other tables and figures, each under a target of its own."""

from collections.abc import Sequence
from dataclasses import replace

from hydot.settings import derived
from hydot.solvers import SOLVERS
from planning.chain import Chain
from planning.experiments import FAST, born_fits, tumour_settings
from planning.plan import ALL_CORES, Cost, Task

RECORDS = "tables:records"


def plan_setting(chain: Chain) -> None:
    plan = chain.plan
    plan.figure(
        "phantom",
        "phantom",
        "setting_figures:phantom",
        "The phantom with its optodes. The plates are Robin; the rest is Dirichlet.",
        {"mesh": chain.mesh, "probe": chain.model["probe"]},
    )
    values = {
        "background": list(chain.background.values()),
        "tumour": list(derived.tumour_of(chain.settings, chain.optics).values()),
    }
    optics = {"optics": chain.with_wavelengths(201).model["optics"]}
    caption = "Absorption of the background and of the tumour, and the diffusion coefficient."
    plan.figure("spectra", "spectra", "setting_figures:spectra", caption, optics, **values)
    caption = "Concentrations in the background and in the tumour."
    plan.table(
        "concentrations", "concentrations", "tables:concentrations", caption, optics, **values
    )
    caption = "Geometric bisection of the paper's five sources, and the tree that it gives."
    plan.figure("source_tree", "source_tree", "setting_figures:source_tree", caption, {})


def plan_forward_solver(chain: Chain) -> None:
    study = chain.settings.forward_table
    axes: dict[str, Sequence[float]] = {
        "vertices": study.vertices,
        "fill_factor": study.fill_factors,
        "drop_tol": study.drop_tols,
    }
    held = {name: values[len(values) // 2] for name, values in axes.items()}
    runs = {}
    for case in ({**held, name: value} for name, values in axes.items() for value in values):
        own = chain.with_wavelengths(study.wavelengths).but({"mesh.vertices": case["vertices"]})
        settings = {**case, "k": study.k, "tolerance": study.tolerance}
        settings["restart"] = chain.settings.solver.gmres.restart
        label = ", ".join(f"{name} {value:g}" for name, value in case.items())
        cost = replace(own.size.fields(len(study.k), "recycled-gmres"), threads=ALL_CORES)
        task = chain.plan.work(
            "timed", "forward:run", label, settings, own.model | {"mesh": own.mesh}, cost
        )
        runs[task.key] = task
    caption = (
        f"Recycled GMRES for one source at {study.wavelengths} wavelengths, to a residual of "
        f"{study.tolerance:g}: iterations and CPU seconds on one core. "
        "k = 0 keeps the seed's first guesses."
    )
    name, inputs = "forward_solver", {"records": list(runs.values())}
    table = chain.plan.table(name, name, "tables:forward_solver", caption, inputs)
    chain.plan.figure(name, name, "study_figures:forward_solver", caption, {"table": table})


def _levels(case: Chain, method: str, tolerance: float) -> Task:
    settings = {"method": method, "tolerance": tolerance, "seed": case.settings.seed}
    label = f"{method} of {case.size.sources} sources to {tolerance:g}"
    cost = case.size.merge(case.size.sources)
    cost = Cost(cost.threads, 1.5 * cost.mem_mb, 4 * cost.seconds)
    return case.plan.work("measure", "levels:ranks", label, settings, case.solved, cost)


def plan_compression(chain: Chain) -> None:
    plan, study = chain.plan, chain.settings.compression_study
    tolerance = chain.settings.compression.tolerance
    held = chain.with_wavelengths(study.held_wavelengths).but(
        {**FAST, "mesh.vertices": study.vertices, "optodes.sources": study.held_sources}
    )
    cases = {
        "sources": [(held.but({"optodes.sources": n}), tolerance) for n in study.sources],
        "tolerance": [(held, other) for other in study.tolerances],
        "wavelengths": [(held.with_wavelengths(n), tolerance) for n in study.wavelengths],
    }
    for varied, own in cases.items():
        name = f"compression_{varied}"
        caption = (
            f"Compression of the raw Born matrix by tree level (0 is the root), "
            f"against the {varied}: "
            "the mean of rank over full rank, "
            "and the largest ratio δ of a rank to its children's sum."
        )
        runs = [_levels(case, method, tol) for case, tol in own for method in study.methods]
        note = " The error is that of the whole operator, measured on every row."
        table = plan.table(name, name, RECORDS, caption + note, {"records": runs})
        plan.figure(name, name, "study_figures:levels", caption, {"table": table}, varied=varied)


def plan_compression_time(chain: Chain) -> None:
    study, name = chain.settings.compression_study, "compression_time"
    settings = {"tolerance": chain.settings.compression.tolerance, "seed": chain.settings.seed}
    runs = []
    for sources in study.sources:
        case = chain.with_wavelengths(study.held_wavelengths).but(
            {**FAST, "mesh.vertices": study.timing_vertices, "optodes.sources": sources}
        )
        size = case.size
        merge = size.merge(sources)
        memory = (
            merge.mem_mb + size.all_fields().mem_mb + size.pairs * size.wavelengths * size.vector_mb
        )
        cost, label = (
            Cost(ALL_CORES, memory, 10 * merge.seconds),
            f"compression of {sources} sources",
        )
        runs.append(chain.plan.work("timed", "levels:timing", label, settings, case.solved, cost))
    caption = (
        "Seconds for recursive and for direct randomized SVD of the raw matrix, once it is formed, "
        "and the paper's cost model at the measured ranks."
    )
    table = chain.plan.table(name, name, RECORDS, caption, {"records": runs})
    chain.plan.figure(name, name, "study_figures:compression_time", caption, {"table": table})


def plan_accuracy(chain: Chain) -> None:
    plan, study = chain.plan, chain.settings.accuracy_study
    case = chain.but({**FAST, "mesh.vertices": study.vertices})
    settings = {"tolerances": study.tolerances, "seed": chain.settings.seed}
    cost = case.size.all_fields(2e-4)

    caption = "The paper's error bounds against the errors that they bound."
    own = {**settings, **tumour_settings(case), "snr_db": chain.settings.experiments.one.snr_db}
    run = plan.work("measure", "bounds:measure", "bounds", own, case.solved, cost)
    table = plan.table("bounds", "bounds", RECORDS, caption, {"records": [run]})
    plan.figure("bounds", "bounds", "study_figures:bounds", caption, {"table": table})

    gmres, code = {"gmres": case.settings.solver.gmres.model_dump()}, list(SOLVERS.values())
    run = plan.work("measure", "accuracy:solvers", "solver errors", gmres, case.model, cost, code)
    caption = "Worst Born row and worst reading of one source against a direct solve."
    solvers = plan.table("accuracy", "solver_accuracy", RECORDS, caption, {"records": [run]})

    # As printed, the paper's Mie law multiplies by Ψ where it should divide.
    printed = {
        "scattering.prefactor": 1 / case.settings.scattering.prefactor,
        "optodes.unit": "cm",
        "optodes.depth": case.depth,
    }
    runs = [
        plan.work("measure", "accuracy:truncation", law, {**settings, "law": law}, own.solved, cost)
        for law, own in (("physical", case), ("as printed", case.but(printed)))
    ]
    caption = "Rank and worst row of the experiments' operator, raw and row-equilibrated."
    truncation = plan.table("accuracy", "truncation", RECORDS, caption, {"records": runs})
    caption = "What a tolerance hides: the worst Born row, by the solver and by the truncation."
    inputs = {"solvers": solvers, "truncation": truncation}
    plan.figure("accuracy", "accuracy", "study_figures:accuracy", caption, inputs)


def plan_wavelength_count(chain: Chain) -> None:
    study, name = chain.settings.wavelength_study, "wavelength_count"
    case = chain.but({**FAST, "mesh.vertices": study.vertices})
    fits = [born_fits(case.with_wavelengths(count), "2") for count in study.counts]
    caption = "Experiment 2 against the number of wavelengths, at one SNR: medians over the seeds."
    handler = "experiment_tables:by_wavelengths"
    table = chain.plan.table(name, name, handler, caption, {"fits": fits}, counts=study.counts)
    chain.plan.figure(name, name, "study_figures:wavelength_count", caption, {"table": table})
