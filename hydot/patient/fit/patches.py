"""An edge-preserving prior: a few sharp-edged patches on top of the smooth heterogeneity.

Each candidate sphere has its own prior variance, chosen to maximise the evidence (Tipping and
Faul's sparse Bayesian learning), and most of these come out as zero. Spheres are ranked by
signal-to-noise ratio, so shallow ones are not favoured over deep ones.
"""

import numpy as np

from hydot.arrays import Floats
from hydot.geometry.places import CELL
from hydot.patient.fit.scan import Balls, ball_maps, usual_contrasts
from hydot.patient.fit.steps import Fit

RADII = np.array(
    [0.5, 0.8, 1.2]
)  # cm: the prior's lesion, and about one standard deviation each way
SHORTLIST = 600
MOST_CONTRAST = 2.0  # largest SD of a patch, as a multiple of a lesion's typical contrast
MOST_STEPS, LEAST_GAIN = 100, 0.05


def find_patches(fit: Fit) -> Floats:
    """The patches as (node, patch): each sphere times its SD, in units of the typical contrast."""
    problem = fit.linear.problem
    price = np.log(len(problem.places))
    centres, radii, variances = _choose(fit, problem.places, price)
    if len(centres):  # again, on a finer grid around those
        steps = CELL / 3 * (np.indices((5, 5, 5)).reshape(3, -1).T - 2)
        finer = np.unique((centres[:, None] + steps).reshape(-1, 3).round(6), axis=0)
        centres, radii, variances = _choose(fit, finer, price)
    if not len(centres):
        return np.empty((len(problem.prior.points), 0))
    return ball_maps(problem.prior.points, centres, radii).toarray() * np.sqrt(variances)


def _choose(fit: Fit, places: Floats, price: float) -> tuple[Floats, Floats, Floats]:
    """Centres, radii and variances of the spheres whose gain in evidence exceeds the penalty."""
    contrasts = usual_contrasts(fit)[0]
    balls = Balls.of(fit, places, RADII, contrasts[:1], contrasts[:0])
    scores = balls.roots @ balls.seen
    best = np.argsort(-(scores**2) / (MOST_CONTRAST**-2 + balls.strengths**2))[:SHORTLIST]
    gram = balls.roots[best] @ balls.roots[best].T
    variances = sparse_variances(gram, scores[best], MOST_CONTRAST**2, price)
    kept = best[variances > 0]
    return balls.centres[kept], balls.radii[kept], variances[variances > 0]


def sparse_variances(gram: Floats, moments: Floats, most: float, price: float) -> Floats:
    """The prior variances of the columns A that make data d most probable, given AᵀC⁻¹A and AᵀC⁻¹d.

    Each step changes the one that gains most. A column that is used costs `price` in log evidence.
    """
    variances = np.zeros(len(moments))
    for _ in range(MOST_STEPS):
        used = variances > 0
        shared = np.linalg.solve(gram[used][:, used] + np.diag(1 / variances[used]), gram[used])
        s = np.maximum(np.diag(gram) - np.sum(gram[used] * shared, axis=0), 1e-30)
        q = moments - moments[used] @ shared
        s, q = (x / np.maximum(1 - variances * s, 1e-12) for x in (s, q))  # with itself left out
        best = np.clip((q**2 - s) / s**2, 0, most)
        new, old = (
            (q**2 * v / (1 + v * s) - np.log1p(v * s)) / 2 - price * (v > 0)
            for v in (best, variances)
        )
        k = np.argmax(gains := np.maximum(new, 0) - old)
        if gains[k] < LEAST_GAIN:
            break
        variances[k] = best[k] * (new[k] > 0)
    return variances
