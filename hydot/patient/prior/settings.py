"""Every assumption of a patient's fit: the keys under `priors`, with their sources.

A pair of numbers is a typical value and a standard deviation. That deviation is in the logarithm
of a positive quantity and in the logit of a fraction. A change is in those terms too.
"""

from typing import Annotated

from pydantic import Field

from hydot.settings.base import NonNegative, Number, Positive, Section, key

Normal = tuple[Number, NonNegative]
LogNormal = tuple[Positive, Positive]
Fraction = tuple[Annotated[Number, Field(gt=0, lt=1)], Positive]
Correlation = Annotated[Number, Field(gt=-1, lt=1)]
Sizes = tuple[NonNegative, NonNegative]
Error = tuple[NonNegative, Positive]


class Bulk(Section):
    hbo2: LogNormal = key(
        (14, 0.62), "The probed tissue's mean, µM. HbT is 9 to 45 (Pogue 2004; Taroni 2015)"
    )
    hbr: LogNormal = key((6.5, 0.66), "µM. SO₂ is 68 ± 8 % (Durduran 2002)")
    water: Fraction = key((0.2, 0.8), "11 to 40 % (Shah 2001 and 2004; Taroni 2015)")
    lipid: Fraction = key((0.62, 0.7), "35 to 73 % (the same)")
    prefactor: LogNormal = key((10, 0.5), "Of the scattering, 1/cm: 4 to 16 (Jacques 2013)")
    power: tuple[Number, Positive] = key((0.8, 0.5), "Of the same (Taroni 2015; Jacques 2013)")
    blood_correlation: Correlation = key(0.8, "Of HbO₂ and HbR, which gives that spread of SO₂")
    filling_correlation: Correlation = key(
        -0.88, "Of water and lipid, which add up to 0.83 ± 0.08. Used where scattering is fitted"
    )
    own_chromophore: LogNormal = key((0.005, 1.5), "Absorption by one that you add, 1/cm")


class OtherAbsorber(Section):
    absorption: tuple[Positive, NonNegative] = key(
        (0.006, 0.008), "At 800 nm: a plain mean and deviation in 1/cm. Our estimate, for collagen"
    )
    power: Number = key(1, "It falls as this power of the wavelength. Our estimate")


class Gland(Section):
    fat_thickness: LogNormal = key((0.96, 0.4), "Of the layer under the skin, cm (Yoon 1997)")
    core: Normal = key(
        (1, 0.7), "Change of water from that layer to the core: 0.5 and 1.7 in Mastanduno 2014"
    )
    blood: Normal = key(
        (0.35, 0.25), "Change of HbT for a unit change of water (Fang 2011; Mastanduno 2014)"
    )
    saturation: Normal = key((0, 0.2), "The same, of HbO₂ against HbR (Fang 2011)")
    lipid: Normal = key((-0.9, 0.3), "The same, of lipid, which the water displaces")
    scattering: Normal = key((0.05, 0.15), "The same. Fang 2011 and Park 2023 differ in its sign")
    other_absorber: Normal = key((0.5, 0.4), "The same. Collagen goes with gland (Taroni 2015)")


class ChestWall(Section):
    distance: LogNormal = key(
        (2.5, 0.5), "From the nearest optode, cm. It is often under 2 (Ardeshirpour and Zhu 2010)"
    )
    tilt: NonNegative = key(0.15, "Against the mesh's face, in radians. Our estimate")
    hbt: LogNormal = key((100, 0.5), "Of muscle, µM. Our estimate")
    so2: Annotated[Number, Field(ge=0, le=1)] = key(0.65, "The same")
    water: Annotated[Number, Field(ge=0, le=1)] = key(0.7, "The same")
    lipid: Annotated[Number, Field(ge=0, le=1)] = key(0.1, "The same")


class Heterogeneity(Section):
    lengths: tuple[Positive, Positive] = key((1.5, 0.6), "Of a coarse and a fine random field, cm")
    gland: Sizes = key((0.35, 0.3), "Each field's size: lobes of gland, as a change of water")
    blood: Sizes = key((0.1, 0.08), "Of blood alone. With gland's share, 20 % (Svensson 2005)")
    chromophore: Sizes = key((0.06, 0.05), "Of each other chromophore alone")
    scattering: Sizes = key((0.05, 0.04), "Of scattering alone: 5 to 12 % in all (Shah 2004)")
    spread: Positive = key(0.5, "How much each of those sizes differs between women")
    against_reference: Positive = key(0.15, "The share that is left against a reference")


class LesionContrast(Section):
    blood: tuple[Number, Positive] = key(
        (0.5, 0.55), "Change from the tissue around: cancers have twice its index (Cerussi 2006)"
    )
    water: tuple[Number, Positive] = key(
        (0.5, 1), "The same. That is diluted by the tissue around; MRS (Jagannathan 1998) gives 1.5"
    )
    lipid: tuple[Number, Positive] = key((-0.5, 1), "The same, with the other sign")
    scattering: tuple[Number, Positive] = key((0, 0.2), "The same (Choe 2009; Fang 2011)")
    blood_correlation: Correlation = key(0.7, "Of HbO₂ and HbR: SO₂ hardly differs (Tromberg 2005)")
    filling_correlation: Correlation = key(-0.5, "Of water and lipid")
    inclusion: Positive = key(1.5, "Spread of a chromophore that you add, or of a phantom's μa")
    inclusion_scattering: Positive = key(0.7, "And of a phantom's scattering")
    widening: Positive = key(
        2,
        "Of a lesion's intervals, as the fit leaves out fine heterogeneity and the mesh's error in "
        "the lesion. Set on patients from the prior, seeds 1000 to 1011. 1 switches it off",
    )
    outline: tuple[Positive, Positive] = key((0.1, 0.04), "Doubt in its place and radius, cm")
    wrong_outline: tuple[Positive, Positive] = key((0.3, 0.2), "The same, if the light refutes it")


class InstrumentErrors(Section):
    """No survey of instruments was found, so these are orders of magnitude."""

    drift: NonNegative = key(0.1, "Of the gain since the calibration. 0 switches any term off")
    melanin: NonNegative = key(0.2, "Light that the skin takes at 700 nm, falling as Jacques 1998")
    dark_level: NonNegative = key(0.2, "As a share of the faintest reading")
    boundary: NonNegative = key(0.3, "Relative, of the Robin term, which plates and skin change")
    path_length: NonNegative = key(0.05, "Of all paths alike, as from the body's thickness, cm")
    wavelength_gain: NonNegative = key(0.02, "Of each wavelength's gain")
    phase_drift: NonNegative = key(0.01, "Of each modulated wavelength's phase, in radians")
    spectra: NonNegative = key(
        0.03,
        "Relative error of the absorption spectra (Blaney 2021 leave 4 to 7 % unexplained)",
    )
    coupling: Error = key(
        (0.03, 0.7),
        "Of each optode's gain: a guess, which the data correct, and the most plausible",
    )
    coupling_spectrum: Error = key((0.005, 0.3), "Of that gain's change with the wavelength")
    position: Error = key((0.03, 0.5), "Of each optode, cm")
    pair: Error = key((0.003, 0.2), "Of each pair's gain, which is mostly the mesh's error")
    pair_spectrum: Error = key((0.002, 0.1), "Of the absorption along each pair's path")
    lesion_signal: Error = key((0.01, 0.5), "The mesh's relative error in a lesion's own signal")
    relative_noise: Error = key((0.003, 0.3), "Noise that is a share of the light")
    shot_noise: Error = key((0.003, 10), "Noise that grows as its root, at the median reading")
    read_noise: Error = key((0.001, 10), "Constant noise, at the median reading")
    outlier: Positive = key(5, "Standard deviations beyond which an optode or channel is set aside")


class Priors(Section):
    bulk: Bulk = Bulk()
    other_absorber: OtherAbsorber | None = key({}, "One that has no spectrum here; null for none")
    gland: Gland | None = key({}, "A core of gland under a layer of fat; null for none")
    chest_wall: ChestWall | None = key({}, "Behind a flat face with no optodes; null for none")
    heterogeneity: Heterogeneity = Heterogeneity()
    lesion: LesionContrast = LesionContrast()
    instrument: InstrumentErrors = InstrumentErrors()
