"""The tree of sources, by geometric bisection: the paper's Algorithm 3."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hydot.arrays import Floats, Ints


@dataclass(frozen=True)
class Node:
    """A cluster of sources, in the order of its leaves. A leaf has one source and no children."""

    sources: tuple[int, ...]
    children: tuple["Node", ...] = ()
    level: int = 0  # the root's is 0
    cut: Floats | None = None  # two corners of the plane that parts the children

    def walk(self) -> Iterator["Node"]:
        """Every node, children before parents."""
        for child in self.children:
            yield from child.walk()
        yield self

    @property
    def depth(self) -> int:
        """The number of levels below this node."""
        return max(node.level for node in self.walk()) - self.level


def bisection_tree(positions: Floats, box: Floats | None = None) -> Node:
    """Halve the box across its longest side until each source is alone.

    `box` holds the low and high corners, and defaults to the sources' own.
    """
    if box is None:
        box = np.array([positions.min(axis=0), positions.max(axis=0)])
    return _split(positions, np.arange(len(positions)), np.array(box, dtype=float), 0)


def flattened(node: Node, most: int) -> Node:
    """The tree in which each cluster of up to `most` sources has its leaves for children."""
    if not node.children:
        return node
    if len(node.sources) > most:
        return replace(node, children=tuple(flattened(child, most) for child in node.children))
    return replace(node, children=tuple(Node((s,), level=node.level + 1) for s in node.sources))


def _split(positions: Floats, cluster: Ints, box: Floats, level: int) -> Node:
    if len(cluster) == 1:
        return Node((int(cluster[0]),), level=level)
    coincident = np.ptp(positions[cluster], axis=0).max() < 1e-9
    while True:
        axis = int(np.argmax(np.round(box[1] - box[0], 9)))
        low, high, cut = box.copy(), box.copy(), box.copy()
        low[1, axis] = high[0, axis] = cut[:, axis] = middle = box[:, axis].mean()
        first = positions[cluster, axis] <= middle + 1e-12
        if coincident:  # no plane parts these, so halve the list
            first = np.arange(len(cluster)) < len(cluster) / 2
        if first.any() and not first.all():
            break
        box = low if first.all() else high  # an empty half makes no node
    children = (
        _split(positions, cluster[first], low, level + 1),
        _split(positions, cluster[~first], high, level + 1),
    )
    return Node(children[0].sources + children[1].sources, children, level, cut)
