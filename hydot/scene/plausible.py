"""Checks for physically implausible input. Each message names the key and the likely cause."""

import numpy as np
from scipy.spatial import KDTree

from hydot.arrays import Floats, Ints
from hydot.errors import InputError
from hydot.formats.notes import note
from hydot.formats.optodes import SNAP, Optodes
from hydot.geometry.mesh import Domain
from hydot.geometry.placement import Surface
from hydot.physics.optics import Optics
from hydot.settings.scene import Settings

SMALL_PROBE = 1.5  # cm between its farthest pair
SAME_PLACE = 0.01  # cm
BLOOD = (0.5, 1000.0)  # µM of HbO₂ and HbR together
SCATTERING = (1.5, 100.0)  # μs′, 1/cm
MOST_FILLING, MOST_NOISE = 1.05, 1.0


def check_probe(given: Optodes, pairs: Ints, mesh: Domain, settings: Settings) -> None:
    """Check for a wrong unit (a tiny probe that fits the body when scaled), and for duplicates."""
    ends = pairs + np.array([0, len(given.sources)])
    widest = np.linalg.norm(np.subtract(*given.positions[ends.T]), axis=1).max()
    if widest < SMALL_PROBE:
        surface, said = Surface(mesh), f"its farthest pair is only {10 * widest:.2g} mm apart"
        for factor in (10, 100, 1000):
            places = factor * given.positions[np.unique(ends)]
            if all(np.linalg.norm(surface.nearest(x)[0] - x) <= SNAP for x in places):
                said = f"{given.origin}: {said}, and {factor} times as large it fits the body"
                if settings.optodes.unit is None:
                    raise InputError(f"{said}; give optodes.unit")
                note(f"{said}; check optodes.unit")
                break
    for used in map(np.unique, ends.T):
        twins = sorted(KDTree(given.positions[used]).query_pairs(SAME_PLACE))
        for pair in twins[:3]:
            first, second = (given.label(int(used[k])) for k in pair)
            note(f"{given.origin}: {first} and {second} are at one place; check their positions")


def note_tissue(optics: Optics, background: Floats, settings: Settings) -> None:
    """Warn of implausible concentrations or scattering in the config."""
    means = dict(zip(optics.chromophores, background.mean(axis=1), strict=True))
    for name in {"hbo2", "hbr"} & set(settings.background) - set(settings.chromophores):
        if 0 < means[name] < BLOOD[0] or means[name] > BLOOD[1]:
            unit = "M" if means[name] < 5e-4 else "mM" if means[name] < 1 else "nM"
            note(f"background.{name}: {means[name]:g} µM is unlike any tissue; is it in {unit}?")
    if {"water", "lipid"} <= set(means) and means["water"] + means["lipid"] > MOST_FILLING:
        note(
            f"background: water and lipid add up to {means['water'] + means['lipid']:.3g}; they "
            "are fractions of one volume"
        )


def note_scattering(name: str, value: float) -> None:
    if not SCATTERING[0] <= value <= SCATTERING[1]:
        cause = "in 1/mm" if value < SCATTERING[0] else "in 1/m, or μs and not μs′"
        note(f"{name}: a μs′ of {value:g} per cm is unlike any tissue; is it {cause}?")


def note_noise(sigma: Floats | None, path: str) -> None:
    if (
        sigma is not None
        and np.isfinite(sigma).any()
        and (usual := np.nanmedian(sigma)) > MOST_NOISE
    ):
        note(
            f"{path}: its sigma is typically {usual:.0%} of the reading. It must be in the "
            "intensity's unit; if it is a percentage, head it `sigma (%)`"
        )
