"""The full diffusion equation at one lesion: its readings, and their logarithms' Jacobian."""

import numpy as np

from hydot.arrays import Floats, Ints, pivot_rows
from hydot.solvers import solve_fields
from hydot.solvers.problem import Field, Problem, readings
from hydot.solvers.readings import fewer_end_first

READING_TOLERANCE = 1e-5  # readings set where the fit ends
JACOBIAN_TOLERANCE = 1e-2  # the Jacobian only steers it
SKELETON_TOLERANCE = 1e-3  # on a sample; the worst wavelength errs by a few times that
SKELETON_PAIRS, SKELETON_COLUMNS = 24, 200
CHUNK = 4_000_000  # entries of the Jacobian formed at a time


class Linearisation:
    """A Sensitivity: ∂ log(reading) / ∂μa = −φ_source φ_detector v / reading.

    Only the columns asked for are formed, and only at a skeleton of wavelengths from which the
    others follow. So a product costs much the same for 200 wavelengths as for 25.
    """

    def __init__(self, problem: Problem, threads: int = 1) -> None:
        self.pairs = fewer_end_first(problem.probe.pairs)
        self.volumes = problem.family.system.volumes
        near = np.unique(self.pairs[:, 0])
        fields: dict[int, Field] = {}
        for optodes, tolerance in (
            (near, READING_TOLERANCE),
            (np.setdiff1d(self.pairs[:, 1], near), JACOBIAN_TOLERANCE),
        ):
            solved = solve_fields(problem, optodes.tolist(), tolerance=tolerance, threads=threads)
            fields.update(zip(optodes.tolist(), solved, strict=True))
        self.readings = readings(fields, problem.loads, self.pairs)
        skeleton, self.mixing = self._skeleton(fields, problem)
        self.scale = -1 / self.readings[:, skeleton]
        self.fields = np.zeros(
            (len(problem.probe.positions), len(skeleton), len(self.volumes)), "f4"
        )
        for optode in list(fields):
            self.fields[optode] = fields.pop(optode).values(skeleton)

    def apply(self, unknowns: Ints, values: Floats) -> Floats:
        """Its columns `unknowns` times `values`, as (pair, wavelength, column of values)."""
        local = self.fields.take(unknowns, axis=2)
        weighted = (self.volumes[unknowns, None] * values).astype(np.float32)
        product = np.empty((*self.scale.shape, values.shape[1]))
        step = max(CHUNK // max(local[0].size, 1), 1)
        for start in range(0, len(self.pairs), step):
            sources, detectors = self.pairs[start : start + step].T
            columns = (local[sources] * local[detectors]).reshape(
                len(sources) * local.shape[1], -1 if len(unknowns) else 0
            )
            product[start : start + step] = (columns @ weighted).reshape(
                len(sources), local.shape[1], -1
            )
        return self.mixing @ (product * self.scale[..., None])

    def _skeleton(self, fields: dict[int, Field], problem: Problem) -> tuple[Ints, Floats]:
        """Wavelengths that give the others, judged on columns drawn by their size."""
        rng, count = np.random.default_rng(0), self.readings.shape[1]
        pool = rng.permutation(len(self.volumes))[: 10 * SKELETON_COLUMNS]
        usable = np.flatnonzero((self.readings > 0).all(axis=1))
        if count <= 8 or not len(usable):
            return np.arange(count), np.eye(count)
        parts = []
        for k in rng.permutation(usable)[:SKELETON_PAIRS]:
            source, detector = (fields[optode].at(pool) for optode in self.pairs[k])
            rows = source * detector * self.volumes[pool] / self.readings[k, :, None]
            order = np.argsort(
                rng.exponential(size=len(pool)) / (np.abs(rows).mean(axis=0) + 1e-100)
            )
            parts.append(rows[:, order[: max(SKELETON_COLUMNS // min(len(usable), 6), 30)]])
        sample = np.hstack(parts)
        norms = np.linalg.norm(sample, axis=1)[:, None]
        picked = pivot_rows(sample / norms, SKELETON_TOLERANCE, count)
        return picked, np.linalg.lstsq(sample[picked].T, sample.T)[0].T
