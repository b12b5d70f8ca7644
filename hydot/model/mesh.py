"""`hydot.Mesh`: a body as tetrahedra, in the caller's unit and numbering."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hydot.arguments import real_array
from hydot.arrays import Floats, Ints
from hydot.errors import InputError
from hydot.formats.meshes.load import LabelledMesh, checked_mesh, load_mesh
from hydot.formats.meshes.raw import Block, RawMesh
from hydot.formats.notes import warning_of_notes
from hydot.geometry.mesh import Domain
from hydot.settings.physical import CENTIMETRES, MeshSettings
from hydot.settings.validation import checked

Faces = Callable[[Floats], ArrayLike]


class Mesh:
    """A body, as tetrahedra.

    Its unit is also that of a `Probe` on it, and of everything that a `Model` takes and returns.
    The mesh is checked: one that has flat or overlapping elements, or separate pieces, is refused.

    Args:
        points: The vertices, with the shape (vertex, 3).
        cells: Each tetrahedron's four vertices, counted from 0, with the shape (element, 4).
        regions: A label for each element, such as a number or a name. The tissue may then jump
            from one region to the next. Labels for each vertex, as NIRFAST has them, also do.
        unit: "mm", "cm" or "m".
        dirichlet: Chooses the parts of the surface where the fluence is zero. It gets the centres
            of the surface's triangles, with the shape (triangle, 3), and returns True for those.
            All others have the Robin condition.

    Attributes:
        points (Floats): The vertices, in the order given.
        cells (Ints): The tetrahedra.
        regions (NDArray | None): The labels, of the elements or of the vertices.
        unit (str): The unit of length.
        fields (dict[str, Floats]): The arrays by vertex that its file held, by their names.

    Raises:
        InputError: If the arrays are not those of one sound body.

    Examples:
        Two layers, on a base that absorbs all light:

        >>> import hydot, numpy as np
        >>> slab = hydot.Mesh.slab([60, 60, 30], 5, unit="mm")
        >>> layers = np.where(slab.centroids[:, 2] > 20, "fat", "muscle")
        >>> base = lambda centres: centres[:, 2] < 1e-6
        >>> mesh = hydot.Mesh(slab.points, slab.cells, layers, unit="mm", dirichlet=base)
    """

    def __init__(
        self,
        points: ArrayLike,
        cells: ArrayLike,
        regions: ArrayLike | None = None,
        *,
        unit: str,
        dirichlet: Faces | None = None,
    ) -> None:
        settings = _settings(unit, file="arrays")
        points = real_array("points", points).copy()
        if points.ndim != 2 or points.shape[1] != 3:
            raise InputError(f"points: has shape {points.shape}, and needs (vertex, 3)")
        cells = _cells(cells, len(points))
        labels = None if regions is None else _labels(regions, len(cells), len(points))
        numbered = Block("tetra", cells, {"region": np.arange(len(cells))})
        with warning_of_notes():
            part = checked_mesh("mesh", RawMesh(points, [numbered]), settings)
        if labels is not None and len(labels) == len(cells):  # a repeated element is dropped
            labels = labels[np.unique(part.regions.members, return_index=True)[1]]
        self._hold(part, labels, unit, dirichlet)
        self.points = _frozen(points)

    @classmethod
    def read(
        cls,
        path: str | os.PathLike[str],
        *,
        unit: str,
        tags: str | None = None,
        element_size: float | None = None,
        dirichlet: Faces | None = None,
    ) -> "Mesh":
        """Read any file that the config's `mesh.file` takes.

        Args:
            path: A tetrahedral mesh, a label image or a closed surface.
            unit: The file's unit of length.
            tags: The name of the array that holds the regions, if it has none of the usual names.
            element_size: For a label image or a surface, the edge length to mesh it with.
            dirichlet: As for the constructor.
        """
        keys = {"file": os.fspath(path), "tags": tags, "element_size": element_size}
        with warning_of_notes():
            part = load_mesh(_settings(unit, **keys, check_size=True))
        labels = None
        if len(part.regions.tags):
            labels = np.zeros(len(part.nodes if part.by_vertex else part.mesh.tetrahedra), int)
            members = part.used[part.regions.members] if part.by_vertex else part.regions.members
            labels[members] = part.regions.tags
        return cls.of(part, labels, unit, dirichlet)

    @classmethod
    def slab(
        cls,
        size: Sequence[float],
        element_size: float,
        *,
        unit: str,
        dirichlet: Faces | None = None,
    ) -> "Mesh":
        """A box from the origin to `size`, in cubes of `element_size` with six tetrahedra each."""
        lengths = real_array("size", size).tolist()
        settings = _settings(unit, shape="slab", size=lengths, element_size=element_size)
        return cls.of(load_mesh(settings), None, unit, dirichlet)

    @classmethod
    def of(
        cls, part: LabelledMesh, regions: Any, unit: str, dirichlet: Faces | None = None
    ) -> "Mesh":
        mesh = cls.__new__(cls)
        mesh._hold(part, regions, unit, dirichlet)
        return mesh

    @classmethod
    def in_centimetres(cls, domain: Domain, regions: Ints | None = None) -> "Mesh":
        every = np.arange(len(domain.points))
        return cls.of(LabelledMesh(domain, every, domain.points), regions, "cm")

    def _hold(self, part: LabelledMesh, regions: Any, unit: str, dirichlet: Faces | None) -> None:
        self.unit, self.centimetres = unit, CENTIMETRES[unit]
        self.domain, self.used = part.mesh, part.used  # in cm, without any spare vertices
        self.points = _frozen((part.nodes / self.centimetres).round(12))
        self.cells = _frozen(part.used[part.mesh.tetrahedra])
        self.regions = None if regions is None else _frozen(regions)
        self.region_names, self.fields = part.regions.names, part.fields
        if dirichlet is not None:
            centres = self.points[self.used][self.domain.triangles].mean(axis=1)
            chosen = np.asarray(dirichlet(centres) if callable(dirichlet) else None)
            if chosen.dtype != bool or chosen.shape != (len(centres),) or not chosen.any():
                raise InputError(
                    "dirichlet: must be a function that gives True or False for each of the "
                    "centres that it gets, and True for some"
                )
            self.domain = replace(self.domain, dirichlet=chosen)

    @property
    def centroids(self) -> Floats:
        """The elements' centres, with the shape (element, 3)."""
        return self.points[self.cells].mean(axis=1)

    def __repr__(self) -> str:
        return f"Mesh({len(self.points):,} vertices, {len(self.cells):,} elements, in {self.unit})"


def _settings(unit: str, **keys: Any) -> MeshSettings:
    if not isinstance(unit, str) or unit not in CENTIMETRES:
        raise InputError(f"unit: must be 'mm', 'cm' or 'm', not {unit!r}")
    return checked(MeshSettings, {"unit": unit, "check_size": False} | keys)


def _cells(value: ArrayLike, vertices: int) -> Ints:
    cells = real_array("cells", value)
    if cells.ndim != 2 or cells.shape[1] != 4 or not len(cells) or np.any(cells % 1):
        raise InputError(f"cells: has shape {cells.shape}, and needs whole numbers as (element, 4)")
    if cells.min() < 0 or cells.max() >= vertices:
        raise InputError(
            f"cells: run from {cells.min():.0f} to {cells.max():.0f}, and there are {vertices} "
            "points. They count from 0; subtract 1 if they come from MATLAB"
        )
    return cells.astype(np.int64)


def _labels(value: ArrayLike, elements: int, vertices: int) -> Any:
    labels = np.squeeze(np.array(value))
    if labels.shape not in ((elements,), (vertices,)):
        raise InputError(
            f"regions: has shape {labels.shape}; give a label for each of the {elements} elements"
        )
    if labels.dtype.kind != "f":
        return labels.astype(str) if labels.dtype.kind in "OS" else labels
    if not np.all(labels == labels.round()):
        raise InputError("regions: must be whole numbers or names")
    return labels.astype(np.int64)


def _frozen(array: Any) -> Any:
    """A prepared model would not notice a change."""
    array.flags.writeable = False
    return array
