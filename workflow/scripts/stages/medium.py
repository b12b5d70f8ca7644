"""The tissue's optics and its background."""

import numpy as np

from hydot.io import stored
from hydot.model.optics import Optics
from stages.job import Job


def optics(job: Job) -> None:
    """The planner has evaluated the spectra already, to refuse bad wavelengths before any job."""
    job.write(stored.optics_variables(Optics(**job.settings)))


def background(job: Job) -> None:
    values = np.array(job.settings["values"], dtype=float)[:, None]
    job.write({"concentrations": ("chromophore place", values, "µM or fraction")})
