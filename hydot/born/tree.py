"""The order in which a probe's sources are merged."""

from hydot.lowrank.tree import Node, bisection_tree
from hydot.model.probe import Probe


def merge_tree(probe: Probe, method: str) -> Node:
    """The bisection tree of a probe's sources."""
    return bisection_tree(probe.positions[probe.sources])
