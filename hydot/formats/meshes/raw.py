"""What every mesh reader returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hydot.arrays import Bools, Floats, Ints
from hydot.errors import InputError

UNTAGGED = 0


class Block(NamedTuple):
    """Cells of one kind, as meshio names it. A cell in several groups is listed once for each."""

    kind: str
    nodes: Ints  # places among the points
    tags: Mapping[str, Any] = {}  # by the array's name: one tag for all, or one a cell


@dataclass(frozen=True)
class RawMesh:
    """In the file's own unit and order of nodes, and not yet checked."""

    points: Floats
    blocks: list[Block]
    region_names: dict[str, int] = field(default_factory=dict)
    surface_names: dict[str, int] = field(default_factory=dict)
    fields: dict[str, Floats] = field(default_factory=dict)  # a value for each node
    node_regions: Ints | None = None  # where the file has regions by node
    on_surface: Bools | None = None  # which nodes are, if the file says
    open_ended: bool = False  # whether nothing shows that its last number is whole


class Layout(NamedTuple):
    """The optodes that come with a mesh."""

    positions: list[dict[int, Floats]]  # the sources' and the detectors', by their numbers
    links: list[tuple[int, int]] | None
    fixed: list[bool]  # whether each kind acts where it is given


def places(path: str, numbers: Ints, named: Ints, what: str = "node") -> Ints:
    """Where each of `named` stands among a file's own `numbers`."""
    if not named.size:
        return named
    order = np.argsort(numbers)
    ascending = numbers[order]
    if (twice := ascending[1:][np.diff(ascending) == 0]).size:
        raise InputError(f"{path}: has two {what}s with the number {twice[0]}")
    found = np.searchsorted(ascending, named)
    if (absent := named[np.append(ascending, named.min() - 1)[found] != named]).size:
        raise InputError(f"{path}: refers to {what} {absent[0]}, and has none of that number")
    return order[found]


def joined(parts: Sequence[RawMesh]) -> RawMesh:
    """Parts that each have their own nodes, as one mesh."""
    starts = np.cumsum([0, *(len(part.points) for part in parts)])
    return RawMesh(
        np.vstack([part.points for part in parts]),
        [
            block._replace(nodes=block.nodes + start)
            for part, start in zip(parts, starts, strict=False)
            for block in part.blocks
        ],
        fields={
            name: np.concatenate([part.fields[name] for part in parts])
            for name in parts[0].fields
            if all(name in part.fields for part in parts)
        },
    )
