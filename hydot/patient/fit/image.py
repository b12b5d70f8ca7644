"""An image: the posterior of the tissue, under the model with no lesion in it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from hydot.arrays import Floats
from hydot.patient.estimates import concentrations
from hydot.patient.fit.converge import converge, fit_healthy, with_field
from hydot.patient.fit.patches import find_patches
from hydot.patient.fit.steps import Fit, InverseProblem

DRAWS = 100
ADDED = 0.3  # the first guess at the change in a patch or a given structure, in each direction


@dataclass(frozen=True)
class Map:
    value: Floats
    sd: Floats
    unit: str


def fit_image(
    problem: InverseProblem, edges: bool, structure: Floats | None, held: Mapping[str, float]
) -> Fit:
    """`structure` is (unknown, part), from 0 to 1. `held` fixes the size of a scale's fields."""
    fit = fit_healthy(problem, held)
    if structure is not None:
        fit = with_field(fit, "structure", structure, ADDED)
    if edges:
        patches = find_patches(fit)
        problem.report(f"{patches.shape[1]} patches with edges")
        fit = with_field(fit, "patches", patches, ADDED) if patches.size else fit
    return fit if fit.converged else converge(fit)


def image_maps(fit: Fit, rng: np.random.Generator) -> dict[str, Map]:
    """Each chromophore, HbT, SO₂ and the scattering; for a phantom, its mean μa and μs′."""
    covariance, prior = fit.covariance, replace(fit.linear.problem.prior, bounded=True)
    tissue, best, errors = (
        prior.tissue,
        covariance.weights(fit.centred),
        fit.weight_errors(rng, DRAWS),
    )
    # What the modes leave of a field is not seen, and keeps its prior: one more mode, pointwise.
    fine = prior.variations["fine"]
    directions = covariance.sizes["fine"].T @ fine.directions
    unseen = np.sqrt(np.maximum(1 - np.sum(fine.modes**2, axis=1), 0))

    def maps(error: Floats, doubt: float) -> dict[str, tuple[Floats, str]]:
        weights = {name: x + doubt * error[covariance.spans[name]] for name, x in best.items()}
        fields = prior.fields(weights)
        fields += doubt * np.outer(unseen, rng.standard_normal(len(directions)) @ directions)
        body = prior.whole(weights, (), fields)
        found = concentrations(tissue, body.concentrations)
        if tissue.is_phantom:
            found["mua"] = body.concentrations @ tissue.optics.extinction.mean(axis=0), "1/cm"
        scattering = tissue.scattering(body.bulk).mean() * np.exp(body.log_scattering)
        return found | {"musp": (scattering, "1/cm")}

    fitted = maps(errors[:, 0], 0)
    squares = dict.fromkeys(fitted, np.zeros(1))
    for error in errors.T:
        squares = {n: squares[n] + (x - fitted[n][0]) ** 2 for n, (x, _) in maps(error, 1).items()}
    return {
        name: Map(x, np.sqrt(squares[name] / DRAWS), unit) for name, (x, unit) in fitted.items()
    }


def relative_sensitivity(fit: Fit) -> Floats:
    """How much light passes each unknown, against the median of the probed tissue."""
    problem = fit.linear.problem
    density = fit.linear.jacobian.light.sensitivity / problem.forward.body.system.volumes
    probed = KDTree(problem.prior.points).query(problem.places)[1]
    return density / np.median(density[probed])
