"""What an instrument read, and how it is compared with the model's light."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydot.arrays import Bools, Floats, Ints

MOST_BANDS = 25


@dataclass(frozen=True)
class Recording:
    """Intensities as (pair, wavelength), with NaN where there is none.

    `baseline` is the same channels on a reference or a calibration phantom, and `modelled` is the
    model's log readings of that object. With modulated light the last columns stand for phases:
    they repeat its amplitudes, and `phases` has the delays, less the baseline's.
    """

    intensity: Floats
    ends: Ints  # (pair, 2): a number for each optode, so that no source has a detector's
    baseline: Floats | None = None
    modelled: Floats | float = 0.0
    variance: Floats | None = None  # of the logarithm of their ratio, if it is given
    same_body: bool = False  # whether the baseline is this body without its lesion
    dark_is_known: bool = False
    phases: Floats | None = None
    # whether phases are measured from the laser pulse, as a time-resolved instrument's can be
    is_timed: bool = False

    def log_readings(self, dark: Floats | float = 0.0) -> Floats:
        """Calibrated log readings, with the optodes' gains still in. `dark` may vary by column."""
        divisor = 1.0 if self.baseline is None else self.baseline - dark
        values = np.log((self.intensity - dark) / divisor)
        if self.phases is not None and self.phases.size:
            values[:, -self.phases.shape[1] :] = self.phases
        return values + self.modelled

    def by_dark_level(self, predicted: Floats, dark: Floats) -> Floats:
        """The change of the log readings with the dark level.

        It is taken at the `predicted` log readings, since the measured ones would make noise of it.
        """
        divisor = 1.0 if self.baseline is None else self.baseline - dark
        column = np.exp(self.modelled - predicted) / divisor
        return column if self.baseline is None else column - 1 / divisor

    def faintest(self, chosen: Bools) -> float:
        """The smallest intensity in the chosen columns, or 0 if none is chosen."""
        read = [x[:, chosen] for x in (self.intensity, self.baseline) if x is not None]
        return float(np.nanmin(read)) if chosen.any() else 0.0

    @cached_property
    def fibres(self) -> Floats:
        """(pair, optode): 1 where a pair uses an optode."""
        return (self.ends[..., None] == np.arange(self.ends.max() + 1)).sum(axis=1).astype(float)


def wavelength_bands(absorption: Floats) -> Floats:
    """A matrix (band, wavelength) that averages neighbouring wavelengths into bands.

    `absorption` is (wavelength, chromophore), and bands are narrow where it changes fast. Residuals
    are averaged, not readings, so this adds no model error; and the rest of the fit costs the same
    for any number of wavelengths.
    """
    if len(absorption) <= MOST_BANDS:
        return np.eye(len(absorption))
    total = absorption.sum(axis=1)[1:] + 1e-100
    steps = np.abs(np.diff(absorption, axis=0)).sum(axis=1) / total
    along = np.r_[0, np.cumsum(steps + steps.mean() + 1e-100)]
    band = np.minimum(along / along[-1] * MOST_BANDS, MOST_BANDS - 1).astype(int)
    members = np.unique(band)[:, None] == band
    return members / members.sum(axis=1, keepdims=True)


def band_means(values: Floats, read: Bools, bands: Floats, power: int = 1) -> Floats:
    """Band averages over the measured channels. With `power` 2, variances of such averages."""
    return np.where(read, values, 0) @ bands.T**power / np.maximum(read @ bands.T, 1e-50) ** power
