"""Settings of a patient's fit, and of simulated cohorts."""

from typing import Annotated, Any

from pydantic import model_validator

from hydot.patient.prior.settings import Priors
from hydot.settings.base import Count, Distinct, NonNegative, Number, Positive, Section, key
from hydot.settings.lesion_size import LesionSize
from hydot.settings.scene import Settings

TEXTURE = 0.15


class SearchSettings(LesionSize):
    max_basis_functions: Count = key(
        5, "Largest number of separate lesions that the nonlinear fit looks for", le=20
    )


class Detection(Section):
    false_alarm_probability: Number = key(
        0.002,
        "Detection threshold. A lesion is reported only if the probability that healthy tissue "
        "would give so high a detection score is at most this",
        gt=0,
        lt=1,
    )
    draws: Count = key(
        2000,
        "Number of healthy recordings simulated to estimate the false-alarm probability. The "
        "smallest probability that can be resolved is about 1 / `draws`",
        le=10**6,
    )
    widening: tuple[Positive, NonNegative] = key(
        (1.1, 0.2),
        "The simulated healthy recordings are not fitted again, so each is scaled by a random "
        "log-normal factor to allow for that: [median, standard deviation of its logarithm]. "
        "Tuned on patients drawn from the prior, seeds 1000 to 1029. [1, 0] switches it off",
    )

    @model_validator(mode="after")
    def _is_resolved(self) -> "Detection":
        if self.false_alarm_probability * (self.draws + 1) < 1:
            raise ValueError("false_alarm_probability is below 1 / draws; raise `draws`")
        return self


class Cohort(Section):
    patients: Count = key(
        4,
        "Number of simulated patients for each lesion volume. As many again are simulated with "
        "no lesion",
    )
    volumes: Annotated[list[Positive], Distinct] = key(
        [0.3, 1, 3, 8], "Volumes of the simulated lesions, cm³"
    )
    contrast: Positive = key(
        2.2,
        "Median ratio of a simulated lesion's total haemoglobin (HbT) to that of the tissue "
        "around it",
    )
    texture: NonNegative = key(
        TEXTURE,
        f"Strength of the simulated tissue's heterogeneity. {TEXTURE} gives the prior's own "
        "(`priors.heterogeneity`), and other values scale it in proportion",
    )
    noise: Positive = key(
        0.003,
        "Relative standard deviation of the simulated noise at the median reading. Half of that "
        "variance is shot noise, which is relatively larger in fainter readings",
    )
    coupling: NonNegative = key(
        0.05,
        "Relative standard deviation of the change in each optode's coupling between the "
        "calibration phantom and the patient",
    )
    misplacement: NonNegative = key(
        0.03, "Standard deviation of each optode's true position about its stated one, cm"
    )
    grid: dict[str, Annotated[list[Any], Distinct]] = key(
        {}, "Settings to sweep: each dotted key, such as `cohort.noise`, with a list of its values"
    )


class PatientSettings(Settings):
    reconstruction: SearchSettings = SearchSettings()
    detection: Detection = Detection()
    priors: Priors = Priors()
    cohort: Cohort = Cohort()
