"""NIRFAST's files, which share one stem: .node, .elem, .region, .source, .meas and .link."""

from pathlib import Path

import numpy as np

from hydot.arrays import Bools, Floats, Ints
from hydot.errors import InputError
from hydot.inputs.text import read_numbers

ENDINGS = (".node", ".elem", ".region", ".source", ".meas", ".link")


def stem_of(path: str) -> str | None:
    """The stem, if `path` is a NIRFAST mesh's or one of its files. TetGen has .node files too."""
    stem = path.removesuffix(Path(path).suffix) if Path(path).suffix in ENDINGS else path
    tetgen = Path(stem + ".ele").exists() and not Path(stem + ".elem").exists()
    named = stem != path or (not Path(path).is_file() and Path(path + ".node").is_file())
    return stem if named and not tetgen else None


def read_mesh(stem: str) -> tuple[Floats, Bools, Ints, Ints | None]:
    """Nodes, their boundary flags, 0-based tetrahedra, and each node's region if given."""
    nodes, elements = (np.array(read_numbers(stem + ending)[1]) for ending in (".node", ".elem"))
    if elements.shape[1] != 4:
        raise InputError(f"{stem}.elem: has no tetrahedra, but {elements.shape[1]} nodes a row")
    if nodes.shape[1] != 4:
        raise InputError(f"{stem}.node: needs 4 columns: the boundary flag, x, y and z")
    regions = None
    if Path(stem + ".region").exists():
        regions = np.array(read_numbers(stem + ".region")[1])[:, 0].astype(int)
        if len(regions) != len(nodes):
            raise InputError(
                f"{stem}.region: has {len(regions)} rows for {len(nodes)} nodes; is one truncated?"
            )
    return nodes[:, 1:], nodes[:, 0] != 0, elements.astype(np.int64) - 1, regions


def read_positions(path: str) -> tuple[list[str], Floats]:
    """The ids and places in a .source or .meas file. Old ones have no header and no numbers."""
    words, rows = read_numbers(path)
    table = np.array(rows)
    header = next(
        (line.lower().split() for line in words if "x" in line.lower().split()), ["x", "y", "z"]
    )
    if "z" not in header or table.shape[1] <= header.index("z"):
        raise InputError(f"{path}: has no z column; hydot is 3-D only")
    numbers = table[:, header.index("num")] if "num" in header else np.arange(1, len(table) + 1)
    return [str(int(number)) for number in numbers], table[
        :, [header.index(axis) for axis in "xyz"]
    ]


def read_links(path: str) -> list[tuple[str, str]]:
    """The pairs that are active at any wavelength."""
    words, rows = read_numbers(path)
    table = np.array(rows).astype(int)
    if not words:  # the old form: a row of detectors for each source
        return [(str(s), str(d)) for s, row in enumerate(table, 1) for d in row if d]
    active: Bools = table[:, 2:].any(axis=1) | (table.shape[1] == 2)
    return [(str(source), str(detector)) for source, detector in table[active, :2]]
