"""The whole configuration, and the checks that span its sections."""

from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from hydot.arrays import Floats
from hydot.settings.base import (
    MOST_WAVELENGTHS,
    Distinct,
    FileName,
    NonNegative,
    Number,
    Positive,
    Section,
    Whole,
    key,
)
from hydot.settings.numerical import Compression, Reconstruction, Solver
from hydot.settings.physical import (
    MeshSettings,
    OptodeSettings,
    Scattering,
    Tumour,
    WavelengthRange,
)
from hydot.settings.studies import (
    AccuracyStudy,
    Bench,
    CompressionStudy,
    Experiments,
    ForwardTable,
    Sweep,
    WavelengthStudy,
)


def _form(value: Any) -> str:
    return "<mapping>" if isinstance(value, dict | Section) else "<plain>"


Wavelengths = Annotated[
    Annotated[WavelengthRange, Tag("<mapping>")]
    | Annotated[list[Positive], Field(max_length=MOST_WAVELENGTHS), Distinct, Tag("<plain>")],
    Discriminator(_form),
]


class Settings(Section):
    """Every key that a config file may hold."""

    name: FileName = key("quick", "Results go to `results/NAME/`")
    seed: Whole = key(0, "The first seed")
    mesh: MeshSettings = MeshSettings()
    optodes: OptodeSettings = OptodeSettings()
    wavelengths: Wavelengths = WavelengthRange()
    background: dict[str, NonNegative] = key(
        {}, "Concentrations in µM or as fractions; the paper's by default"
    )
    scattering: Scattering = Scattering()
    refractive_index: Number = key(1.37, "Of the tissue, against air", ge=1, le=2)
    tumour: Tumour = Tumour()
    solver: Solver = Solver()
    compression: Compression = Compression()
    reconstruction: Reconstruction = Reconstruction()
    experiments: Experiments = key({}, "")
    forward_table: ForwardTable = ForwardTable()
    compression_study: CompressionStudy = CompressionStudy()
    accuracy_study: AccuracyStudy = AccuracyStudy()
    wavelength_study: WavelengthStudy = WavelengthStudy()
    bench: Bench = Bench()
    sweeps: dict[FileName, Sweep] = key({}, "Each sweep under its name")

    @model_validator(mode="after")
    def _name_is_free(self) -> "Settings":
        if self.name.lower() == "published":
            raise ValueError("name: `published` is the folder of the committed results")
        return self

    def wavelength_values(self) -> Floats:
        """In nm, ascending."""
        given = self.wavelengths
        if isinstance(given, WavelengthRange):
            return np.linspace(given.start, given.stop, given.count)
        return np.sort(given)
