"""A study's jobs, each named by a hash of what it depends on.

Cases that need the same mesh or the same fields thus ask for the same file, and a changed
setting renames just the files downstream of it.
"""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from planning.sources import code_digest

ALL_CORES = 0  # as a thread count: the job is timed, so it runs alone


@dataclass(frozen=True)
class Cost:
    """What a job asks of the scheduler."""

    threads: int = 1
    mem_mb: float = 700
    seconds: float = 10


@dataclass(frozen=True)
class Task:
    """One job. `handler` is `module:function` within workflow/scripts/stages."""

    stage: str  # the folder of its outputs, by which the rules tell jobs apart
    key: str
    path: str  # of its first output
    handler: str
    label: str
    settings: str  # key-sorted JSON, the one form in which Snakemake notices every change
    inputs: Mapping[str, str | list[str]]
    cost: Cost
    imports: tuple[str, ...] = ()  # modules that the handler loads by name

    def input_files(self) -> list[str]:
        groups = ([paths] if isinstance(paths, str) else paths for paths in self.inputs.values())
        return list(dict.fromkeys(path for group in groups for path in group))

    def description(self) -> str:
        """All that the job is told. Snakemake reruns it when this changes."""
        code = code_digest(f"stages.{self.handler.split(':')[0]}", *self.imports)
        told = {"handler": self.handler, "label": self.label, "inputs": self.inputs, "code": code}
        return json.dumps({**told, "settings": json.loads(self.settings)}, sort_keys=True)


Inputs = Mapping[str, "Task | str | Sequence[Task | str]"]


@dataclass
class Plan:
    """The jobs of one study, and the files that each of its targets stands for."""

    name: str
    tasks: dict[tuple[str, str], Task] = field(default_factory=dict)
    targets: dict[str, list[str]] = field(default_factory=dict)
    checks: dict[str, Callable[[], None]] = field(default_factory=dict)  # by target, before it runs
    captions: dict[str, str] = field(default_factory=dict)  # by path

    def work(
        self,
        stage: str,
        handler: str,
        label: str,
        settings: Mapping[str, Any],
        inputs: Inputs,
        cost: Cost | None = None,
        imports: Sequence[str] = (),
    ) -> Task:
        """A job that writes one netCDF file under work/."""
        identity = json.dumps([handler, settings, _paths(inputs)], sort_keys=True)
        key = hashlib.sha256(identity.encode()).hexdigest()[:12]
        path = f"work/{stage}/{key}.nc"
        return self.add(stage, key, path, handler, label, settings, inputs, cost, imports)

    def table(
        self, target: str, name: str, handler: str, caption: str, inputs: Inputs, **settings: Any
    ) -> Task:
        """A table as CSV, Markdown and LaTeX, which belongs to `target`."""
        settings["caption"] = caption
        task = self.add("tables", name, f"tables/{name}.csv", handler, name, settings, inputs)
        return self.show(target, task, caption, (".csv", ".md", ".tex"))

    def figure(
        self, target: str, name: str, handler: str, caption: str, inputs: Inputs, **settings: Any
    ) -> Task:
        """A figure as PNG and PDF, which belongs to `target`."""
        task = self.add("figures", name, f"figures/{name}.png", handler, name, settings, inputs)
        return self.show(target, task, caption, (".png", ".pdf"))

    def add(
        self,
        stage: str,
        key: str,
        path: str,
        handler: str,
        label: str,
        settings: Mapping[str, Any],
        inputs: Inputs,
        cost: Cost | None = None,
        imports: Sequence[str] = (),
    ) -> Task:
        """A job with an output at `path` in the study's folder, unless it is planned already."""
        task = Task(
            stage,
            key,
            f"results/{self.name}/{path}",
            handler,
            label,
            json.dumps(settings, sort_keys=True),
            _paths(inputs),
            cost or Cost(),
            tuple(imports),
        )
        return self.tasks.setdefault((stage, key), task)

    def show(self, target: str, task: Task, caption: str, suffixes: Sequence[str]) -> Task:
        """Make each of a job's outputs part of `target`."""
        stem = task.path.removesuffix(suffixes[0])
        self.targets.setdefault(target, []).extend(stem + suffix for suffix in suffixes)
        self.captions[task.path] = caption
        return task


def _paths(inputs: Inputs) -> dict[str, str | list[str]]:
    def path(item: Task | str) -> str:
        return item if isinstance(item, str) else item.path

    return {
        name: path(given) if isinstance(given, Task | str) else [path(item) for item in given]
        for name, given in inputs.items()
    }
