"""Settings of a patient's fit, and of simulated cohorts."""

from typing import Annotated, Any

from pydantic import model_validator

from hydot.patient.prior.settings import Priors
from hydot.settings.base import Count, Distinct, NonNegative, Number, Positive, Section, key
from hydot.settings.lesion_size import LesionSize
from hydot.settings.scene import Settings

TEXTURE = 0.15


class SearchSettings(LesionSize):
    max_basis_functions: Count = key(5, "Nonlinear fit: the most lesions that it looks for", le=20)


class Detection(Section):
    false_alarm_probability: Number = key(
        0.002, "A lesion is reported only if healthy tissue scores as high less often", gt=0, lt=1
    )
    draws: Count = key(
        2000, "Simulated healthy recordings; the probability is resolved to 1 in so many", le=10**6
    )
    widening: tuple[Positive, NonNegative] = key(
        (1.1, 0.2),
        "A random factor on each of those, with the spread of its logarithm, since they are not "
        "fitted anew. Set on patients from the prior, seeds 1000 to 1029. [1, 0] switches it off",
    )

    @model_validator(mode="after")
    def _is_resolved(self) -> "Detection":
        if self.false_alarm_probability * (self.draws + 1) < 1:
            raise ValueError("false_alarm_probability is below 1 / draws; raise `draws`")
        return self


class Cohort(Section):
    patients: Count = key(4, "For each lesion volume, and as many with no lesion")
    volumes: Annotated[list[Positive], Distinct] = key([0.3, 1, 3, 8], "Of the lesions, cm³")
    contrast: Positive = key(2.2, "A lesion's HbT over its surroundings', in the median")
    texture: NonNegative = key(
        TEXTURE, f"Scales the prior's random fields; {TEXTURE} leaves them as they are"
    )
    noise: Positive = key(
        0.003, "Relative, at the median reading. Half its variance grows as the light falls"
    )
    coupling: NonNegative = key(0.05, "Each optode's relative spread between phantom and patient")
    misplacement: NonNegative = key(0.03, "Each optode's spread about its stated place, cm")
    grid: dict[str, Annotated[list[Any], Distinct]] = key(
        {}, "Dotted keys to sweep, each with its values"
    )


class PatientSettings(Settings):
    reconstruction: SearchSettings = SearchSettings()
    detection: Detection = Detection()
    priors: Priors = Priors()
    cohort: Cohort = Cohort()
