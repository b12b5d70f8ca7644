"""One solver's fields against another's, by what is made of them."""

import numpy as np

from hydot.arrays import Ints
from hydot.born.rows import pair_rows
from hydot.solvers.problem import Fields, Problem, readings


def field_errors(problem: Problem, fields: Fields, exact: Fields, pairs: Ints) -> dict[str, float]:
    """The worst relative error of any Born row (in the 2-norm) and of any reading."""
    volumes = problem.family.system.volumes
    both = zip(pair_rows(fields, pairs, volumes), pair_rows(exact, pairs, volumes), strict=True)
    rows = [np.linalg.norm(a - b, axis=1) / np.linalg.norm(b, axis=1) for a, b in both]
    ratios = readings(fields, problem.loads, pairs) / readings(exact, problem.loads, pairs)
    return {"row_error": float(np.max(rows)), "reading_error": float(np.abs(ratios - 1).max())}
