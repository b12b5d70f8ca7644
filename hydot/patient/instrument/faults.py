"""Find faulty optodes and outlying channels, which Gaussian errors cannot describe."""

from dataclasses import dataclass, replace

import numpy as np

from hydot.arrays import Bools, Floats
from hydot.patient.fit.covariance import Covariance
from hydot.patient.instrument.recording import Recording

UNREAD = 1e8  # the variance of a channel that is not read
LEAST_NOISE = 2e-5  # of a log reading: the solver resolves no less
LEAST_FAULT = 0.02  # a smaller change of coupling is no fault
FREED = 100.0  # a faulty optode's gain gets a prior SD this many times the others'
NOISY = 3.0  # an optode is noisy if its residuals are this many times the median optode's


@dataclass(frozen=True)
class Faults:
    """The faults found. Optodes are identified by their index in `Recording.ends`."""

    coupling: Floats | None = None  # each fibre's log gain against the others
    uncoupled: tuple[int, ...] = ()  # their gains are fitted freely
    noisy: tuple[int, ...] = ()  # their channels are dropped
    outliers: Bools | bool = False  # (pair, band)

    def noisy_pairs(self, recording: Recording) -> Bools:
        return np.isin(recording.ends, self.noisy).sum(axis=1) > 0

    def widened(self, recording: Recording) -> dict[str, Floats]:
        """Factors on the prior SD of each optode's gain, which free the gains of faulty optodes."""
        factors = np.where(np.isin(np.arange(recording.ends.max() + 1), self.uncoupled), FREED, 1.0)
        return {"coupling": factors, "coupling_spectrum": np.repeat(np.sqrt(factors), 2)}


def find_faults(
    recording: Recording, covariance: Covariance, data: Floats, old: Faults, outlier: float
) -> Faults:
    """Update the faults. Channels are judged afresh each time; a dropped optode stays dropped."""
    variance = covariance.white - covariance.floor + LEAST_NOISE**2
    residual = covariance.explain(data[..., None])[0].reshape(data.shape)
    residual = np.where(old.outliers, covariance.residual(data) / np.sqrt(variance), residual)
    read = (covariance.white < UNREAD) | old.outliers
    counts = read.sum(axis=1) @ recording.fibres
    # Mean absolute residuals, which are robust to a few outliers
    scatter = (
        np.minimum(np.abs(residual) * read, 10).sum(axis=1)
        @ recording.fibres
        / np.maximum(counts, 1)
    )
    usual = np.median(scatter[counts > 0])
    noisy = np.flatnonzero((scatter > NOISY * usual) & (counts > 2 * outlier) & (scatter > 1))
    faults = Faults(
        None,
        (),
        tuple(sorted({*old.noisy, *noisy.tolist()})),
        read & (np.abs(residual) > outlier),
    )
    if "coupling" not in covariance.spans:
        return faults
    # Each fibre's gain and its variance as the data alone give them: the prior is taken back out.
    span = covariance.spans["coupling"]
    prior = covariance.scale[span] ** 2
    posterior = np.sum(
        covariance.spread_of(np.eye(len(prior), len(covariance.scale), span.start)) ** 2, axis=1
    )
    informed = np.maximum(1 - posterior / prior, 1e-9)
    gains = covariance.weights(data)["coupling"] / informed
    gains -= np.median(gains[counts > 0])
    spread = 1.48 * np.median(np.abs(gains[counts > 0]))
    limit = outlier * np.sqrt(spread**2 + posterior / informed)
    far = np.flatnonzero((np.abs(gains) > np.maximum(limit, LEAST_FAULT)) & (counts > 0))
    return replace(faults, coupling=gains, uncoupled=tuple(far.tolist()))
