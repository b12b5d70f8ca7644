"""The tissue that a config gives: its μa and μs′, by wavelength and by place."""

from dataclasses import dataclass

import numpy as np

from hydot.arrays import Floats, Ints
from hydot.errors import InputError
from hydot.formats.meshes.background import TissueMap, region_map, tissue_map
from hydot.formats.meshes.load import LabelledMesh
from hydot.formats.spectra import read_optics_table
from hydot.geometry.mesh import Domain
from hydot.physics.optics import MIE_REFERENCE_NM
from hydot.settings.physical import OpticsTable, Scattering

Terms = list[tuple[Floats, TissueMap]]  # a sum of spectra (column,), each times a map


@dataclass(frozen=True)
class GivenTissue:
    """In 1/cm, for each column of the readings."""

    absorption: Terms
    log_scattering: Terms

    @classmethod
    def uniform(cls, absorption: Floats, scattering: Floats) -> "GivenTissue":
        everywhere = TissueMap(np.ones(1))
        return cls([(absorption, everywhere)], [(np.log(scattering), everywhere)])

    @property
    def regions(self) -> Ints | None:
        """A label for each element, such that the tissue jumps only where the label does."""
        maps = [x.values for _, x in self.absorption + self.log_scattering if x.by_element]
        return np.unique(np.column_stack(maps), axis=0, return_inverse=True)[1] if maps else None

    def at_nodes(self, vertices: Ints, of_cells: Ints) -> tuple[Floats, Floats]:
        """μa and μs′ as (column, 1 or node), for nodes that tell the `regions` apart."""
        absorption, log_scattering = (
            _sum([(spectrum, x.at_nodes(vertices, of_cells)) for spectrum, x in terms])
            for terms in (self.absorption, self.log_scattering)
        )
        return absorption, np.exp(log_scattering)

    def means(self, domain: Domain) -> tuple[Floats, Floats]:
        """The mean μa and the geometric mean μs′ over the vertices, each as (column,)."""
        absorption, log_scattering = (
            _sum([(spectrum, x.at_vertices(domain).mean(keepdims=True)) for spectrum, x in terms])
            for terms in (self.absorption, self.log_scattering)
        )
        return absorption[:, 0], np.exp(log_scattering[:, 0])

    def scattering_map(self, domain: Domain) -> Floats | None:
        """At each vertex, log μs′ less its mean, averaged over the columns. None if uniform."""
        terms = [(x.mean(keepdims=True), y.at_vertices(domain)) for x, y in self.log_scattering]
        (values,) = _sum(terms)
        return values - values.mean() if np.ptp(values) else None


def scattering_terms(law: Scattering, nm: Floats, part: LabelledMesh) -> Terms:
    """log μs′ = log Ψ − b log(λ / 600 nm)."""
    prefactor = _logarithm(
        "scattering.prefactor", tissue_map("scattering.prefactor", law.prefactor, part)
    )
    power = tissue_map("scattering.power", law.power, part)
    if power.values.max() > 4:
        raise InputError(f"scattering.power: must be at most 4, and reaches {power.values.max():g}")
    return [(np.ones(len(nm)), prefactor), (-np.log(nm / MIE_REFERENCE_NM), power)]


def tabulated_tissue(optics: OpticsTable, nm: Floats, part: LabelledMesh) -> GivenTissue:
    if optics.file:
        return GivenTissue.uniform(*read_optics_table(optics.file, nm))
    if optics.mua_per_cm is not None and optics.musp_per_cm is not None:
        absorption = tissue_map("optics.mua_per_cm", optics.mua_per_cm, part)
        scattering = tissue_map("optics.musp_per_cm", optics.musp_per_cm, part)
        flat = np.ones(len(nm))
        return GivenTissue(
            [(flat, absorption)], [(flat, _logarithm("optics.musp_per_cm", scattering))]
        )
    files = sorted({entry.file for entry in optics.regions.values()})
    numbers = {tag: files.index(entry.file) for tag, entry in optics.regions.items()}
    which, tissue = region_map("optics.regions", numbers, part), GivenTissue([], [])
    for number, path in enumerate(files):
        inside = TissueMap(1.0 * (which.values == number), which.by_element)
        mua, musp = read_optics_table(path, nm)
        tissue.absorption.append((mua, inside))
        tissue.log_scattering.append((np.log(musp), inside))
    return tissue


def _logarithm(key: str, given: TissueMap) -> TissueMap:
    if given.values.min() <= 0:
        raise InputError(f"{key}: must be above 0 everywhere")
    return TissueMap(np.log(given.values), given.by_element)


def _sum(terms: list[tuple[Floats, Floats]]) -> Floats:
    spectra, maps = zip(*terms, strict=True)
    return np.column_stack(spectra) @ np.array(np.broadcast_arrays(*maps))
