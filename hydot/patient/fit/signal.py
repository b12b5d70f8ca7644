"""The linearised signal of lesions, expanded in the few spatial patterns that the data resolve."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from hydot.arrays import Floats
from hydot.patient.fit.covariance import Signals
from hydot.patient.forward.derivatives import RoughLight, SiteJacobian
from hydot.patient.prior import shape
from hydot.patient.prior.breast import Composition
from hydot.patient.prior.lesion import Lesion
from hydot.patient.prior.tissue import Tissue

PATTERNS = 70  # for each lesion
MARGIN = 0.4  # cm around a lesion, into which it may move or grow before the next solve


def seen_patterns(jacobian: SiteJacobian, count: int) -> Floats:
    """An orthonormal basis (site, pattern) of the changes that the pairs see best."""
    bands, sites, pairs = jacobian.kernel.shape
    count = min(count, sites, pairs * min(bands, 2))
    mixing = np.random.default_rng(0).standard_normal((bands, pairs, count), np.float32)
    return np.linalg.qr(np.sum(jacobian.kernel @ mixing, axis=0, dtype=float))[0]


@dataclass(frozen=True)
class LesionSignal:
    """Lesions add `columns @ amounts(lesions)` to the log readings."""

    columns: Signals  # (pair, band, spectrum × pattern)
    tissue: Tissue
    points: Floats  # the vertices near the lesions
    healthy: Floats  # the concentrations at those, without the fields and the lesions
    present: Floats  # and with both, as linearised; then 1, for modulated light
    absorbing: Floats  # (pattern, point): from a change of concentration to its amounts
    bending: Floats  # (pattern, point): from a change of log μs′ to its effect through diffusion

    @classmethod
    def near(
        cls,
        lesions: Sequence[Lesion],
        light: RoughLight,
        tissue: Tissue,
        healthy: Composition,
        present: Composition,
    ) -> "LesionSignal":
        points = light.model.points
        near = np.unique(np.concatenate([x.support(points, MARGIN) for x in lesions]))
        jacobian = light.jacobian(near)
        patterns = seen_patterns(jacobian, PATTERNS * len(lesions))
        spectra = np.column_stack([light.absorbing(tissue.optics.extinction), light.diffusion])
        columns = jacobian.by_sites(patterns)[:, :, None] * spectra[..., None]
        if light.phases:  # scattering multiplies iω/v, as it does a chromophore
            rates = light.bands @ light.medium.rates
            delayed = jacobian.by_sites(rates[:, None, None] * patterns)
            columns = np.insert(columns, -1, delayed, axis=2)
        return cls(
            Signals(columns.reshape(*columns.shape[:2], -1)),
            tissue,
            points[near],
            healthy.concentrations[near],
            np.c_[present.concentrations[near], np.ones((len(near), bool(light.phases) * 1))],
            np.ascontiguousarray(patterns.T),
            patterns.T @ sp.csr_array(light.bending[near][:, near]),
        )

    def around(self, lesion: Lesion) -> Floats:
        """The concentrations of the tissue that a lesion lies in."""
        distance = np.linalg.norm(self.points - lesion.outline[:3], axis=1)
        return self.healthy[distance <= max(np.exp(lesion.outline[3]), distance.min())].mean(axis=0)

    def moved(self, lesions: Sequence[Lesion], step: Floats) -> list[Lesion]:
        parts = zip(lesions, np.split(step, len(lesions)), strict=True)
        return [x.moved(part, self.tissue, self.around(x)) for x, part in parts]

    def amounts(self, lesions: Sequence[Lesion], slopes: bool = False) -> Floats:
        """As (column, 1); then, with `slopes`, their derivatives by each lesion's z."""
        each = [self._amounts(lesion, slopes) for lesion in lesions]
        return np.hstack([sum(x[:, :1] for x in each), *(x[:, 1:] for x in each)])

    def _amounts(self, lesion: Lesion, slopes: bool) -> Floats:
        near, t = lesion.support(self.points), lesion.contrast[-1]
        evaluate = shape.indicator_and_slopes if slopes else shape.indicator
        chi = evaluate(lesion.outline, self.points[near], lesion.spacing)
        chi = chi.reshape(len(near), 1 + slopes * shape.COUNT)
        inside = self.tissue.changed(self.healthy[near], lesion.contrast[:-1])
        # Scattering multiplies the absorption that is there.
        changes, absorbing = t * self.present[near], self.absorbing[:, near]
        changes[:, : inside.shape[1]] += inside - self.healthy[near]
        bent = self.bending[:, near] @ chi
        amounts = np.vstack([*(absorbing @ (x[:, None] * chi) for x in changes.T), t * bent])
        if not slopes:
            return amounts
        by_contrast = np.zeros((len(changes.T) + 1, len(absorbing), len(lesion.contrast)))
        for k, slope in enumerate(self.tissue.slopes(inside).T):
            by_contrast[k, :, k] = absorbing @ (slope * chi[:, 0])
        by_contrast[:, :, -1] = [*(absorbing @ (self.present[near] * chi[:, :1])).T, bent[:, 0]]
        by_parameters = np.hstack([amounts[:, 1:], by_contrast.reshape(len(amounts), -1)])
        return np.hstack([amounts[:, :1], by_parameters @ lesion.prior.root])
