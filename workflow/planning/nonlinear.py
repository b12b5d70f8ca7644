"""The checks on the nonlinear fit: coverage of its intervals, false alarms, and time."""

import json
from dataclasses import replace

from planning.chain import Chain
from planning.experiments import nonlinear_case, nonlinear_fits
from planning.plan import ALL_CORES

BATCH = 10  # draws in one job


def plan_nonlinear(chain: Chain) -> None:
    plan, study, target = chain.plan, chain.settings.nonlinear_study, "nonlinear"
    case = nonlinear_case(chain)
    fits = {f"experiment {name}": nonlinear_fits(case, name) for name in study.experiments}
    if study.draws:
        small = case.with_wavelengths(study.draw_wavelengths).but(
            {"mesh.vertices": study.draw_vertices, "experiments.seeds": study.draws}
        )
        fits["draws on a small mesh"] = found = nonlinear_fits(small, "3", BATCH)
        both = {
            "with a lesion": found,
            "without": nonlinear_fits(small, "3", 5 * BATCH, lesion=False),
        }
        caption = "Lesions reported, over draws of tumour and noise and over draws of noise alone."
        plan.table(target, "detection", "nonlinear_tables:detection", caption, both)
    if fits:
        caption = "How often the nonlinear fit's 95 % intervals hold the truth."
        plan.table(target, "coverage", "nonlinear_tables:coverage", caption, fits)
    if study.timed_wavelengths:
        full, runs = case.but({"mesh.vertices": chain.size.vertices, "experiments.seeds": 1}), []
        for count in study.timed_wavelengths:
            fit = nonlinear_fits(full.with_wavelengths(count), "3")[0]
            told = fit.handler, fit.label, json.loads(fit.settings), fit.inputs
            runs.append(
                plan.work("timed", *told, replace(fit.cost, threads=ALL_CORES), fit.imports)
            )
        caption = "Wall time of one nonlinear fit with its intervals, on all cores (Experiment 3)."
        handler, counts = "nonlinear_tables:timing", study.timed_wavelengths
        plan.table(target, "nonlinear_time", handler, caption, {"fits": runs}, counts=counts)
