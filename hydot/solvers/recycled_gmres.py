"""Augmented GMRES for parametric systems: the paper's Algorithm 1, with its step numbers.

After scaling by the lumped mass, A_j = K + σ_j I + Σ_q τ_jq T_q. K holds the mean of the terms
T_q, and τ_jq are the departures from that mean. In a homogeneous medium the only T_q is R.
Sets of vectors are stored as rows, so U here is the paper's Uᵀ.
"""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.linalg import cholesky, eigh, solve_triangular

from hydot.arrays import Floats
from hydot.errors import ConvergenceError
from hydot.model.system import Family
from hydot.solvers.ilu import IncompleteLU
from hydot.solvers.problem import Field, Problem

SEED_STEPS = 100
MOST_CYCLES = 30


@dataclass
class Work:
    """Arnoldi steps after the seed, and CPU seconds in products with A and with P⁻¹."""

    iterations: int = 0
    matvec_s: float = 0.0


class ShiftedSystems:
    """The scaled family, and one incomplete LU factorisation at its mean shift."""

    def __init__(self, family: Family, fill_factor: float, drop_tol: float) -> None:
        system = family.system
        self.scaling = system.volumes**-0.5
        scale = sp.diags_array(self.scaling)
        typical = np.median(family.maps, axis=1)
        varying = np.flatnonzero(np.ptp(family.maps, axis=1) > 0)
        self.sigma = family.shifts @ typical
        self.terms = [sp.csr_array(scale @ system.boundary @ scale)]
        self.terms += [sp.diags_array(family.maps[q] - typical[q], format="csr") for q in varying]
        tau = np.column_stack([family.boundary_shifts, family.shifts[:, varying]])
        self.tau = tau - tau.mean(axis=0)
        mean = sum(t * term for t, term in zip(tau.mean(axis=0), self.terms, strict=True))
        self.K = sp.csr_array(scale @ system.stiffness @ scale + mean)
        shifted = self.K + self.sigma.mean() * sp.eye_array(len(self.scaling))
        self.preconditioner = IncompleteLU(shifted, fill_factor, drop_tol)

    def multiply(self, j: int, x: Floats) -> Floats:
        """A_j x."""
        y = self.K @ x + self.sigma[j] * x
        for tau, term in zip(self.tau[j], self.terms, strict=True):
            y += tau * (term @ x)
        return y


def solve(
    problem: Problem,
    optodes: Sequence[int],
    tolerance: float = 1e-12,
    k: int = 10,
    fill_factor: float = 10,
    drop_tol: float = 1e-3,
    restart: int = 60,
    threads: int = 1,
) -> Iterator[Field]:
    """Fields whose relative residual is within `tolerance`. That does not bound their tails."""
    systems = ShiftedSystems(problem.family, fill_factor, drop_tol)

    def field(optode: int) -> Field:
        x, work = augmented_gmres(
            systems, problem.loads[[optode]].toarray()[0], k, tolerance, restart
        )
        return Field(x, np.diag(1 / problem.family.diffusion), work.iterations, tolerance)

    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(field, optodes)


def augmented_gmres(
    systems: ShiftedSystems, load: Floats, k: int, tolerance: float, restart: int
) -> tuple[Floats, Work]:
    """Solve every system for one load, recycling a subspace of dimension `k`."""
    work = Work()
    b = systems.scaling * load
    V, T = _seed_arnoldi(systems.K, b, min(max(SEED_STEPS, 2 * k), len(b) - 1), work)  # step 1
    U, C = _harmonic_ritz(V, T, k)  # steps 2 to 4
    x = _shifted_coefficients(T, float(np.linalg.norm(b)), systems.sigma) @ V[:-1]  # step 5
    parts = np.stack([C, U, *((term @ U.T).T for term in systems.terms)])
    gram = np.einsum("akn,bln->akbl", parts, parts, optimize=True)
    workspace = np.empty((restart + 1, len(b)))
    for j in range(len(x)):
        weights = np.r_[1.0, systems.sigma[j], systems.tau[j]]
        C_raw = np.tensordot(weights, parts, 1)  # step 7
        Y = cholesky(np.einsum("a,akbl,b->kl", weights, gram, weights))  # step 8, in O(k³)
        _deflated_gmres(systems, j, b, x[j], (U, C_raw, Y), tolerance, workspace, work)
    return x * systems.scaling, work


def _orthogonalise(w: Floats, V: Floats, again_below: float) -> Floats:
    """Classical Gram-Schmidt in place, repeated if it leaves less than `again_below` of w."""
    before = np.linalg.norm(w)
    h = V @ w
    w -= h @ V
    if np.linalg.norm(w) < again_below * before:
        again = V @ w
        w -= again @ V
        h += again
    return h


def _seed_arnoldi(K: sp.csr_array, b: Floats, steps: int, work: Work) -> tuple[Floats, Floats]:
    """K V_n = V_(n+1) T̄_n. It is not preconditioned, as that would spoil the shift invariance."""
    V, T = np.zeros((steps + 1, len(b))), np.zeros((steps + 1, steps))
    V[0] = b / np.linalg.norm(b)
    for n in range(steps):
        start = time.thread_time()
        w = K @ V[n]
        work.matvec_s += time.thread_time() - start
        T[: n + 1, n] = _orthogonalise(w, V[: n + 1], 1.0)  # Ritz vectors need it exact
        T[n + 1, n] = np.linalg.norm(w)
        if T[n + 1, n] <= 1e-12 * abs(T[n, n]):  # the subspace is invariant
            return V[: n + 2], T[: n + 2, : n + 1]
        V[n + 1] = w / T[n + 1, n]
    return V, T


def _harmonic_ritz(V: Floats, T: Floats, k: int) -> tuple[Floats, Floats]:
    """U and C = K U with C orthonormal, from the k smallest harmonic Ritz values."""
    Z = eigh(T.T @ T, (T[:-1] + T[:-1].T) / 2)[1][:, :k]
    Q, Y = np.linalg.qr(T @ Z)
    return solve_triangular(Y, Z.T, trans="T") @ V[:-1], Q.T @ V


def _shifted_coefficients(T: Floats, beta: float, shifts: Floats) -> Floats:
    """The minimal-residual solutions of (K + σ_j I) x = b, in the seed's basis."""
    identity = np.eye(*T.shape)
    factors = (np.linalg.qr(T + sigma * identity) for sigma in shifts)
    return np.array([solve_triangular(R, beta * Q[0]) for Q, R in factors])


def _deflated_gmres(
    systems: ShiftedSystems,
    j: int,
    b: Floats,
    x: Floats,
    recycled: tuple[Floats, Floats, Floats],
    tolerance: float,
    V: Floats,
    work: Work,
) -> None:
    """Steps 9 to 11, restarted: Arnoldi on (I − C_j C_jᵀ) A_j P⁻¹. Improves x in place."""
    U, C_raw, Y = recycled
    Y_inverse = solve_triangular(Y, np.eye(len(Y)))  # C_j = C_raw Y⁻¹ and U_j = U Y⁻¹, unformed

    def deflate(w: Floats) -> Floats:
        """w ← (I − C_j C_jᵀ) w. Returns the u for which A_j Uᵀ u is what was removed."""
        u = Y_inverse @ (Y_inverse.T @ (C_raw @ w))
        if len(u):
            w -= u @ C_raw
        return u

    target = tolerance * np.linalg.norm(b)
    for _ in range(MOST_CYCLES):
        r = b - systems.multiply(j, x)
        if np.linalg.norm(r) <= target:
            return
        x += deflate(r) @ U  # step 9
        beta = np.linalg.norm(r)
        V[0] = r / beta
        T, F = np.zeros((len(V), len(V) - 1)), np.zeros((len(U), len(V) - 1))
        left_null = np.ones(1)  # of T̄: the least-squares residual is β / its norm
        for m in range(1, len(V)):  # step 10
            start = time.thread_time()
            w = systems.multiply(j, systems.preconditioner.solve(V[m - 1]))
            work.matvec_s += time.thread_time() - start
            work.iterations += 1
            F[:, m - 1] = deflate(w)
            T[:m, m - 1] = _orthogonalise(w, V[:m], 0.1)
            T[m, m - 1] = np.linalg.norm(w) + 1e-100
            V[m] = w / T[m, m - 1]
            left_null = np.r_[left_null, -left_null @ T[:m, m - 1] / T[m, m - 1]]
            if beta <= target * np.linalg.norm(left_null):
                break
        Q, Z = np.linalg.qr(T[: m + 1, :m])  # step 11
        y = solve_triangular(Z, beta * Q[0])
        start = time.thread_time()
        x += systems.preconditioner.solve(y @ V[:m])
        work.matvec_s += time.thread_time() - start
        x -= (F[:, :m] @ y) @ U
    reached = np.linalg.norm(b - systems.multiply(j, x)) / np.linalg.norm(b)
    if not reached <= tolerance:
        raise ConvergenceError(
            f"recycled GMRES did not converge at wavelength number {j}: the relative residual is "
            f"{reached:.1e} after {MOST_CYCLES} restarts, against {tolerance:.1e} wanted. "
            "Loosen solver.gmres.tolerance or raise solver.gmres.restart"
        )
