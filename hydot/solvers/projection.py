"""Least-squares Petrov-Galerkin projection onto snapshots, on sampled rows.

A snapshot x_j solves A(λ_j) x_j = b, so the residual of Σ c_j x_j at another wavelength is

    (1 − Σ c_j) b − Σ c_j [A(λ) − A(λ_j)] x_j,

in which K cancels. What is left is smooth, so a few rows capture it. Each row is divided by the
local size of the field, so the projection minimises relative error, in the tail as at the peak.
The energy norm of a Galerkin projection sees the peak alone.
"""

import numpy as np
from numba import njit

from hydot.arrays import Floats, Ints, decay_rate
from hydot.fem.system import Family
from hydot.solvers.sampling import Watch

# A relative change in absorption alters a reading about this many times as much as the same
# change in the Robin coefficient. It weighs interior rows against surface rows.
ABSORPTION_GAIN = 2.0


class Projector:
    """Projects one optode's fields, touching the watched unknowns only."""

    def __init__(self, family: Family, watch: Watch) -> None:
        system, unknowns = family.system, watch.unknowns
        self.family, self.watch = family, watch
        self.robin = system.boundary[unknowns]
        shifts = family.shifts @ family.maps[:, unknowns]
        self.absorption = shifts * system.volumes[unknowns]
        size = np.abs(shifts).mean(axis=1)
        self.attenuation = decay_rate(shifts.mean(axis=1) if np.iscomplexobj(shifts) else size)
        surface = np.outer(family.boundary_shifts, self.robin.sum(axis=1))
        interior = np.outer(size + 1e-2, system.volumes[unknowns])
        self.row_scale = interior / ABSORPTION_GAIN + surface

    def project(self, snapshots: Floats, solved: Ints, noise: float) -> tuple[Floats, Floats]:
        """Coefficients (wavelength, snapshot) and weighted residuals (wavelength, row).

        `noise` is the snapshots' own relative error, which large coefficients would amplify.
        """
        values = snapshots[:, self.watch.unknowns].astype(self.absorption.dtype)
        touched, local = np.unique(self.robin.indices, return_inverse=True)
        robin = np.zeros((len(touched), values.shape[1]))
        rows = np.repeat(np.arange(values.shape[1]), np.diff(self.robin.indptr))
        robin[local, rows] = self.robin.data
        sizes = self.watch.scale(values)
        return _least_squares(
            np.ascontiguousarray(values),
            snapshots[:, touched] @ robin,
            self.absorption,
            self.family.boundary_shifts,
            solved,
            noise * np.ascontiguousarray(sizes),
            self.watch.importance / self._envelope(sizes, solved),
            1 / self.row_scale,
        )

    def _envelope(self, sizes: Floats, solved: Ints) -> Floats:
        """The rough size of every wavelength's field: its logarithm is near linear in √σ."""
        order = np.argsort(self.attenuation[solved])
        place = np.interp(self.attenuation, self.attenuation[solved][order], np.arange(len(order)))
        hats = np.maximum(1 - np.abs(place[:, None] - np.arange(len(order))), 0)
        return np.exp(hats @ np.log(sizes[order]))


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _least_squares(
    values: Floats,
    robin_values: Floats,
    absorption: Floats,
    boundary_shifts: Floats,
    solved: Ints,
    noise: Floats,
    inverse_size: Floats,
    inverse_scale: Floats,
) -> tuple[Floats, Floats]:
    """One small problem a wavelength, by modified Gram-Schmidt with the right side appended.

    Its rows are the sampled residuals, then 1 − Σ c_j, then each snapshot's amplified noise.
    """
    count, samples = values.shape
    rows = samples + 1 + count
    coefficients = np.zeros((len(absorption), count), values.dtype)
    residuals = np.zeros((len(absorption), rows), values.dtype)
    columns = np.empty((count + 1, rows), values.dtype)
    upper = np.empty((count, count + 1), values.dtype)
    for w in range(len(absorption)):
        if (solved == w).any():
            coefficients[w, np.argmax(solved == w)] = 1
            continue
        columns[:, samples:] = 0
        columns[count, :samples] = 0
        columns[:, samples] = 1
        for j in range(count):
            shift, amplified = boundary_shifts[w] - boundary_shifts[solved[j]], 0.0
            for i in range(samples):
                change = (absorption[w, i] - absorption[solved[j], i]) * values[j, i]
                change += shift * robin_values[j, i]
                columns[j, i] = change * inverse_size[w, i] * inverse_scale[w, i]
                amplified += (noise[j, i] * inverse_size[w, i]) ** 2
            columns[j, samples + 1 + j] = np.sqrt(amplified)
        for j in range(count):
            pivot, norm = columns[j], 0.0
            for i in range(rows):
                norm += (np.conj(pivot[i]) * pivot[i]).real
            for k in range(j + 1, count + 1):
                other, dot = columns[k], 0 * pivot[0]
                for i in range(rows):
                    dot += np.conj(pivot[i]) * other[i]
                share = upper[j, k] = dot / norm
                for i in range(rows):
                    other[i] -= share * pivot[i]
        for j in range(count - 1, -1, -1):
            coefficients[w, j] = upper[j, count]
            for k in range(j + 1, count):
                coefficients[w, j] -= upper[j, k] * coefficients[w, k]
        residuals[w] = columns[count]
    return coefficients, residuals
