"""Simulated patients: a breast drawn from the prior, perhaps a lesion, and an imperfect instrument.

They are solved on another and finer mesh than the fit's, and with all of μa in κ.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import scipy.sparse as sp

from hydot.arrays import Floats
from hydot.errors import InputError
from hydot.fem.body import discretise
from hydot.fem.loads import locate
from hydot.geometry.mesh import Domain, refined
from hydot.geometry.placement import Surface
from hydot.geometry.shapes import Ellipsoid
from hydot.geometry.slab import slab_mesh
from hydot.patient.fit.steps import InverseProblem
from hydot.patient.from_scene import TOLERANCE, breast_prior, log_readings, problem_of, scene_tissue
from hydot.patient.instrument.recording import Recording
from hydot.patient.prior.breast import Composition
from hydot.patient.prior.tissue import Tissue
from hydot.patient.settings import TEXTURE, PatientSettings
from hydot.physics.forward import ForwardModel
from hydot.physics.mesh_error import matched
from hydot.physics.optics import reduced_scattering, tabulated_optics
from hydot.scene.channels import channel_dataset, channel_table
from hydot.scene.load import Scene
from hydot.scene.readings import forward_model

CHROMOPHORES = ("hbo2", "hbr", "water", "lipid")
FINER = 1.45  # a slab's elements are smaller by this factor; any other mesh's are cut in eight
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
        self.forward, self.order = forward_model(scene, settings, threads)
        body = discretise(_finer(scene.mesh, settings), self.forward.body.probe)
        # A slab's finer mesh is coarser than the one on which the fit's own error was measured.
        body = matched(body, self.forward.body, self.forward.robin, threads)
        self.fine = replace(self.forward, body=body, alpha=1.0)
        self.tissue = scene_tissue(scene, settings, self.forward.body)
        if self.tissue.maps is not None:
            raise InputError("cohort: draws its own anatomy; give each `background` as one number")
        self.prior = breast_prior(body, self.tissue, scene.mesh)
        self.ends, nm = scene.fibres[self.order], np.unique(scene.optics.wavelengths)
        absorption, scattering = np.full(len(nm), PHANTOM[0]), reduced_scattering(nm, *PHANTOM[1:])
        self.phantom_optics = pd.DataFrame(
            {"wavelength_nm": nm, "mua_per_cm": absorption, "musp_per_cm": scattering}
        )
        optics = tabulated_optics(nm, absorption, scattering, settings.refractive_index)
        optics = optics.on(scene.columns, settings.refractive_index)
        scattering = reduced_scattering(optics.wavelengths, *PHANTOM[1:])
        phantom = Tissue.phantom(optics, settings.priors, scattering)
        self.modelled = log_readings(self.forward, phantom, threads)
        self.phantom = log_readings(self.fine, phantom, threads)

    def problem(self, patient: Patient) -> InverseProblem:
        """The inverse problem that `reconstruct` would build from this patient's files."""
        return problem_of(
            self.forward,
            self.tissue,
            patient.recording,
            self.scene.mesh,
            self.threads,
            self.scene.columns,
        )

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
            chi = lesion.indicator(prior.points)
            (body, truth), outside = self._with_lesion(body, chi, rng), outside * (1 - chi)
        outside /= outside.sum()
        background = _rows(outside @ breast.concentrations) | {
            "scattering_prefactor": body.bulk[-2] * outside @ np.exp(breast.log_scattering),
            "scattering_power": body.bulk[-1],
        }
        truth |= {f"background_{name}": value for name, value in background.items()}
        light = self._misplaced(rng).log_readings(
            prior.medium(body), tolerance=TOLERANCE, threads=self.threads
        )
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
        result = channel_dataset(self.scene, intensity=(values[np.argsort(self.order)], "1"))
        return channel_table(result, "intensity")

    def _with_lesion(
        self, body: Composition, chi: Floats, rng: np.random.Generator
    ) -> tuple[Composition, dict[str, float]]:
        """Add a lesion. The config sets its HbT contrast, and the rest is drawn from the prior."""
        prior, weights = self.tissue.contrast_prior, chi * self.fine.body.system.volumes
        contrast = prior.mean + prior.root @ rng.standard_normal(len(prior.mean))
        contrast[:2] += (
            rng.normal(np.log(self.settings.cohort.contrast), BLOOD_SPREAD) - contrast[:2].mean()
        )
        added = self.tissue.changed(body.concentrations, contrast[:-1]) - body.concentrations
        size = weights.sum()
        truth = _rows(weights @ (body.concentrations + added) / size)
        truth |= dict(zip("xyz", weights @ self.prior.points / size, strict=True))
        truth |= {"volume": size, "hbt_excess": weights @ added[:, :2].sum(axis=1)}
        return replace(
            body,
            concentrations=body.concentrations + chi[:, None] * added,
            log_scattering=body.log_scattering + chi * contrast[-1],
        ), truth | {"scattering_ratio": np.exp(contrast[-1])}

    def _misplaced(self, rng: np.random.Generator) -> ForwardModel:
        """Each optode slides along the surface."""
        body, surface = self.fine.body, Surface(self.scene.mesh)
        normals = np.array([surface.nearest(x)[1] for x in body.probe.positions])
        moves = rng.normal(0, self.settings.cohort.misplacement, normals.shape)
        moves -= normals * np.sum(moves * normals, axis=1, keepdims=True)
        mixing = sp.block_diag(list(moves[:, None]), "csr")
        return replace(
            self.fine, body=replace(body, loads=sp.csr_array(body.loads + mixing @ body.slopes))
        )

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
        probe, logs = self.fine.body.probe, rng.normal(0, 0.2, (3, 1))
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


def _finer(mesh: Domain, settings: PatientSettings) -> Domain:
    if not settings.mesh.file and settings.mesh.shape == "slab" and not mesh.dirichlet.any():
        size = mesh.points.max(axis=0)
        return slab_mesh(size, (size.prod() / len(mesh.tetrahedra) * 6) ** (1 / 3) / FINER)
    return refined(mesh)
