"""`model: born` on a user's data: the Born matrix, a known background and an ideal instrument."""

from dataclasses import replace

import numpy as np
import xarray as xr

from hydot.arrays import Floats
from hydot.born.compression import compress_born
from hydot.geometry.places import candidate_places
from hydot.paper.fit.born_fit import BornFit, allow_model_error, compactness, fit_born
from hydot.paper.fit.levelset import indicator
from hydot.paper.fit.misfit import Misfit, physical_prior
from hydot.paper.fit.noise import LEAST, LEAST_SIDE, white_level
from hydot.paper.fit.start import is_detected, place_gains
from hydot.paper.fit.uncertainty import describe_lesion
from hydot.paper.settings import PaperSettings
from hydot.patient import estimates
from hydot.patient.prior.settings import Priors
from hydot.patient.prior.tissue import Tissue
from hydot.physics.optics import inseparable_pairs
from hydot.physics.setup import Setup
from hydot.scene.load import Scene
from hydot.scene.model import plain_setup, solver_options
from hydot.scene.results import estimate_variables, lesion_dataset, optode_variables
from hydot.solvers import solve_fields
from hydot.solvers.problem import readings

POOR_FIT = 4.0  # χ² a channel


def born_lesion(scene: Scene, settings: PaperSettings, threads: int) -> xr.Dataset:
    """Laid out as the nonlinear fit's result. What this model does not estimate is NaN."""
    assert scene.ratios and scene.law
    (case, order), optics = plain_setup(scene), scene.optics
    system, data = case.problem.family.system, scene.ratios.values[order]
    sigma = None if scene.ratios.sigma is None else scene.ratios.sigma[order]
    fit, misfit = _born(case, scene, settings, data, sigma, threads)
    count, options = len(fit.shape), settings.reconstruction
    precision = compactness(count, options.median_radius, options) if count else np.empty((0, 0))
    rows, probability = describe_lesion(
        fit, misfit, precision, optics, case.background, system.volumes
    )
    tissue = Tissue.of(
        optics, Priors(), case.background, scene.law, np.zeros(len(optics.units) + 2, bool)
    )
    background = estimates.background_estimates(tissue, tissue.values[None])
    spectrum = {name: np.full((3, len(optics.wavelengths)), np.nan) for name in ("mua", "musp")}
    spectrum["mua"][0] = optics.extinction @ [row.value for row in rows[: len(optics.units)]]
    nodal = np.zeros((2, len(scene.mesh.points)))
    nodal[0, system.vertices] = indicator(fit.shape, system.points).dense(len(probability))
    nodal[1, system.vertices] = probability
    result = lesion_dataset(scene, rows, background, spectrum, *nodal)
    result = result.assign(estimate_variables("each_", [])).assign(
        optode_variables(scene, "not checked", np.nan)
    )

    unused = int(np.sum(np.isfinite(data) & (misfit.weights == 0)))
    fitted = np.where(misfit.weights > 0, fit.predicted, np.nan)[np.argsort(order)]
    result["fitted_log_ratio"] = ("pair", "wavelength_nm"), fitted, {"units": "1"}
    return result.assign_attrs(
        detected=int(count > 0),
        model="born",
        stop=fit.reason,
        chi_square=fit.chi_square,
        noise="estimated" if sigma is None else "given",
        basis_functions=count,
        channels_used=int(np.count_nonzero(misfit.weights)),
        channels_dropped=scene.ratios.dropped + unused,
        log_bayes_factor=np.nan,
        explained=int(fit.chi_square <= POOR_FIT),
        warnings="\n".join([*scene.warnings, *_warnings(scene, fit, misfit, unused)]),
    )


def _born(
    case: Setup,
    scene: Scene,
    settings: PaperSettings,
    data: Floats,
    sigma: Floats | None,
    threads: int,
) -> tuple[BornFit, Misfit]:
    """The paper's method, on the measured ratios times the model's own incident readings."""
    problem, optics, how = case.problem, scene.optics, settings.compression
    fields = solve_fields(problem, **solver_options(settings, threads))
    incident = readings(fields, problem.loads, problem.probe.pairs)
    operator = compress_born(
        problem, fields, how.tolerance, how.method, how.equilibrate, settings.seed, threads
    )
    read = np.isfinite(data) & (incident > 0)
    change = np.where(read, np.expm1(data), 0.0)
    # With so few pairs or wavelengths, only a fit's residual tells the noise from the signal.
    blind = sigma is None and min(read.shape) < LEAST_SIDE
    level = sigma if sigma is not None else LEAST if blind else white_level(change, read)
    noise = np.where(read, level, np.inf) * np.abs(incident)
    points, prior = problem.family.system.points, physical_prior(case.background, optics.units)
    misfit = Misfit(operator, points, optics.extinction, change * incident, 1 / noise, prior)
    options = settings.reconstruction

    gains = place_gains(
        misfit,
        candidate_places(points, problem.probe),
        options.start_radius or options.median_radius,
    )
    if not is_detected(misfit, gains, 1.0):
        chi_square = float(misfit.target @ misfit.target / read.sum())
        chi_square = min(chi_square, 1.0) if blind else chi_square  # all of the data is noise
        return BornFit(
            np.empty((0, 5)), 0 * prior.spread, 0 * change, chi_square, 0, "no lesion detected"
        ), misfit
    misfit = allow_model_error(misfit, settings.experiments.three.model_error_db)
    rng = np.random.default_rng(settings.seed)
    fit = fit_born(misfit, problem.probe, np.sqrt(read.sum()), options, rng)
    if blind and fit.chi_square > 1:
        misfit = replace(misfit, weights=misfit.weights / np.sqrt(fit.chi_square))
        fit = fit_born(misfit, problem.probe, np.sqrt(read.sum()), options, rng)
    return replace(fit, predicted=np.log(np.maximum(1 + fit.predicted / incident, 1e-6))), misfit


def _warnings(scene: Scene, fit: BornFit, misfit: Misfit, unused: int) -> list[str]:
    found = [
        f"these wavelengths cannot separate {a} from {b}, so their values depend largely "
        "on the prior"
        for a, b in inseparable_pairs(scene.optics)
    ]
    if unused:
        found.append(
            f"{unused} channels dropped, where the model's reading is negative; refine the mesh"
        )
    if len(fit.shape) and np.sum(misfit.weights.any(axis=1)) < 8:
        found.append(
            "so few pairs of source and detector cannot determine a lesion's position and "
            "size, so these depend largely on the prior"
        )
    if fit.chi_square > POOR_FIT:
        found.append(
            f"χ² is {fit.chi_square:.3g} per channel, so the model's error exceeds the noise; "
            "check the background, the scattering and the mesh. The intervals may be too narrow"
        )
    if fit.reason == "iteration limit":
        found.append("the fit has not converged: it stopped at its iteration limit")
    return found
