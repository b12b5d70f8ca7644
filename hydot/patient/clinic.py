"""Simulated patients: a breast drawn from the prior, perhaps a lesion, and an imperfect instrument.

Their light is solved with all of μa in κ, and with the optodes a little off their stated places.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hydot.arrays import Floats
from hydot.errors import InputError
from hydot.fem.loads import locate
from hydot.geometry.placement import Surface
from hydot.geometry.shapes import Ellipsoid
from hydot.patient.fit.steps import InverseProblem
from hydot.patient.forward.model import ForwardModel, as_columns
from hydot.patient.from_scene import background_light, breast_prior, problem_of, scene_tissue
from hydot.patient.instrument.recording import Recording
from hydot.patient.prior.breast import Composition
from hydot.patient.prior.tissue import Tissue
from hydot.patient.settings import TEXTURE, PatientSettings
from hydot.physics.medium import Medium
from hydot.physics.optics import reduced_scattering, tabulated_optics
from hydot.scene.channels import channel_dataset, channel_table
from hydot.scene.load import Scene
from hydot.scene.model import scene_model

CHROMOPHORES = ("hbo2", "hbr", "water", "lipid")
PHANTOM = 0.05, 11.0, 0.9  # its μa, and the prefactor and the power of its scattering
BLOOD_SPREAD = 0.15  # of the logarithm of a lesion's contrast in HbT


@dataclass(frozen=True)
class Patient:
    recording: Recording
    truth: dict[str, float]  # by the rows of lesion.csv, and of background.csv after `background_`
    points: Floats
    concentrations: Floats  # (chromophore, point)
    lesion: Ellipsoid | None
    phases: tuple[Floats, Floats]  # as read on the patient and on the phantom


class Clinic:
    """A probe on a body, with its calibration phantom."""

    def __init__(self, scene: Scene, settings: PatientSettings, threads: int = 1) -> None:
        require_usual_chromophores(scene)
        self.scene, self.settings, self.threads = scene, settings, threads
        self.tissue = scene_tissue(scene, settings)
        if self.tissue.maps is not None or settings.scattering_varies:
            raise InputError(
                "cohort: draws its own anatomy; give `background` and `scattering` as numbers"
            )
        self.forward = ForwardModel(scene_model(scene, settings, threads))
        self.prior = breast_prior(self.forward.volumes, self.forward.probe, self.tissue, True)
        self.ends, nm = scene.fibres, np.unique(scene.optics.wavelengths)
        absorption, scattering = np.full(len(nm), PHANTOM[0]), reduced_scattering(nm, *PHANTOM[1:])
        self.phantom_optics = pd.DataFrame(
            {"wavelength_nm": nm, "mua_per_cm": absorption, "musp_per_cm": scattering}
        )
        optics = tabulated_optics(nm, absorption, scattering, settings.refractive_index)
        optics = optics.on(scene.columns, settings.refractive_index)
        scattering = reduced_scattering(optics.wavelengths, *PHANTOM[1:])
        phantom = Tissue.phantom(optics, settings.priors, scattering)
        self.modelled, self.correction = background_light(self.forward, phantom)
        self.phantom = self._light(scene, phantom.medium(phantom.values, len(scene.mesh.points)))

    def problem(self, patient: Patient) -> InverseProblem:
        """The inverse problem that `reconstruct` would build from this patient's files."""
        recording, columns = patient.recording, self.scene.columns
        return problem_of(self.forward, self.tissue, recording, True, columns, self.correction)

    def patient(
        self, volume: float, rng: np.random.Generator, anatomy: Floats | None = None
    ) -> Patient:
        """Simulate a patient with a lesion of this volume in cm³, or with none if it is 0.

        `anatomy` (point, chromophore) replaces the prior's anatomy, as changes in log or logit.
        """
        cohort, prior = self.settings.cohort, self.prior
        prior = prior if anatomy is None else replace(prior, anatomy=None)
        prior, weights = prior.draw(rng, cohort.texture / TEXTURE)
        body, outside = prior.whole(weights, ()), prior.probed * (1 - prior.muscle(weights)[0])
        if anatomy is not None:
            changed = self.tissue.changed(body.concentrations, anatomy - prior.probed @ anatomy)
            body = replace(body, concentrations=changed)
        breast = body if anatomy is not None else prior.healthy(weights)
        truth: dict[str, float] = {}
        lesion = self._outline(volume, rng) if volume else None
        if lesion:
            chi = self.forward.volumes.shares(lesion)
            (body, truth), outside = self._with_lesion(body, chi, rng), outside * (1 - chi)
        outside /= outside.sum()
        background = _rows(outside @ breast.concentrations) | {
            "scattering_prefactor": body.bulk[-2] * outside @ np.exp(breast.log_scattering),
            "scattering_power": body.bulk[-1],
        }
        truth |= {f"background_{name}": value for name, value in background.items()}
        light = self._light(self._misplaced(rng), prior.medium(body))
        gains = rng.normal(0, cohort.coupling, self.ends.max() + 1)[self.ends].sum(axis=1)
        is_phase = self.scene.columns.is_phase
        (intensity, phases), (baseline, before) = (
            self._noisy(x, rng) for x in (light + np.outer(gains, ~is_phase), self.phantom)
        )
        recording = Recording(intensity, self.ends, baseline, self.modelled, phases=phases - before)
        return Patient(
            recording, truth, prior.points, body.concentrations.T, lesion, (phases, before)
        )

    def table(self, intensity: Floats, phases: Floats | float = 0.0) -> pd.DataFrame:
        """A recording's intensities and phases as a user's file has them."""
        values = intensity.copy()
        values[:, self.scene.columns.is_phase] = phases
        result = channel_dataset(self.scene, intensity=(values, "1"))
        return channel_table(result, "intensity")

    def _with_lesion(
        self, body: Composition, chi: Floats, rng: np.random.Generator
    ) -> tuple[Composition, dict[str, float]]:
        """Add a lesion. The config sets its HbT contrast, and the rest is drawn from the prior."""
        prior, weights = self.tissue.contrast_prior, chi * self.forward.volumes.of_vertices
        contrast = prior.mean + prior.root @ rng.standard_normal(len(prior.mean))
        contrast[:2] += (
            rng.normal(np.log(self.settings.cohort.contrast), BLOOD_SPREAD) - contrast[:2].mean()
        )
        added = self.tissue.changed(body.concentrations, contrast[:-1]) - body.concentrations
        size = weights.sum()
        truth = _rows(weights @ (body.concentrations + added) / size)
        truth |= dict(zip("xyz", weights @ self.prior.points / size, strict=True))
        truth |= {"volume": size, "hbt_excess": weights @ added[:, :2].sum(axis=1)}
        chi = self.forward.sharpened(chi, 2)
        return replace(
            body,
            concentrations=body.concentrations + chi[:, None] * added,
            log_scattering=body.log_scattering + chi * contrast[-1],
        ), truth | {"scattering_ratio": np.exp(contrast[-1])}

    def _light(self, scene: Scene, medium: Medium) -> Floats:
        """The true log amplitudes and phases."""
        true = ForwardModel(scene_model(scene, self.settings, self.threads, absorption_in_kappa=1))
        correction = true.correction(medium, true.rough_logarithms(medium))
        return as_columns(correction.logarithms, medium)

    def _misplaced(self, rng: np.random.Generator) -> Scene:
        """Each optode slides along the surface."""
        given, surface = self.scene.given, Surface(self.scene.mesh)
        normals = np.array([surface.nearest(x)[1] for x in given.positions])
        moves = rng.normal(0, self.settings.cohort.misplacement, normals.shape)
        moves -= normals * np.sum(moves * normals, axis=1, keepdims=True)
        return replace(self.scene, given=replace(given, positions=given.positions + moves))

    def _noisy(self, values: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Intensities and phases. A phase's noise in radians is its amplitude's, relative."""
        columns, log_light = self.scene.columns, values.copy()
        log_light[:, columns.is_phase] = values[:, columns.is_modulated_amplitude]
        sigma = self.settings.cohort.noise * np.sqrt(
            (1 + np.exp(np.nanmedian(log_light) - log_light)) / 2
        )
        noise = sigma * rng.standard_normal(sigma.shape)
        light = np.exp(log_light) * (1 + noise * ~columns.is_phase)
        return np.where(light > 0, light, np.nan), (values + noise)[:, columns.is_phase]

    def _outline(self, volume: float, rng: np.random.Generator) -> Ellipsoid:
        """A random lesion near the middle of some pair's path, inside the body if possible."""
        probe, logs = self.forward.probe, rng.normal(0, 0.2, (3, 1))
        radii = (volume * 3 / 4 / np.pi) ** (1 / 3) * np.exp(logs - logs.mean())
        axes = radii * np.linalg.qr(rng.standard_normal((3, 3)))[0]
        for _ in range(100):
            start, end = probe.positions[rng.choice(probe.pairs)]
            centre = start + rng.uniform(0.3, 0.7) * (end - start) + rng.normal(0, 0.3, 3)
            if (locate(self.scene.mesh, centre + 1.15 * np.vstack([axes, -axes]))[0] >= 0).all():
                return Ellipsoid(centre, axes)
        raise InputError(f"cohort.volumes: no lesion of {volume:g} cm³ fits between the optodes")


def require_usual_chromophores(scene: Scene) -> None:
    if scene.optics.chromophores != CHROMOPHORES:
        raise InputError(
            "cohort: simulates the four built-in chromophores; drop `chromophores` and `optics`"
        )


def _rows(values: Floats) -> dict[str, float]:
    total = values[0] + values[1]
    return dict(zip(CHROMOPHORES, values, strict=True)) | {"hbt": total, "so2": values[0] / total}
