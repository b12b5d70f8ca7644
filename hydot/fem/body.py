"""A mesh and its optodes, discretised so that the elements' own error is small.

Linear elements err in two ways. A point load interpolates within one element, and light decays at
slightly the wrong rate. Both errors are of second order, and most of each is taken out here.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

from hydot.arrays import Floats
from hydot.fem.assembly import assemble
from hydot.fem.loads import point_loads
from hydot.fem.system import System
from hydot.geometry.mesh import Domain
from hydot.geometry.probe import Probe

# An optode's load vector is the mean of two local polynomial fits, given here as degree and number
# of vertices. At a surface the quadratic fit reads too low, and the cubic keeps the elements' own
# error, which is too high.
FITS = {2: 40, 3: 80}
WINDOW = 4.0  # a vertex's weight falls to e^−WINDOW at the farthest
RIDGE = 1e-6  # where too few vertices fix a polynomial, it stays linear
SMOOTHING_STEPS = 6


@dataclass(frozen=True)
class Body:
    system: System
    probe: Probe
    loads: sp.csr_array  # (optode, unknown)
    slopes: sp.csr_array  # (optode × axis, unknown): the loads' derivatives by position, 1/cm
    dispersion: Floats  # d at each unknown, cm²: σ (1 + d σ) decays on the mesh as σ should
    offsets: Floats  # (pair, 3): times 1, σ and σ^1.5, what must be added to a log reading

    @classmethod
    def plain(cls, system: System, probe: Probe, loads: sp.csr_array) -> "Body":
        """The paper's discretisation, with none of the corrections."""
        slopes = sp.csr_array((3 * loads.shape[0], loads.shape[1]))
        return cls(
            system, probe, loads, slopes, 0 * system.volumes, np.zeros((len(probe.pairs), 3))
        )

    @cached_property
    def mean_dispersion(self) -> float:
        return float(np.median(self.dispersion))

    @cached_property
    def surface(self) -> Floats:
        """The Robin surface around each unknown, over its volume."""
        return self.system.boundary.sum(axis=1) / self.system.volumes

    @cached_property
    def leak(self) -> Floats:
        """The row sums of K, which are not zero beside a Dirichlet face."""
        return self.system.stiffness.sum(axis=1)

    @cached_property
    def spacing(self) -> Floats:
        """The size of the elements around each unknown, cm."""
        return _smoothed(self.system, self.system.volumes) ** (1 / 3)


def discretise(mesh: Domain, probe: Probe, system: System | None = None) -> Body:
    """With the boundary's mass lumped, as the volume's is."""
    system = system or assemble(mesh)
    boundary = sp.csr_array(sp.diags_array(system.boundary.sum(axis=1)))
    boundary.eliminate_zeros()
    linear = point_loads(mesh, system, probe.positions)
    tree = KDTree(mesh.points)
    both = sum(_local_fit(tree, probe.positions, *fit) for fit in FITS.items()) / len(FITS)
    both = sp.csr_array(both)[:, system.vertices].sorted_indices()
    values = np.arange(both.shape[0]) % 4 == 0
    dispersion, anisotropy = _dispersion(system, probe)
    anisotropy *= (linear @ dispersion / linear.sum(axis=1))[probe.pairs].mean(axis=1)
    system = replace(system, boundary=boundary)
    return Body(
        system, probe, both[values], both[~values], dispersion, np.outer(anisotropy, [0, 0, -1])
    )


def _local_fit(tree: KDTree, positions: Floats, degree: int, count: int) -> sp.csr_array:
    """Moving least squares: for each position, the weights of the value and of three slopes."""
    distances, near = tree.query(positions, min(count, tree.n))
    radius = distances[:, -1:, None]
    x = (tree.data[near] - positions[:, None]) / radius
    terms = [t for k in range(degree + 1) for t in combinations_with_replacement(range(3), k)]
    powers = np.stack([x[..., list(term)].prod(axis=2) for term in terms], axis=2)
    weighted = powers * np.exp(-WINDOW * (distances[..., None] / radius) ** 2)
    moments = powers.transpose(0, 2, 1) @ weighted + RIDGE * np.diag([len(t) > 1 for t in terms])
    weights = weighted @ np.linalg.pinv(moments)[..., :4] / radius ** np.array([0, 1, 1, 1])
    pointers = np.arange(0, weights.size + 1, near.shape[1])
    entries = weights.transpose(0, 2, 1).ravel(), np.repeat(near, 4, axis=0).ravel(), pointers
    return sp.csr_array(entries, (4 * len(positions), tree.n))


def _dispersion(system: System, probe: Probe) -> tuple[Floats, Floats]:
    """d, averaged over directions; and half of each pair's length times its direction's excess.

    For a plane wave that decays as k along n, −K / M gives k² + k⁴ Σ_j −K_ij (n · r_ij)⁴ / 24 M_i.
    """
    K = sp.triu(system.stiffness, 1, "coo")
    edges, count = system.points[K.row] - system.points[K.col], len(system.volumes)
    squares = np.einsum("ij,ij->i", edges, edges)
    second, fourth = (
        _smoothed(
            system, np.bincount(np.r_[K.coords], np.tile(-K.data * squares**k, 2), count) * 1.0
        )
        for k in (1, 2)
    )
    span = np.diff(probe.positions[probe.pairs], axis=1)[:, 0]
    length = np.linalg.norm(span, axis=1) + 1e-100
    outer, along = (
        (x[:, :, None] * x[:, None]).reshape(-1, 9) for x in (edges, span / length[:, None])
    )
    moments = np.sum(along @ (outer.T * K.data @ outer) * along, axis=1)
    excess = 5 * moments / (K.data @ squares**2 + 1e-100) - 1
    return np.clip(
        fourth / (second + 1e-100) / 20, 0, squares.max(initial=0) / 12
    ), length * excess / 2


def _smoothed(system: System, values: Floats) -> Floats:
    """Nodal values, averaged over a few layers of neighbours."""
    neighbours = system.stiffness.copy()
    neighbours.data = np.ones(len(neighbours.data))
    for _ in range(SMOOTHING_STEPS):
        values = neighbours @ values / np.diff(neighbours.indptr)
    return values
