"""Tetrahedra that fill a closed surface, by gmsh; and the surface of a mask, by marching cubes."""

import numpy as np

from hydot.arrays import Bools, Floats, Ints
from hydot.errors import InputError
from hydot.geometry.phantom import GMSH_OPTIONS, gmsh_session

CREASE = np.radians(40)  # a sharper edge of a surface is kept
SAMPLES = 2.5  # of a mask, for each element along an axis


def filled(
    points: Floats, triangles: Ints, size: float, smooth: bool, name: str
) -> list[np.ndarray]:
    """Points and tetrahedra. The surface is meshed anew; a `smooth` one has no edges to keep."""
    options = {**GMSH_OPTIONS, "Mesh.MeshSizeMax": size, "Mesh.MeshSizeExtendFromBoundary": 0}
    with gmsh_session(options | {"Mesh.MeshSizeMin": size, "Mesh.MeshSizeFromPoints": 0}):
        import gmsh

        model = gmsh.model
        try:
            surface = model.addDiscreteEntity(2)
            model.mesh.addNodes(2, surface, np.arange(len(points)) + 1, points.ravel())
            model.mesh.addElementsByType(surface, 2, [], triangles.ravel() + 1)
            angle = np.pi if smooth else CREASE
            model.mesh.classifySurfaces(angle, True, True, angle)
            model.mesh.createGeometry()
            model.geo.addVolume([model.geo.addSurfaceLoop([k for _, k in model.getEntities(2)])])
            model.geo.synchronize()
            model.mesh.generate(3)
            tags, coordinates, _ = model.mesh.getNodes()
            used, tetrahedra = np.unique(model.mesh.getElementsByType(4)[1], return_inverse=True)
        except Exception as error:  # gmsh raises no other class
            raise InputError(
                f"{name}: gmsh cannot mesh it ({error}). Its surface may cross itself, or have "
                "parts thinner than mesh.element_size"
            ) from None
    order = np.argsort(tags)
    places = coordinates.reshape(-1, 3)[order[np.searchsorted(tags[order], used)]]
    return [places, tetrahedra.reshape(-1, 4)]


def mask_surface(mask: Bools, affine: Floats, size: float) -> tuple[Floats, Ints]:
    """Through the mask's edge, without its voxels' steps or detail that `size` would lose."""
    from scipy.ndimage import gaussian_filter
    from skimage.measure import marching_cubes

    voxel = np.linalg.norm(affine[:3, :3], axis=0)
    stride = np.maximum(size / SAMPLES // voxel, 1).astype(int)
    margin = 4 * stride
    smooth = gaussian_filter(np.pad(mask, np.c_[margin, margin]).astype("f4"), 0.7 * stride)
    sampled = smooth[tuple(slice(None, None, k) for k in stride)]
    corners, triangles, *_ = marching_cubes(sampled, 0.5 - 1e-4, allow_degenerate=False)
    return (corners * stride - margin) @ affine[:3, :3].T + affine[:3, 3], triangles
