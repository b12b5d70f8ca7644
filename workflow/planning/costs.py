"""Threads, memory and run time of each stage, from the problem's size.

The coefficients are rounded up from the measurements in docs/speed.md. Times are for one core.
"""

from dataclasses import dataclass

from planning.plan import Cost

BASE_MB = 500  # the interpreter and its libraries
FLOPS = 2e10


@dataclass(frozen=True)
class Size:
    """The dimensions of one case."""

    vertices: int
    sources: int
    pairs: int
    wavelengths: int

    @property
    def vector_mb(self) -> float:
        return 8e-6 * self.vertices

    def rank(self, sources: int) -> float:
        """Roughly, of the rows of so many sources."""
        return min(self.wavelengths, 16) * self.pairs / self.sources * sources**0.85

    def mesh(self) -> Cost:
        return Cost(1, BASE_MB + 300 * self.vector_mb, 10 + 1e-4 * self.vertices)

    def fields(self, optodes: int, method: str) -> Cost:
        vectors = min(self.wavelengths, 32) if method == "reduced-basis" else self.wavelengths
        each = {"reduced-basis": 3e-7, "recycled-gmres": 4e-6, "direct": 3e-5}[method]
        memory = BASE_MB + (optodes * vectors + (300 if each < 1e-6 else 1500)) * self.vector_mb
        return Cost(1, memory, 10 + each * self.vertices * optodes * vectors)

    def leaf(self) -> Cost:
        rows = self.pairs / self.sources * self.wavelengths
        memory = BASE_MB + (3 * rows + 32 * (1 + self.pairs / self.sources)) * self.vector_mb
        return Cost(1, memory, 5 + 8 * rows * self.rank(1) * self.vertices / FLOPS)

    def merge(self, sources: int) -> Cost:
        rank = self.rank(sources)
        seconds = 5 + 8 * rank**2 * self.vertices / FLOPS
        return Cost(1 if seconds < 30 else 4, BASE_MB + 3 * rank * self.vector_mb, seconds)

    def all_fields(self, seconds_each: float = 1e-5) -> Cost:
        """A job that holds every field, and spends `seconds_each` on a vertex of each optode."""
        optodes = self.sources + self.pairs
        memory = BASE_MB + (400 + 2 * optodes * min(self.wavelengths, 32)) * self.vector_mb
        return Cost(1, memory, 20 + seconds_each * optodes * self.vertices)
