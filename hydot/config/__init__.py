"""The whole configuration: both studies' settings and the benchmarks', as one checked model."""

from collections.abc import Mapping
from typing import Any

from hydot.paper.settings import BornSettings, PaperSettings
from hydot.patient.settings import PatientSettings, SearchSettings
from hydot.settings.base import Count, Section, Sources, Vertices, WavelengthCount, key
from hydot.settings.validation import checked, merged


class Reconstruction(SearchSettings, BornSettings):
    pass


class Bench(Section):
    peers: bool = key(True, "Time PARDISO, redbirdpy and PyAMG too; PARDISO also gives the error")
    commands: bool = key(True, "Time whole commands too: `operator`, `reconstruct` and `image`")
    repeats: Count = key(2, "Runs of each baseline. hydot runs before and after each", le=100)
    wavelengths: WavelengthCount = key(100, "For the benchmarks of fields")
    largest_sources: Sources = key(25, "Number of sources in the paper's largest case")
    largest_wavelengths: WavelengthCount = key(81, "Its wavelengths")
    more_vertices: Vertices = key(500_000, "Vertices in the tenfold benchmark")
    more_sources: Sources = key(40, "Number of sources in the tenfold benchmark")
    extreme_sources: Sources = key(100, "Of the paper's extreme case, whose probe is run too")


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
