"""Diagnostics of a fit: its residuals, the state of each optode, and warnings."""

import numpy as np
import xarray as xr

from hydot.arrays import Ints
from hydot.patient.fit.checks import DARK_LEVEL, attenuation_error, evident_dark_level, unexplained
from hydot.patient.fit.steps import Fit
from hydot.patient.forward.model import as_columns
from hydot.patient.instrument.faults import UNREAD
from hydot.physics.optics import inseparable_pairs
from hydot.scene.channels import channel_dataset
from hydot.scene.load import Scene
from hydot.scene.results import optode_variables

FEW_PAIRS = 8
# vertex spacing just above the coarsest at which the 95 % intervals were found to be reliable
COARSEST_CM = 0.37


def diagnosed(result: xr.Dataset, scene: Scene, fit: Fit, notes: list[str]) -> xr.Dataset:
    """Add the fitted readings, the optodes' states and the warnings to `result`."""
    assert scene.ratios is not None
    linear, converged = fit.linear, fit.converged
    bands, recording = linear.problem.bands, linear.problem.instrument.recording
    read = linear.read & ((fit.covariance.white < UNREAD) @ bands > 0)
    # A channel's unexplained part is its wavelength band's residual, plus its own departure from
    # the band's mean.
    residual = fit.covariance.residual(fit.centred) - linear.banded(linear.misfit)
    left = np.where(read, linear.misfit + residual @ (bands > 0), np.nan)
    fitted = scene.ratios.values - left
    result = result.assign(channel_dataset(scene, fitted_log_ratio=(fitted, "1")).data_vars)

    fibres = np.unique(scene.ends)
    result, faults = _with_optodes(result, scene, fit, fibres)
    reasons = unexplained(fit)
    warnings = [
        f"the model does not explain the data: {'; '.join(reasons)}. Do not rely on the estimates"
    ] * bool(reasons)
    warnings += [*scene.warnings, *notes, *faults, *_doubts(fit)]
    warnings += ["the fit has not converged: it stopped at its iteration limit"] * (not converged)
    rough = as_columns(linear.light.logarithms, linear.light.medium)
    if unused := int(np.sum(np.isfinite(recording.intensity) & np.isnan(rough))):
        warnings.append(
            f"{unused} channels dropped, where the mesh is too coarse to steer the fit; refine it"
        )
    return result.assign_attrs(
        explained=int(not reasons),
        stop="iteration limit" if not converged else "stagnation" if reasons else "discrepancy",
        chi_square=fit.chi_square,
        noise="estimated" if recording.variance is None else "given",
        dark_level=linear.dark,
        baseline="phantom" if scene.calibration else "reference" * recording.same_body,
        channels_used=int(read.sum()),
        channels_dropped=scene.ratios.dropped
        + int(np.isfinite(scene.ratios.values).sum() - read.sum()),
        warnings="\n".join(warnings),
    )


def _with_optodes(
    result: xr.Dataset, scene: Scene, fit: Fit, fibres: Ints
) -> tuple[xr.Dataset, list[str]]:
    """Add each optode's state and relative gain. Also returns a warning for each faulty one."""
    faults, given = fit.state.faults, scene.given
    gains = np.full(len(given.positions), np.nan)
    gains[fibres] = np.nan if faults.coupling is None else np.exp(faults.coupling)
    state, warnings = np.full(len(gains), "unused", dtype=object), []
    state[fibres] = (
        "good" if fit.linear.problem.instrument.recording.baseline is not None else "gain fitted"
    )
    for k in fibres[list(faults.uncoupled)]:
        state[k] = "coupling changed"
        warnings.append(
            f"{given.label(k)} reads {gains[k]:.2f} times what the other optodes predict, "
            "so its coupling has probably changed; its gain is fitted separately"
        )
    for k in fibres[list(faults.noisy)]:
        state[k] = "noisy"
        warnings.append(
            f"{given.label(k)} is far noisier than the others; its channels are dropped"
        )
    return result.assign(optode_variables(scene, state, gains)), warnings


def _doubts(fit: Fit) -> list[str]:
    problem = fit.linear.problem
    tissue, recording = problem.prior.tissue, problem.instrument.recording
    found = [
        f"these wavelengths cannot separate {a} from {b}, so their values depend largely "
        "on the prior"
        for a, b in ([] if tissue.is_phantom else inseparable_pairs(tissue.optics))
    ]
    if len(recording.ends) < FEW_PAIRS:
        found.append(
            "so few pairs of source and detector cannot determine a lesion's position and "
            "size, so these depend largely on the prior"
        )
    if (spacing := max((x.spacing for x in fit.state.lesions), default=0)) > COARSEST_CM:
        found.append(
            f"the vertices around the lesion are {10 * spacing:.1f} mm apart, so its volume and "
            "concentrations may lie outside their intervals; refine the mesh to 3 mm"
        )
    if recording.baseline is None and not recording.is_timed:
        modulated = problem.instrument.columns.mhz.any()
        scale = (
            "; and the data determine only the product of absorption and scattering, so "
            "their separate values come from the prior"
            * bool(tissue.free[-2] and tissue.free[:-2].any() and not modulated)
        )
        found.append(
            "with no reference and no calibration, each optode's gain is fitted at each "
            "wavelength. So a change directly under an optode cannot be told from its "
            f"gain, and is not seen{scale}"
        )
    if dark := evident_dark_level(fit):
        found.append(DARK_LEVEL.format(dark))
    if not tissue.free.all() and (
        error := attenuation_error(problem, fit.linear.body.bulk, fit.linear.dark)
    ):
        key = "`optics`" if tissue.is_phantom else "`background` and `scattering`"
        found.append(
            f"the data contradict the {key} given: at {error[0]:.0f} nm the light decays "
            f"as if μa·μs′ were {error[1]:.2g} times the given value. The lesion's "
            "estimated size and contrast will be wrong as a result"
        )
    return found
