"""An image: the posterior of the tissue's heterogeneity, with no explicit lesion in the model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from hydot.arrays import Floats
from hydot.patient.estimates import concentrations
from hydot.patient.fit.converge import converge, fit_healthy, with_field
from hydot.patient.fit.patches import find_patches
from hydot.patient.fit.renewal import finished
from hydot.patient.fit.steps import Fit, InverseProblem

DRAWS = 100


@dataclass(frozen=True)
class Map:
    value: Floats
    sd: Floats
    unit: str


def fit_image(
    problem: InverseProblem, edges: bool, structure: Floats | None, held: Mapping[str, float]
) -> Fit:
    """Fit the image, with sharp-edged patches if `edges`.

    `structure` is an anatomical map of shape (node, region), with values from 0 to 1. `held` gives
    fixed standard deviations, by name, for the fields whose strength is not to be estimated.
    """
    fit = fit_healthy(problem, held)
    if structure is not None:
        fit = with_field(fit, "structure", structure, held.get("structure"))
    if edges:
        patches = find_patches(fit)
        problem.report(f"{patches.shape[1]} patches with edges")
        if "patches" in held:  # one SD for all, in place of each one's own
            patches /= patches.max(axis=0)
        if patches.size:
            fit = with_field(fit, "patches", patches, held.get("patches"))
    return finished(fit if fit.converged else converge(fit))


def image_maps(fit: Fit, rng: np.random.Generator) -> dict[str, Map]:
    """Each chromophore, HbT, SO₂ and the scattering; for a phantom, its mean μa and μs′."""
    covariance, prior = fit.covariance, replace(fit.linear.problem.prior, bounded=True)
    tissue, best, errors = (
        prior.tissue,
        covariance.weights(fit.centred),
        fit.weight_errors(rng, DRAWS),
    )
    # The data say nothing of the part of the fine field that its modes leave out. That part keeps
    # its prior variance, which is added point by point.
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
    """The probe's sensitivity at each node, relative to its median in the probed tissue."""
    problem = fit.linear.problem
    density = fit.linear.light.sensitivity / problem.forward.volumes.of_vertices
    probed = KDTree(problem.prior.points).query(problem.places)[1]
    return density / np.median(density[probed])
