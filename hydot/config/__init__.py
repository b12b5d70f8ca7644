"""The whole configuration: both studies' settings and the benchmarks', as one checked model."""

from collections.abc import Mapping
from typing import Any

from hydot.paper.settings import BornSettings, PaperSettings
from hydot.patient.settings import PatientSettings, SearchSettings
from hydot.settings.base import Count, Positive, Section, Sources, Vertices, WavelengthCount, key
from hydot.settings.validation import checked, merged


class Reconstruction(SearchSettings, BornSettings):
    pass


class Bench(Section):
    peers: bool = key(
        True,
        "Also time other packages: PARDISO, redbirdpy and PyAMG. PARDISO's solution is also the "
        "reference for hydot's error",
    )
    commands: bool = key(True, "Also time the whole commands `operator`, `reconstruct` and `image`")
    repeats: Count = key(
        2,
        "Number of timed runs of each baseline method. hydot is timed before and after each run",
        le=100,
    )
    wavelengths: WavelengthCount = key(
        100, "Number of wavelengths in the benchmarks of the forward solvers"
    )
    nodal_vertices: Vertices = key(
        16_000, "Number of mesh vertices in the benchmarks of a tissue that is given by vertex"
    )
    accuracy: Positive = key(
        0.05,
        "Relative error against a closed form that both sides of `accurate_vs_redbirdpy` reach",
    )
    largest_sources: Sources = key(25, "Number of sources in the paper's largest case")
    largest_wavelengths: WavelengthCount = key(
        81, "Number of wavelengths in the paper's largest case"
    )
    more_vertices: Vertices = key(500_000, "Number of mesh vertices in the tenfold benchmark")
    more_sources: Sources = key(40, "Number of sources in the tenfold benchmark")
    extreme_sources: Sources = key(
        100, "Number of sources in the paper's extreme case, whose probe is also run"
    )


class Config(PatientSettings, PaperSettings):
    """Every key that a config file may hold."""

    reconstruction: Reconstruction = Reconstruction()
    bench: Bench = Bench()


def validate(data: Mapping[Any, Any]) -> Config:
    return checked(Config, data)


def from_dotted(values: Mapping[str, Any]) -> Config:
    """Settings from those of some dotted keys that are config keys."""
    known = {name: x for name, x in values.items() if name.split(".")[0] in Config.model_fields}
    return validate(merged({}, known, dotted=True))
