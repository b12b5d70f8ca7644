"""Optodes and the links between them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hydot.arrays import Bools, Floats, Ints
from hydot.errors import InputError
from hydot.fem.loads import locate
from hydot.formats import nirfast
from hydot.formats.meshes import matlab, toast
from hydot.formats.tables import Table, read_table
from hydot.formats.text import id_key
from hydot.geometry.mesh import Domain
from hydot.geometry.placement import Surface
from hydot.settings.base import MOST_DETECTORS, MOST_SOURCES
from hydot.settings.physical import CENTIMETRES

SNAP = 0.5  # cm from the surface, within which an optode is moved onto it
ROUGH = 0.3  # cm over which the normal is averaged, if the nearest face's leads out of the mesh
ACTIVE, INACTIVE = ("1", "true", "yes"), ("0", "false", "no")
KINDS = {"source": ("source", "src", "s"), "detector": ("detector", "det", "d")}
COLUMNS = {
    "kind": ["type"],
    "id": ["name", "label"],
    **{axis: [f"{axis}_{name}" for name in CENTIMETRES] for axis in "xyz"},
}


@dataclass(frozen=True)
class Optodes:
    """Sources and detectors by their ids. Positions are in cm, the sources' first."""

    origin: str  # the file or key to name in a message
    sources: list[str]
    detectors: list[str]
    positions: Floats
    # The pairs that are read, if not all; and for each, the wavelengths at which it is not
    links: Mapping[tuple[str, str], Sequence[float]] | None = None
    fixed: Bools | None = None  # which act where they are given
    inward: Floats | None = None  # once placed: the direction that each went from the surface, or 0

    def __post_init__(self) -> None:
        for kind, ids, most in (
            ("source", self.sources, MOST_SOURCES),
            ("detector", self.detectors, MOST_DETECTORS),
        ):
            if not 0 < len(ids) <= most:
                raise InputError(
                    f"{self.origin}: has {len(ids)} {kind}s; the limits are 1 and {most:,}"
                )
            name, count = Counter(map(id_key, ids)).most_common(1)[0]
            if count > 1:
                raise InputError(
                    f"{self.origin}: {kind} id {name!r} is repeated; give each its own"
                )
        if not np.isfinite(self.positions).all():
            raise InputError(f"{self.origin}: some positions are not numbers")

    def numbers(self, kind: str, ids: Sequence[str], file: str) -> list[int]:
        """The place of each of `ids` among the sources, or among the detectors."""
        own = self.sources if kind == "source" else self.detectors
        places = {id_key(name): k for k, name in enumerate(own)}
        for name in ids:
            if id_key(name) not in places:
                listed = ", ".join(own[:12]) + (", …" if len(own) > 12 else "")
                raise InputError(f"{file}: unknown {kind} {name!r}; {self.origin} has {listed}")
        return [places[id_key(name)] for name in ids]

    def label(self, k: int) -> str:
        count = len(self.sources)
        return (
            f"source {self.sources[k]!r}"
            if k < count
            else f"detector {self.detectors[k - count]!r}"
        )


def read_optodes(path: str, unit: str) -> Optodes:
    """From a table kind,id,x,y,z, or from the files of NIRFAST, Toast++ or Redbird."""
    scale, ending = CENTIMETRES[unit], Path(path).suffix.lower()
    if stem := nirfast.stem_of(path):
        ids, places, fixed = zip(
            *(nirfast.read_positions(stem + x) for x in (".source", ".meas")), strict=True
        )
        marked = np.repeat(fixed, list(map(len, ids)))
        return Optodes(
            f"{stem}.source and .meas", ids[0], ids[1], scale * np.vstack(places), None, marked
        )
    if ending not in (".qm", ".mat"):
        return _from_table(path, unit)
    (above, below), links, stay = (toast.read_qm if ending == ".qm" else matlab.read_optodes)(path)
    sources, detectors = ([*map(str, x)] for x in (above, below))
    positions = scale * np.array([*above.values(), *below.values()]).reshape(-1, 3)
    marked = np.repeat(stay, [len(above), len(below)])
    optodes = Optodes(path, sources, detectors, positions, None, marked)
    if links is None:
        return optodes
    return _linked(optodes, {(str(s), str(d)): [] for s, d in links}, path)


def stated_unit(path: str) -> str | None:
    """The unit of length that a table of optodes gives in its header."""
    if nirfast.stem_of(path) or Path(path).suffix.lower() in (".qm", ".mat"):
        return None
    said = _unit_of(read_table(path, COLUMNS, "xyz"), "x")
    return said if said in CENTIMETRES else None


def _unit_of(table: Table, axis: str) -> str:
    return table.units[axis].lower() or table.headings[axis].partition("_")[2]


def _from_table(path: str, unit: str) -> Optodes:
    table = read_table(path, COLUMNS, "xyz")
    for axis in "xyz":
        if (said := _unit_of(table, axis)) not in ("", unit):
            raise InputError(f"{path}: its header gives {axis} in {said}; set optodes.unit to that")
    rows: dict[str, list[int]] = {kind: [] for kind in KINDS}
    for k, (word, name) in enumerate(zip(table.columns["kind"], table.columns["id"], strict=True)):
        kind = next((kind for kind, words in KINDS.items() if word.casefold() in words), None)
        if kind is None or not name:
            cause = f"kind {word!r} must be source or detector" if name else "the id is empty"
            raise InputError(f"{path}, line {table.lines[k]}: {cause}")
        rows[kind].append(k)
    sources, detectors = ([table.columns["id"][k] for k in own] for own in rows.values())
    positions = np.column_stack([table.numbers(axis) for axis in "xyz"])
    return Optodes(
        path, sources, detectors, CENTIMETRES[unit] * positions[rows["source"] + rows["detector"]]
    )


def with_links(optodes: Optodes, path: str) -> Optodes:
    """Read only the pairs in a table source,detector, or in NIRFAST's .link."""
    if path.endswith(".link"):
        return _linked(optodes, nirfast.read_links(path, optodes.sources), path)
    columns = read_table(
        path, {"source": ["src"], "detector": ["det"], "active": []}, [], ["active"]
    ).columns
    flags = [flag.casefold() for flag in columns.get("active", ["1"] * len(columns["source"]))]
    for flag in sorted(set(map(id_key, flags)) - {*ACTIVE, *INACTIVE}):
        raise InputError(f"{path}: `active` must be 1 or 0, and is {flag!r}")
    rows = zip(columns["source"], columns["detector"], flags, strict=True)
    return _linked(optodes, {(s, d): [] for s, d, flag in rows if id_key(flag) in ACTIVE}, path)


def read_linked_optodes(path: str, unit: str, links: str | None) -> Optodes:
    """With the pairs in `links`; by default those of the file, or of NIRFAST's .link beside it."""
    optodes, stem = read_optodes(path, unit), nirfast.stem_of(path)
    if not links and stem and Path(f"{stem}.link").exists():
        links = f"{stem}.link"
    return with_links(optodes, links) if links else optodes


def linked_pairs(optodes: Optodes) -> Ints:
    """Numbers among the sources and among the detectors, in the order of the links."""
    if optodes.links is None:
        return np.indices((len(optodes.sources), len(optodes.detectors))).reshape(2, -1).T
    ends = zip(KINDS, zip(*optodes.links, strict=True), strict=True)
    pairs = np.column_stack([optodes.numbers(*end, "links") for end in ends])
    return pairs[np.sort(np.unique(pairs, axis=0, return_index=True)[1])]


def _linked(optodes: Optodes, links: Mapping[tuple[str, str], list[float]], path: str) -> Optodes:
    if not links:
        raise InputError(f"{path}: has no active link")
    for kind, ids in zip(KINDS, zip(*links, strict=True), strict=True):
        optodes.numbers(kind, ids, path)
    return replace(optodes, links=links)


def place(optodes: Optodes, mesh: Domain, depth: float) -> Optodes:
    """Move each onto the surface, and then `depth` inward. At depth 0, a deep one stays put.

    A fixed one moves only if it lies outside, and then no farther than the surface.
    """
    surface, given = Surface(mesh), optodes.positions
    feet, normals = (np.array(x) for x in zip(*map(surface.nearest, given), strict=True))
    distances = np.linalg.norm(feet - given, axis=1)
    fixed = np.zeros(len(given), dtype=bool) if optodes.fixed is None else optodes.fixed
    far = distances > SNAP + 1e-9
    stays = fixed | (far & (depth == 0))
    if stays.any():
        stays[stays] = locate(mesh, given[stays])[0] >= 0
    refused = np.flatnonzero(far & ~stays)
    if refused.size:
        k = refused[np.argmax(distances[refused])]
        low, high = (np.round(10 * x, 1).tolist() for x in (mesh.points.min(0), mesh.points.max(0)))
        raise InputError(
            f"{optodes.origin}: {optodes.label(k)} is {10 * distances[k]:.1f} mm from the mesh's "
            f"surface, and {10 * SNAP:g} mm is the most ({refused.size} of {len(given)} are "
            f"too far). The mesh spans {low} to {high} mm; check the position and optodes.unit"
        )
    depths = np.where(fixed, 0, depth)
    positions = np.where(stays[:, None], given, feet - depths[:, None] * normals)
    for k in np.flatnonzero(locate(mesh, positions)[0] < 0).tolist():
        normals[k] = surface.nearest(given[k], ROUGH)[1]
        positions[k] = feet[k] - depths[k] * normals[k]
        if locate(mesh, positions[k : k + 1])[0][0] < 0:
            raise InputError(
                f"{optodes.origin}: {optodes.label(k)} leaves the mesh when it is moved "
                f"{10 * depth:.2g} mm inward; lessen optodes.depth, which is in optodes.unit"
            )
    inward = np.where((stays | fixed)[:, None], 0.0, -normals)
    return replace(optodes, positions=positions, inward=inward)
