"""Whether measured phases grow with distance as a delay must."""

import numpy as np

from hydot.arrays import Floats, Ints
from hydot.errors import InputError
from hydot.physics.gains import without_gains

FACTORS = np.geomspace(0.25, 4, 25)  # of the usual tissue's delay for each cm
# The other conventions, as factors on the phases
MISTAKES = {
    -1.0: "fall with distance, where a delay grows; change measurements.phase_sign",
    180 / np.pi: "hardly grow with distance, and look like radians; set measurements.phase_unit",
    -180 / np.pi: "look like radians and fall with distance; set measurements.phase_unit and "
    "measurements.phase_sign",
}
DOUBTFUL = 0.25  # a misfit, as a share of the delay that the probe can see


def check_phases(phases: Floats, slopes: Floats, distances: Floats, ends: Ints, path: str) -> None:
    """Refuse phases (pair, column) that make sense only with another sign or unit.

    `slopes` are typical delays in radians per cm. Each optode may have any phase offset. If each
    channel has its own offset, no convention fits, and nothing can be checked.
    """
    phases, slopes = phases[:, :3], slopes[:3]
    read, delays = np.isfinite(phases), np.outer(distances, slopes)
    if (seen := np.linalg.norm(without_gains(delays, read, ends))) < 1e-3 * slopes.mean():
        return

    def misfit(factor: float) -> float:
        left = (without_gains(factor * phases - x * delays, read, ends, True) for x in FACTORS)
        return float(
            min(np.linalg.norm(x) / (k * seen) for x, k in zip(left, FACTORS, strict=True))
        )

    if (given := misfit(1.0)) > DOUBTFUL:
        for factor, cause in MISTAKES.items():
            if misfit(factor) < min(given, 1) / 3:
                raise InputError(f"{path}: its phases {cause}")
