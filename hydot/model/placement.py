"""Where a probe's optodes act in a body."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydot.arrays import Bools, Complexes, Floats, Ints
from hydot.formats.optodes import Optodes, place
from hydot.geometry.mesh import Domain

USUAL_DEPTH = 0.05  # cm: where the depth follows the tissue, a ray must be inside the body here
WATCHED = 32  # of an optode's partners, from the nearest to the farthest


@dataclass(frozen=True)
class Placement:
    """Each optode acts on a ray from the skin, in cm. Two on the same ray count as one."""

    feet: Floats  # (optode, 3)
    inward: Floats  # (optode, 3): a unit vector, or 0 for one that acts at its foot
    depth: float | None  # along the rays; or None, for one transport length, 3κ
    sources: Ints  # the optode of each of the probe's sources
    pairs: Ints  # (pair, 2): the optodes of the source and of the detector
    labels: list[str]  # for messages

    @classmethod
    def of(cls, given: Optodes, pairs: Ints, domain: Domain, depth: float | None) -> "Placement":
        """A given `depth` fixes every optode. Detectors that are in no pair are left out."""
        tried = USUAL_DEPTH if depth is None else depth
        placed, count = place(given, domain, tried), len(given.sources)
        assert placed.inward is not None
        inward = placed.inward if depth is None else np.zeros_like(placed.inward)
        rays = np.hstack([placed.positions - tried * inward, inward])
        ends = pairs + np.array([0, count])
        used = np.union1d(np.arange(count), ends)
        alike = np.round(rays[used], 9) + 0.0  # + 0.0 turns −0.0 into 0.0
        _, first, inverse = np.unique(alike, axis=0, return_index=True, return_inverse=True)
        numbers = np.zeros(len(rays), int)
        numbers[used] = np.argsort(np.argsort(first))[inverse]
        kept = used[np.sort(first)]
        labels = [given.label(k) for k in kept.tolist()]
        return cls(rays[kept, :3], rays[kept, 3:], None, numbers[:count], numbers[ends], labels)

    @property
    def follows(self) -> Bools:
        """Which optodes have a depth that follows the tissue."""
        return np.asarray(self.inward.any(axis=1) & (self.depth is None))

    @cached_property
    def distances(self) -> Floats:
        """From each pair's source to its detector."""
        return np.linalg.norm(np.subtract(*self.feet[self.pairs.T]), axis=1)

    @cached_property
    def ends(self) -> list[tuple[Ints, Ints]]:
        """The optodes at each end of the pairs, and each pair's place among them.

        The end with fewer optodes comes first. By reciprocity, readings need only its fields.
        """
        ends = [np.unique(end, return_inverse=True) for end in self.pairs.T]
        return sorted(ends, key=lambda end: len(end[0]))

    def of_pairs(self, read: Complexes) -> Complexes:
        """(pair, system), from what a `Sweep` of the first end's optodes returns."""
        (_, first), (others, second) = self.ends
        return read[:, others[second], first].T

    @cached_property
    def partners(self) -> Ints:
        """(WATCHED, optode): some that share a pair with each. A lone source has itself."""
        both, distances = np.vstack([self.pairs, self.pairs[:, ::-1]]), np.tile(self.distances, 2)
        both = both[np.lexsort((distances, both[:, 0]))]
        optodes = np.arange(len(self.feet))
        first, end = (np.searchsorted(both[:, 0], optodes, side) for side in ("left", "right"))
        chosen = np.linspace(first, end - 1, WATCHED).round().astype(int).clip(0, len(both) - 1)
        return np.where(first < end, both[chosen, 1], optodes)
