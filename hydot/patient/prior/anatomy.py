"""Where the fat layer, the core of gland and the chest wall can lie, given mesh and probe."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree
from scipy.special import expit

from hydot.arrays import Bools, Floats, Ints
from hydot.geometry.mesh import Domain

BLUR = 0.2  # cm, of the boundaries between those parts
CLEAR = 0.6  # cm from every optode, for a face to be one where the body was cut off
LEAST_FACE = 0.05  # of the surface


@dataclass(frozen=True)
class Anatomy:
    """At some points, in cm."""

    depth: Floats  # below the skin
    beyond: Floats  # (point, wall): how far past the last optode towards each possible chest wall
    across: Floats  # (point, 2): from the probe's middle, along that wall

    @classmethod
    def of(cls, mesh: Domain, optodes: Floats, points: Floats) -> "Anatomy":
        normals, cut = cut_faces(mesh, optodes)
        skin = mesh.triangles[~cut & ~mesh.dirichlet]
        depth = KDTree(mesh.points[np.unique(skin)]).query(points)[0]
        beyond = points @ normals.T - (optodes @ normals.T).max(axis=0)
        along = np.eye(3)[np.sort(np.argsort(np.abs(normals).sum(axis=0))[:2])]
        return cls(depth, beyond, (points - optodes.mean(axis=0)) @ along.T)

    def at(self, near: Ints) -> "Anatomy":
        return replace(self, **{name: values[near] for name, values in vars(self).items()})

    def muscle(self, median: float, log_factor: float, tilt: Floats) -> Floats:
        """1 in the chest wall. Of two possible walls, one is near where the other is far."""
        distances = median * np.exp(log_factor * np.array([1, -1]))[: self.beyond.shape[1]]
        past = self.beyond - distances + (self.across @ tilt)[:, None]
        return expit(past / BLUR).sum(axis=1)


def core(depth: Floats, fat_thickness: float) -> Floats:
    """0 in the layer of fat, and 1 below it."""
    return expit((depth - fat_thickness) / BLUR)


def cut_faces(mesh: Domain, optodes: Floats) -> tuple[Floats, Bools]:
    """Find the faces where the mesh was cut from the rest of the body.

    They are the largest flat face with no optodes, and any similar one opposite. Returns their
    outward normals, and a mask of their surface triangles.
    """
    a, b, c = mesh.points[mesh.triangles].transpose(1, 0, 2)
    normals = np.cross(b - a, c - a)
    areas = np.linalg.norm(normals, axis=1)
    normals /= areas[:, None]
    planes = np.column_stack([normals, np.sum(normals * a, axis=1)])
    planes, face = np.unique(planes.round(2) + 0.0, axis=0, return_inverse=True)
    clear = planes[:, 3] - (optodes @ planes[:, :3].T).max(axis=0) > CLEAR
    shares = np.bincount(face, areas) / areas.sum() * clear
    largest = np.argmax(shares.round(6))
    alike = (np.abs(planes[:, :3] @ planes[largest, :3]) > 0.99) & (shares > 0.9 * shares.max())
    chosen = np.flatnonzero(alike & (shares > LEAST_FACE))[:2]
    return planes[chosen, :3], np.isin(face, chosen)
