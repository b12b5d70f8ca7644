"""A rectangular slab, meshed as cubes of six tetrahedra each."""

import numpy as np
from skfem import MeshTet

from hydot.arrays import Floats
from hydot.geometry.mesh import Domain, robin_mesh


def slab_mesh(size: Floats, element_size: float) -> Domain:
    """From the origin to `size`, in cm, and Robin all over."""
    sides = (np.linspace(0, side, max(round(side / element_size), 2) + 1) for side in size)
    box = MeshTet.init_tensor(*sides)
    return robin_mesh(box.p.T, box.t.T)
