"""The studies that one call of Snakemake can run: the configured one, and the shipped ones."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from hydot.errors import InputError
from hydot.settings.model import Settings
from hydot.settings.validation import merged, validate
from planning import paper
from planning.bench import plan_bench
from planning.chain import Chain
from planning.experiments import plan_experiments
from planning.nonlinear import plan_nonlinear
from planning.own import plan_own
from planning.plan import Plan, Task
from planning.sweeps import plan_sweeps

CONFIG = Path(__file__).parents[2] / "config"
SHIPPED = ("quick", "paper", "bench")
NEEDS = {
    "reconstruct": "needs `measurements: {file: …, reference: …}` in the config",
    "sweeps": "needs `sweeps` in the config, as in config/sweeps/, and the built-in phantom",
}
PARTS = (
    paper.plan_setting,
    paper.plan_forward_solver,
    paper.plan_compression,
    paper.plan_compression_time,
    paper.plan_accuracy,
    plan_experiments,
    paper.plan_wavelength_count,
    plan_nonlinear,
    plan_sweeps,
)


class Studies:
    """A user's config applies on top of each shipped study. A name of its own starts from quick."""

    def __init__(self, config: Mapping[str, Any]) -> None:
        self.config = merged({}, config)
        self.default = validate(self.config).name
        self.plans: dict[str, Plan] = {}
        self.plan(self.default)

    def settings(self, name: str) -> Settings:
        if name not in (*SHIPPED, self.default):
            raise InputError(f"results/{name}: no study has that name; set `name` in the config")
        file = CONFIG / f"{name if name in SHIPPED else 'quick'}.yaml"
        shipped = merged({}, yaml.safe_load(file.read_text(encoding="utf-8")))
        return validate({**merged(shipped, self.config), "name": name})

    def plan(self, name: str) -> Plan:
        if name not in self.plans:
            self.plans[name] = self._published() if name == "published" else self._planned(name)
        return self.plans[name]

    def _planned(self, name: str) -> Plan:
        own = self.settings(name)
        if own.is_own_case and name in ("paper", "bench"):
            raise InputError(
                f"{name}: needs the built-in phantom; drop the config's own files and shapes"
            )
        if name == "bench":
            plan = plan_bench(own)
        else:
            plan = Plan(name) if own.is_own_case else plan_study(own)
            plan_own(plan, own)
        shown = {"captions": list(plan.captions.items())}
        settings = {**shown, "settings": own.model_dump(mode="json", by_alias=True)}
        inputs = {"shown": list(plan.captions)}
        report = plan.add("page", "report", "report.html", "report:write", name, settings, inputs)
        plan.targets["report"] = [report.path]
        if "study" in plan.checks:
            plan.checks["report"] = plan.checks["study"]
        return plan

    def _published(self) -> Plan:
        plan = Plan("published")
        files = {"files": [*self.files("paper", "study"), *self.files("bench", "study")]}
        copy = plan.add("page", "provenance", "provenance.md", "publish:copy", "copy", {}, files)
        plan.targets["study"] = [copy.path]
        return plan

    def task(self, name: str, stage: str, key: str) -> Task:
        if (stage, key) not in self.plan(name).tasks:
            raise InputError(f"results/{name}: the settings call for no `{key}` among its {stage}")
        return self.plan(name).tasks[stage, key]

    def files(self, name: str, target: str) -> list[str]:
        if target not in self.plan(name).targets:
            raise InputError(f"{target}: {NEEDS.get(target, 'the settings call for none')}")
        if check := self.plan(name).checks.pop(target, None):
            check()
        return self.plan(name).targets[target]


def plan_study(settings: Settings) -> Plan:
    """Plan every job of a study, which also checks every case in it."""
    plan = Plan(settings.name)
    chain = Chain(plan, settings)
    for part in PARTS:
        part(chain)
    tables = {key: task for (stage, key), task in plan.tasks.items() if stage == "tables"}
    caption = "Each claim of the paper, against what this study measured."
    plan.table("verdict", "verdict", "verdict:judge", caption, tables)
    plan.targets["study"] = [path for paths in plan.targets.values() for path in paths]
    plan.targets["operator"] = [chain.operator.path]
    return plan
