"""Settings of the tissue and of the instrument."""

from pydantic import model_validator

from hydot.settings.base import (
    Count,
    NonNegative,
    Number,
    Positive,
    Section,
    Sources,
    Vertices,
    WavelengthCount,
    key,
)

BACKGROUND = {"hbo2": 17.0, "hbr": 7.0, "water": 0.15, "lipid": 0.6}
TUMOUR = {"hbo2": 25.0, "hbr": 15.0, "water": 0.25, "lipid": 0.5}


class MeshSettings(Section):
    vertices: Vertices = key(16_000, "Target vertex count of a built-in shape")
    semi_axes: tuple[Positive, Positive, Positive] = key((6, 8, 5), "Of the breast's ellipsoid, cm")
    thickness: Positive = key(5, "Distance between the plates, cm")

    @model_validator(mode="after")
    def _plates_touch(self) -> "MeshSettings":
        if self.thickness >= 2 * self.semi_axes[2]:
            raise ValueError("thickness must be below twice the third of semi_axes")
        return self


class OptodeSettings(Section):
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
    start: Positive = key(600, "nm. `wavelengths` may also be a plain list")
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


class Tumour(Section):
    concentrations: dict[str, NonNegative] = key({}, "In simulated tumours; the paper's by default")
    depth: Positive | None = key(None, "Of its centre below the sources, cm; by default midway")
    radius: Positive = key(0.8, "Of each of its three basis functions alone, cm")
