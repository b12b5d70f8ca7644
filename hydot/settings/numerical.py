"""Settings of the solvers, the compression and the fit."""

from typing import Literal

from hydot.inverse.lesion_prior import MEDIAN_RADIUS, SHAPE_SPREAD, SIZE_SPREAD
from hydot.settings.base import Count, Number, Positive, Section, Tolerance, Whole, key

Method = Literal["gram", "randomized-svd", "cross", "cross-full"]
TIGHTEST_FIELDS = 1e-11  # that the reduced basis is asked for


class Gmres(Section):
    tolerance: Tolerance = key(1e-13, "Relative residual")
    k: Whole = key(10, "Dimension of the recycled subspace", le=100)
    fill_factor: Number = key(10, "Of the incomplete LU factorisation", ge=1)
    drop_tol: Number = key(1e-3, "Of the same", ge=0, lt=1)
    restart: Count = key(60, "Arnoldi steps before a restart", le=500)


class Solver(Section):
    method: Literal["reduced-basis", "recycled-gmres", "direct"] = key("reduced-basis", "")
    tolerance: Tolerance = key(
        1e-6, "Reduced basis: of any Born row or reading", ge=TIGHTEST_FIELDS
    )
    gmres: Gmres = Gmres()

    def options(self) -> dict[str, object]:
        """The arguments of `solve_fields`: only those that the chosen method uses."""
        if self.method == "recycled-gmres":
            return {"method": self.method, **self.gmres.model_dump()}
        if self.method == "reduced-basis":
            return {"method": self.method, "tolerance": self.tolerance}
        return {"method": self.method}


class Compression(Section):
    method: Method = key("gram", "For leaves and merges")
    tolerance: Tolerance = key(1e-6, "Of the whole operator, in the Frobenius norm")
    equilibrate: bool = key(True, "Divide each row by its incident reading first")


class Reconstruction(Section):
    basis_functions: Count = key(3, "Born fit: in the level set", le=20)
    start_radius: Positive | None = key(
        None, "Born fit: of the first guess, cm; by default from the data"
    )
    median_radius: Positive = key(MEDIAN_RADIUS, "The prior's lesion, cm")
    size_spread: Positive = key(SIZE_SPREAD, "The prior's σ of the logarithm of that radius")
    shape_spread: Positive = key(SHAPE_SPREAD, "The same of one axis against the others")
    discrepancy: Number = key(1.001, "Born fit: γ of the discrepancy principle", ge=1)
    max_iterations: Count = key(100, "Born fit: Levenberg-Marquardt steps")
    max_basis_functions: Count = key(5, "Nonlinear fit: the most lesions that it looks for", le=20)
