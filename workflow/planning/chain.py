"""One case's jobs from the mesh to the compressed operator. Each gets only the settings it uses."""

from functools import cached_property
from typing import Any

import numpy as np

from hydot.born.tree import source_tree
from hydot.lowrank.tree import Node
from hydot.settings import derived
from hydot.settings.model import Settings
from hydot.settings.validation import changed
from hydot.solvers import SOLVERS
from planning.costs import Size
from planning.plan import Plan, Task


class Chain:
    """Plans jobs as they are asked for."""

    def __init__(self, plan: Plan, settings: Settings) -> None:
        self.plan, self.settings = plan, settings
        wavelengths = settings.wavelength_values()
        self.optics = derived.optics_of(settings, wavelengths)
        self.background = derived.background_of(settings, self.optics)
        self.depth = derived.optode_depth(settings, wavelengths)
        self.probe = derived.built_in_probe(settings, self.depth)
        self.size = Size(
            settings.mesh.vertices, len(self.probe.sources), len(self.probe.pairs), len(wavelengths)
        )

    def but(self, changes: dict[str, Any]) -> "Chain":
        """The case with some dotted keys changed."""
        return Chain(self.plan, changed(self.settings, changes))

    def with_wavelengths(self, count: int) -> "Chain":
        """The case with `count` wavelengths evenly over its own range."""
        low, high = self.optics.wavelengths[[0, -1]].tolist()
        return self.but({"wavelengths": {"start": low, "stop": high, "count": count}})

    @cached_property
    def mesh(self) -> Task:
        label = f"about {self.size.vertices} vertices"
        settings = self.settings.mesh.model_dump(include={"vertices", "semi_axes", "thickness"})
        return self.plan.work("mesh", "geometry:mesh", label, settings, {}, self.size.mesh())

    @cached_property
    def model(self) -> dict[str, Task]:
        """The inputs from which a job rebuilds the Problem."""
        work, mesh, cost = self.plan.work, {"mesh": self.mesh}, self.size.mesh()
        system = work("assembly", "geometry:assembly", self.mesh.label, {}, mesh, cost)
        optics = {name: np.asarray(value).tolist() for name, value in vars(self.optics).items()}
        probe = {name: value.tolist() for name, value in vars(self.probe).items()}
        background = {"values": list(self.background.values())}
        return {
            "system": system,
            "optics": work(
                "optics", "medium:optics", f"{self.size.wavelengths} wavelengths", optics, {}
            ),
            "background": work("background", "medium:background", "concentrations", background, {}),
            "probe": work(
                "optodes",
                "optodes:loads",
                f"{len(self.probe.positions)} optodes",
                probe,
                {**mesh, "system": system},
                cost,
            ),
        }

    @cached_property
    def fields(self) -> list[Task]:
        """A job for each source, which also solves the detectors that it owns."""
        solver, owners = self.settings.solver, self.probe.owners()
        tasks = []
        for source in range(self.size.sources):
            optodes = np.flatnonzero(owners == source).tolist()
            label = f"source {source + 1} of {self.size.sources} by {solver.method}"
            settings = {"optodes": optodes, "solver": solver.options()}
            cost, code = self.size.fields(len(optodes), solver.method), [SOLVERS[solver.method]]
            tasks.append(
                self.plan.work("fields", "fields:solve", label, settings, self.model, cost, code)
            )
        return tasks

    @property
    def solved(self) -> dict[str, Task | list[Task]]:
        """The inputs of a job that needs the Problem and its fields."""
        return {**self.model, "fields": self.fields}

    @cached_property
    def operator(self) -> Task:
        """The final recompression, and below it a job for each node of the source tree."""
        tree = source_tree(self.probe)
        settings = {**self.settings.compression.model_dump(), "depth": tree.depth}
        settings["seed"] = self.settings.seed
        inputs = {
            "root": self._node(tree, settings, self.probe.owners()),
            "probe": self.model["probe"],
        }
        label, cost = f"tolerance {settings['tolerance']:g}", self.size.merge(self.size.sources)
        settings = {**settings, "sources": tree.sources}
        return self.plan.work("operator", "compression:finish", label, settings, inputs, cost)

    def _node(self, node: Node, shared: dict[str, Any], owners: np.ndarray) -> Task:
        settings, count = {**shared, "sources": node.sources}, len(node.sources)
        if node.children:
            children = {"children": [self._node(child, shared, owners) for child in node.children]}
            settings["root"] = node.level == 0
            label, cost = f"{count} sources", self.size.merge(count)
            return self.plan.work("merge", "compression:merge", label, settings, children, cost)
        needed = np.unique(owners[self.probe.pairs[self.probe.pairs_of(node.sources[0])]])
        inputs = {name: self.model[name] for name in ("system", "probe")}
        fields = [self.fields[source] for source in needed]
        label, cost = f"source {node.sources[0] + 1}", self.size.leaf()
        return self.plan.work(
            "leaf", "compression:leaf", label, settings, {**inputs, "fields": fields}, cost
        )
