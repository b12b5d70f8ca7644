"""What follows from the settings without a mesh: optics, concentrations and the built-in probe."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hydot.arrays import Floats
from hydot.errors import InputError
from hydot.formats.measurements.channels import check_nanometres
from hydot.formats.spectra import read_spectrum
from hydot.geometry.probe import Probe, plate_probe, source_grid
from hydot.physics.modulation import Columns
from hydot.physics.optics import Optics, reduced_scattering, tissue_optics
from hydot.physics.spectra import BUILT_IN, built_in_spectrum
from hydot.settings.physical import BACKGROUND, CENTIMETRES, TUMOUR, check_concentration
from hydot.settings.scene import Settings
from hydot.settings.validation import nearest

PLATE_MIDDLE = 0.4  # the default centre of the optodes, as a share of the breast's length


Law = tuple[float, float]  # the scattering's prefactor and power


def uniform_law(settings: Settings) -> Law:
    prefactor, power = settings.scattering.prefactor, settings.scattering.power
    assert isinstance(prefactor, float) and isinstance(power, float)
    return prefactor, power


def optics_of(settings: Settings, wavelengths: Floats, law: Law | None = None) -> Optics:
    """The optical coefficients at `wavelengths`. `law` is the mean of a scattering that varies."""
    check_nanometres("wavelengths", wavelengths)
    spectra = [
        built_in_spectrum(name) if isinstance(entry, str) else read_spectrum(name, entry)
        for name, entry in (dict.fromkeys(BUILT_IN, "built in") | settings.chromophores).items()
        if entry is not None
    ]
    if not spectra:
        raise InputError("chromophores: none is left")
    prefactor, power = law or uniform_law(settings)
    prefactor = prefactor if settings.scattering.mie_law == "physical" else 1 / prefactor
    return tissue_optics(spectra, wavelengths, prefactor, power, settings.refractive_index)


def simulated_columns(settings: Settings, wavelengths: Floats) -> Columns:
    modulated = settings.modulated_wavelengths or wavelengths
    each = settings.frequencies_mhz or [0.0]
    return Columns.of(
        *np.transpose([(nm, f) for f in each for nm in (modulated if f else wavelengths)])
    )


def background_of(settings: Settings, optics: Optics, fitted: bool = False) -> dict[str, Any]:
    """Each chromophore's background concentration. If it is `fitted`, an added one may lack it."""
    defaults = dict.fromkeys(optics.chromophores if fitted else (), 0.0) | BACKGROUND
    return _concentrations("background", settings.background, defaults, optics)


def tumour_of(settings: Settings, optics: Optics) -> dict[str, Any]:
    """Each chromophore's concentration in a simulated tumour; an added one has no contrast."""
    defaults = {name: x for name, x in settings.background.items() if isinstance(x, float)} | TUMOUR
    return _concentrations(
        "tumour.concentrations", settings.tumour.concentrations, defaults, optics
    )


def _concentrations(
    section: str, given: Mapping[str, Any], defaults: Mapping[str, Any], optics: Optics
) -> dict[str, Any]:
    for name in given:
        if name not in optics.chromophores:
            if name in BUILT_IN:
                raise InputError(f"{section}.{name}: `chromophores` removes it; remove it here too")
            hint = nearest(name, optics.chromophores)
            raise InputError(f"{section}.{name}: unknown chromophore; {hint}")
    values = {}
    for name, unit in zip(optics.chromophores, optics.units, strict=True):
        values[name] = given.get(name, defaults.get(name))
        if values[name] is None:
            raise InputError(f"{section}.{name}: is missing; give it in {unit}")
        if isinstance(values[name], float):
            check_concentration(f"{section}.{name}", values[name], unit)
    return values


def optode_unit(settings: Settings) -> str:
    """As given; else that of the mesh file; else mm for any file and cm for the built-in layout."""
    from_files = settings.optodes.file or settings.measurements
    mesh_unit = settings.mesh.length_unit if settings.mesh.file else None
    return settings.optodes.unit or mesh_unit or ("mm" if from_files else "cm")


def given_depth(settings: Settings) -> float | None:
    """`optodes.depth`, in cm."""
    depth = settings.optodes.depth
    return None if depth is None else depth * CENTIMETRES[optode_unit(settings)]


def optode_depth(settings: Settings, wavelengths: Floats, law: Law | None = None) -> float:
    """One depth for all wavelengths, in cm, under either reading of the Mie law."""
    if (depth := given_depth(settings)) is not None:
        return depth
    middle = (wavelengths[:1] + wavelengths[-1:]) / 2
    return float(1 / reduced_scattering(middle, *(law or uniform_law(settings)))[0])


def built_in_probe(settings: Settings, depth: float) -> Probe:
    """The paper's layout, checked against the plates."""
    mesh, layout = settings.mesh, settings.optodes
    if 2 * depth >= mesh.thickness:
        raise InputError(f"optodes.depth: {depth:.3g} cm is half of mesh.thickness or more")
    a, b, c = mesh.semi_axes
    sources = source_grid(layout.sources, layout.width) + (layout.centre or (0, PLATE_MIDDLE * b))
    probe = plate_probe(
        sources, layout.detectors_a_side, layout.spacing, mesh.thickness - depth, depth
    )
    x, y, _ = probe.positions.T
    off = ((x / a) ** 2 + (y / b) ** 2 + (mesh.thickness / 2 / c) ** 2 >= 1) | (y <= 0)
    if off.any():
        raise InputError(
            f"optodes: the one at x = {x[off][0]:.3g}, y = {y[off][0]:.3g} cm is off the plate; "
            "lessen optodes.width or optodes.spacing, or move optodes.centre"
        )
    return probe


def tumour_centre(settings: Settings, probe: Probe) -> Floats:
    """Midway between the sources and the detectors, or `tumour.depth` below the top plate."""
    centre = probe.positions[probe.pairs].mean(axis=(0, 1))
    depth, thickness = settings.tumour.depth, settings.mesh.thickness
    if depth is not None and depth >= thickness:
        raise InputError(f"tumour.depth: {depth:g} cm is not between plates {thickness:g} cm apart")
    return centre if depth is None else np.r_[centre[:2], thickness - depth]
