"""Threads, memory and run time of the larger stages, from a case's size.

The coefficients are rounded up from the measurements in docs/speed.md. Times are for one core.
"""

from pathlib import Path
from typing import NamedTuple

from hydot.inputs.files import named_files
from hydot.study.case import Case, UserCase

BASE_MB = 500  # the interpreter and its libraries
FLOPS = 2e10


class Cost(NamedTuple):
    mem_mb: float = 700
    seconds: float = 10
    threads: int = 1


def vector_mb(case: Case) -> float:
    return 8e-6 * case.settings.mesh.vertices


def rank(case: Case, sources: int) -> float:
    """Roughly, of the rows of so many sources."""
    pairs_a_source = len(case.probe.pairs) / len(case.probe.sources)
    return min(len(case.wavelengths), 16) * pairs_a_source * sources**0.85


def mesh(case: Case) -> Cost:
    return Cost(BASE_MB + 300 * vector_mb(case), 10 + 1e-4 * case.settings.mesh.vertices)


def fields(case: Case) -> Cost:
    method, count = case.settings.solver.method, len(case.wavelengths)
    vectors = min(count, 32) if method == "reduced-basis" else count
    vectors *= len(case.probe.positions) // len(case.probe.sources) + 1
    each = {"reduced-basis": 3e-7, "recycled-gmres": 4e-6, "direct": 3e-5}[method]
    memory = BASE_MB + (vectors + (300 if each < 1e-6 else 1500)) * vector_mb(case)
    return Cost(memory, 10 + each * case.settings.mesh.vertices * vectors)


def leaf(case: Case) -> Cost:
    pairs = len(case.probe.pairs) / len(case.probe.sources)
    rows = pairs * len(case.wavelengths)
    memory = BASE_MB + (3 * rows + 32 * (1 + pairs)) * vector_mb(case)
    return Cost(memory, 5 + 8 * rows * rank(case, 1) * case.settings.mesh.vertices / FLOPS)


def merge(case: Case, sources: int | None = None) -> Cost:
    """Of so many sources; by default the root."""
    size = rank(case, sources or len(case.probe.sources))
    seconds = 5 + 8 * size**2 * case.settings.mesh.vertices / FLOPS
    return Cost(BASE_MB + 3 * size * vector_mb(case), seconds, 1 if seconds < 30 else 4)


def whole_tree(case: Case) -> Cost:
    root = merge(case)
    return Cost(1.5 * root.mem_mb, 4 * root.seconds, root.threads)


def all_fields(case: Case) -> Cost:
    """A job that holds every field, and works on them once for each seed."""
    optodes, seeds = len(case.probe.positions), case.labels.get("batch", case.values["seeds"])
    memory = BASE_MB + (400 + 2 * optodes * min(len(case.wavelengths), 32)) * vector_mb(case)
    each = 1e-4 if "batch" in case.labels else 1e-5
    return Cost(memory, 100 + each * len(seeds) * optodes * case.settings.mesh.vertices)


def dense_matrix(case: Case) -> Cost:
    """A job that holds the Born matrix whole."""
    matrix = len(case.probe.pairs) * len(case.wavelengths) * vector_mb(case)
    return Cost(merge(case).mem_mb + all_fields(case).mem_mb + 1.5 * matrix, 600)


def user_case(case: UserCase) -> Cost:
    """By the megabytes of the mesh file, each of which is some 5,000 vertices."""
    files = map(Path, named_files({"mesh": case.values.get("mesh")}))
    size = sum(file.stat().st_size for file in files if file.is_file()) / 1e6
    size = size or case.settings.mesh.vertices / 5000
    return Cost(1500 + 400 * size, 1200 + 200 * size)
