"""The keys that describe a set-up, whichever study uses it, and the checks that span them."""

import re
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, model_validator

from hydot.arrays import Floats
from hydot.settings.base import (
    BY_FORM,
    MAPPING,
    MOST_MHZ,
    MOST_WAVELENGTHS,
    PLAIN,
    Distinct,
    FileName,
    NonNegative,
    Number,
    Positive,
    Section,
    Whole,
    key,
)
from hydot.settings.numerical import Compression, Solver
from hydot.settings.physical import (
    Calibration,
    Chromophore,
    Image,
    Measurements,
    MeshSettings,
    OpticsTable,
    OptodeSettings,
    Outline,
    Scattering,
    Sheet,
    SimulatedLesion,
    Time,
    Tumour,
    Varying,
    WavelengthRange,
)

Listed = Annotated[list[Positive], Field(max_length=MOST_WAVELENGTHS), Distinct]
Wavelengths = Annotated[Annotated[WavelengthRange, MAPPING] | Annotated[Listed, PLAIN], BY_FORM]
Frequencies = Annotated[list[Annotated[NonNegative, Field(le=MOST_MHZ)]], Distinct]
Concentration = Annotated[Annotated[Varying, MAPPING] | Annotated[NonNegative, PLAIN], BY_FORM]
RESERVED = ("hbt", "so2", "volume", "x", "y", "z", "l2")  # other rows and columns of the results


class Settings(Section):
    """The body, the probe, the tissue, the measurements and the solvers."""

    name: FileName = key("quick", "Results go to `results/NAME/`")
    seed: Whole = key(0, "The first seed")
    mesh: MeshSettings = MeshSettings()
    optodes: OptodeSettings = OptodeSettings()
    wavelengths: Wavelengths = WavelengthRange()
    frequencies_mhz: Frequencies | None = key(
        None, "Of modulated light in `readings` and `cohort`; 0 is continuous. In a fit it selects"
    )
    modulated_wavelengths: Listed | None = key(
        None, "Those that are simulated at frequencies above 0, nm; by default `wavelengths`"
    )
    time: Time | None = key(None, "For `readings`: time-resolved curves and their moments too")
    background: dict[str, Concentration] = key(
        {},
        "Concentrations in µM or as fractions. The paper's by default; with no reference, fitted",
    )
    chromophores: dict[FileName, Chromophore | None] = key(
        {}, "Tables that add to the four built in, or replace one; null removes one"
    )
    measurements: Measurements | None = key(None, "For `reconstruct`")
    patients: Sheet | None = key(None, "For `reconstruct`, `image` and `check`: many patients")
    calibration: Calibration | None = key(None, "For `reconstruct`, in place of a reference")
    optics: OpticsTable | None = key(
        None, "Of a solid phantom, in place of `background` and `scattering`"
    )
    outline: Outline | None = key(None, "For `reconstruct`: 1 inside a lesion that MRI shows")
    image: Image = Image()
    lesion: SimulatedLesion | None = key(None, "For `readings`; it has `tumour.concentrations`")
    scattering: Scattering = Scattering()
    refractive_index: Number = key(1.37, "Of the tissue, against air", ge=1, le=2)
    absorption_in_kappa: Number = key(
        0.5,
        "α in κ = 1/3(μs′ + α μa), for `readings` and a patient's fit",
        ge=0,
        le=1,
    )
    tumour: Tumour = Tumour()
    model: Literal["born", "nonlinear"] | None = key(
        None, "By default nonlinear for `reconstruct`, and born for sweeps"
    )
    solver: Solver = Solver()
    compression: Compression = Compression()

    @model_validator(mode="after")
    def _name_is_free(self) -> "Settings":
        if self.name.lower() == "published":
            raise ValueError("name: `published` is the folder of the committed results")
        if re.search(r"<\w+>", self.name):
            raise ValueError("name: Snakemake takes a word within < > for a variable; drop those")
        for name in set(self.chromophores) & set(RESERVED):
            raise ValueError(f"chromophores.{name}: that name is taken in the results; use another")
        for name in ("measurements", "calibration"):
            if (section := getattr(self, name)) and not (section.file or self.patients):
                raise ValueError(f"{name}.file: is missing")
        if self.calibration and self.measurements and self.measurements.reference:
            raise ValueError("calibration: give either that or measurements.reference, not both")
        for name in ("background", "scattering", "chromophores") if self.optics else ():
            if name in self.model_fields_set:
                raise ValueError(f"{name}: `optics` takes its place; drop one of the two")
        if (
            self.model == "born"
            and self.measurements
            and (self.optics or not self.measurements.reference)
        ):
            raise ValueError(
                "model: `born` needs measurements.reference and chromophores; drop `model`"
            )
        if self.scattering.mie_law != "physical" and self.is_user_case:
            raise ValueError("scattering.mie_law: `as printed` is for the built-in phantom only")
        if self.is_modulated and (self.model == "born" or self.solver.method == "recycled-gmres"):
            raise ValueError(
                "frequencies_mhz, time: `model: born` and `solver.method: recycled-gmres` take "
                "continuous light only"
            )
        if self.model == "born" and self.outline:
            raise ValueError("outline: `model: born` cannot hold one; drop one of the two")
        return self

    @property
    def is_modulated(self) -> bool:
        return bool(self.time or any(self.frequencies_mhz or ()))

    @property
    def is_user_case(self) -> bool:
        """Whether it describes a user's own set-up, and not the paper's phantom."""
        mesh, varying = self.mesh, any(isinstance(x, Varying) for x in self.background.values())
        geometry = mesh.file or mesh.dirichlet or mesh.shape != "breast"
        return bool(
            geometry
            or varying
            or self.optodes.file
            or self.optodes.links
            or self.measurements
            or self.patients
            or self.optics
            or self.is_modulated
        )

    def wavelength_values(self) -> Floats:
        """In nm, ascending."""
        given = self.wavelengths
        if isinstance(given, WavelengthRange):
            return np.linspace(given.start, given.stop, given.count)
        return np.sort(given)
