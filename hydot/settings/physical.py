"""Settings of the tissue and of the instrument."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, model_validator

from hydot.errors import InputError
from hydot.settings.base import (
    MOST_MHZ,
    AsText,
    Count,
    NonNegative,
    Number,
    Positive,
    Section,
    Sources,
    Text,
    Vertices,
    WavelengthCount,
    key,
    number_if_it_is_one,
)

BACKGROUND = {"hbo2": 17.0, "hbr": 7.0, "water": 0.15, "lipid": 0.6}
TUMOUR = {"hbo2": 25.0, "hbr": 15.0, "water": 0.25, "lipid": 0.5}


CENTIMETRES = {"mm": 0.1, "cm": 1.0, "m": 100.0}
Unit = Literal["mm", "cm", "m"]
Unnamed = Annotated[str, AsText]  # a file's name, which a sheet of patients may give instead
MieLaw = Literal["physical", "as printed"]
TableUnit = Literal[
    "1/cm/M", "1/cm/mM", "1/cm/uM", "1/mm/M", "1/mm/mM", "1/mm/uM", "1/m", "1/cm", "1/mm"
]


class Dirichlet(Section):
    axis: Literal["x", "y", "z"] | None = key(None, "A plane: the coordinate that is constant")
    at: Literal["min", "max"] | Number | None = key(None, "And its value, in `mesh.unit`")
    tag: Text | None = key(None, "Or the surface triangles with this tag or physical name")

    @model_validator(mode="after")
    def _one_kind(self) -> "Dirichlet":
        if not (self.axis is None) == (self.at is None) == (self.tag is not None):
            raise ValueError("needs either `axis` and `at`, or `tag`")
        return self


class MeshSettings(Section):
    file: Text | None = key(
        None,
        "Tetrahedra, a label image or a closed surface; see [own-data.md](own-data.md#formats)",
    )
    unit: Unit | None = key(None, "Of a file (default mm) or of the slab (default cm)")
    shape: Literal["breast", "slab"] = key("breast", "Built in, where there is no file")
    vertices: Vertices = key(16_000, "Target vertex count of a built-in shape")
    semi_axes: tuple[Positive, Positive, Positive] = key((6, 8, 5), "Breast: of its ellipsoid, cm")
    thickness: Positive = key(5, "Breast: distance between the plates, cm")
    size: tuple[Positive, Positive, Positive] | None = key(
        None, "Slab: its corner opposite the origin; by default 10 × 10 × 5 cm"
    )
    element_size: Positive | None = key(
        None, "In `unit`. Slab: in place of `vertices`. Label image or surface: by default 3 mm"
    )
    dirichlet: list[Dirichlet] = key([], "Parts of the surface that are not Robin")
    tags: Text | None = key(None, "The file's cell array of tags, if it is not a usual one")
    check_size: bool = key(True, "Refuse a mesh under 2.2 or over 40 cm long")

    @property
    def length_unit(self) -> str:
        return self.unit or ("mm" if self.file else "cm")

    @property
    def is_to_be_meshed(self) -> bool:
        return (self.file or "").lower().endswith((".nii", ".nii.gz", ".stl"))

    @model_validator(mode="after")
    def _keys_fit_the_shape(self) -> "MeshSettings":
        of_slab = self.size or (self.element_size and not self.is_to_be_meshed)
        if of_slab and (self.file or self.shape != "slab"):
            raise ValueError(
                "size and element_size need `shape: slab` and no file; or for element_size, a "
                "NIfTI or STL file"
            )
        if not self.file and self.shape == "breast" and self.length_unit != "cm":
            raise ValueError("the built-in breast is in cm; give a `file`, or drop `unit`")
        return self

    @model_validator(mode="after")
    def _plates_touch(self) -> "MeshSettings":
        if self.thickness >= 2 * self.semi_axes[2]:
            raise ValueError("thickness must be below twice the third of semi_axes")
        return self


class OptodeSettings(Section):
    file: Text | None = key(None, "A table kind,id,x,y,z, or NIRFAST's, Toast++'s or Redbird's")
    unit: Unit | None = key(None, "Of that file and of `depth`; by default the mesh file's, or mm")
    links: Text | None = key(None, "A table source,detector of the pairs that are read")
    sources: Sources = key(4, "Built-in layout: sources on the top plate")
    width: Positive = key(4, "Side of the square whose cells the sources centre on, cm")
    centre: tuple[Number, Number] | None = key(
        None, "Of that square, cm; by default the middle of the plate"
    )
    detectors_a_side: Count = key(3, "Each source has this many squared below it", le=9)
    spacing: Positive = key(0.5, "Between those detectors, cm")
    depth: NonNegative | None = key(
        None, "How far inside optodes act; by default one transport length at mid-spectrum"
    )


class WavelengthRange(Section):
    start: Positive = key(600, "nm. `wavelengths` may also be a plain list. In a fit it selects")
    stop: Positive = key(1000, "nm")
    count: WavelengthCount = key(25, "Evenly spaced, both ends included")

    @model_validator(mode="after")
    def _ascending(self) -> "WavelengthRange":
        if self.count > 1 and self.start >= self.stop:
            raise ValueError("start must be below stop")
        return self


class Scattering(Section):
    prefactor: Positive = key(9.4, "Ψ: reduced scattering at 600 nm, 1/cm")
    power: Number = key(1.4, "b in μs′ = Ψ (λ / 600 nm)^−b", ge=0, le=4)
    mie_law: MieLaw = key(
        "physical", "For the paper's study. As the paper prints the law, μs′ is 1/Ψ at 600 nm"
    )


class Tumour(Section):
    concentrations: dict[str, NonNegative] = key({}, "In simulated tumours; the paper's by default")
    depth: Positive | None = key(None, "Of its centre below the sources, cm; by default midway")
    radius: Positive = key(0.8, "Of each of its three basis functions alone, cm")


class Chromophore(Section):
    file: Text = Field(description="A table wavelength_nm,absorption")
    unit: TableUnit = Field(description="Per M, mM or uM for a solute; else of the pure substance")
    log_base: Annotated[Literal["e", "10"], AsText] = Field(description="Of the table's values")
    column: Text | None = key(None, "The table's column, if it has several")


class Varying(Section):
    regions: dict[str, NonNegative] = key({}, "A value for each region tag of the mesh")
    field: Text | None = key(None, "Or a nodal field in the mesh file")
    file: Text | None = key(
        None, "Or a NIfTI image, or a file (text or .npy) with a value for each node"
    )
    between: tuple[NonNegative, NonNegative] | None = key(
        None, "The concentrations where that field is 0 and 1, if it is not one itself"
    )

    @model_validator(mode="after")
    def _one_kind(self) -> "Varying":
        if sum(map(bool, (self.regions, self.field, self.file))) != 1 or (
            self.regions and self.between
        ):
            raise ValueError("needs one of `regions`, `field` and `file`")
        return self


class Measurements(Section):
    file: Unnamed = key("", "With the lesion: a table, netCDF, SNIRF, .paa or .npz")
    reference: Text | None = key(None, "The same channels on the same body without it")
    dark: Annotated[
        Number | Annotated[str, Field(min_length=1)] | None, BeforeValidator(number_if_it_is_one)
    ] = key(
        None,
        "Counts with the light off: one number, or a file of the same channels. Else they are "
        "fitted",
    )
    values: Literal["intensity", "optical-density", "dB"] = key(
        "intensity", "Optical density is −log₁₀ of the light, and dB is 10 log₁₀"
    )
    saturation: Positive | None = key(
        None, "Readings at this or above are dropped; by default the greatest, if it is 2ⁿ − 1"
    )
    bin_nm: Positive | None = key(None, "Average a spectrometer's pixels in bins this wide")
    frequency_mhz: Positive | None = key(
        None, "Of modulated light, if the file does not say, as in NIRFAST's .paa", le=MOST_MHZ
    )
    phase_unit: Literal["deg", "rad"] | None = key(None, "In place of what the file says")
    phase_sign: Literal["delay", "advance"] = key("delay", "What a positive phase is in the file")


class Time(Section):
    stop_ps: Positive = key(5000, "The end of the last gate", ge=500, le=50_000)
    bin_ps: Positive = key(50, "The width of each gate", ge=1, le=500)
    response_ps: NonNegative = key(
        150, "The full width at half maximum of the instrument's response, a Gaussian", le=500
    )


class Calibration(Section):
    file: Unnamed = key("", "The same channels on a uniform phantom")
    optics: Text = Field(description="The phantom's table wavelength_nm,mua_per_cm,musp_per_cm")
    mesh: MeshSettings | None = key(
        None, "The phantom's, if it has another shape; keys as under `mesh`"
    )
    optodes: OptodeSettings | None = key(
        None, "On the phantom, if they sit elsewhere; keys as under `optodes`"
    )


class Sheet(Section):
    file: Text = Field(
        description="A table id,measurements; with any of reference, calibration, mesh, optodes "
        "and outline"
    )


class OpticsTable(Section):
    file: Text = Field(description="A table wavelength_nm,mua_per_cm,musp_per_cm")


class SimulatedLesion(Section):
    centre: tuple[Number, Number, Number] = Field(description="Of an ellipsoid for `readings`, cm")
    radii: tuple[Positive, Positive, Positive] = key((0.8, 0.8, 0.8), "Along x, y and z, cm")


class NodalMap(Section):
    file: Text | None = key(
        None, "A NIfTI image, or a file (text or .npy) with a value for each node"
    )
    field: Text | None = key(None, "Or a nodal field in the mesh file")

    @model_validator(mode="after")
    def _one_kind(self) -> "NodalMap":
        kinds = self.model_dump(exclude={"label"})
        if sum(x is not None for x in kinds.values()) != 1:
            raise ValueError(f"needs one of {', '.join(f'`{x}`' for x in kinds)}")
        return self


class Outline(NodalMap):
    region: Annotated[Text, AsText] | None = key(None, "Or a region of the mesh, by tag or name")
    label: Count | None = key(None, "The lesion's, in a NIfTI image that has several")


Spread = Annotated[Positive, Field(lt=0.99)]


class Spreads(Section):
    coarse: Spread | None = key(None, "Of the texture, as a share of the bulk; else from the data")
    fine: Spread | None = key(None, "The same, of the fine texture")
    patches: Positive | None = key(None, "The same, of the patches with edges")
    structure: Positive | None = key(None, "The same, between the structure's parts")


class Image(Section):
    prior: Literal["edge-preserving", "smooth", "structural"] = key(
        "edge-preserving", "`structural` adds the mesh's regions to the first"
    )
    structure: NodalMap | None = key(None, "A map such as glandularity, which guides any prior")
    spreads: Spreads = Spreads()


def check_concentration(name: str, largest: float, unit: str) -> None:
    """Refuse a fraction that was typed as a percentage."""
    if unit == "fraction" and largest > 1:
        raise InputError(
            f"{name}: {largest:g} is above 1; give a fraction ({largest / 100:g}), not a percentage"
        )
