"""A leaf of the tree: one source's rows, compressed."""

from dataclasses import replace

import numpy as np

from hydot.arrays import Floats, Ints
from hydot.born.rows import BornEntries, born_block
from hydot.born.skeleton import pair_skeleton
from hydot.lowrank.cross import partial_cross
from hydot.lowrank.factors import LowRank
from hydot.lowrank.gram import STRIP
from hydot.lowrank.recursive import Compressor
from hydot.solvers.problem import Fields

SKELETON_SHARE = 0.3  # of the leaf's tolerance
LEAST_SKELETON_TOLERANCE = 1e-11


def row_scale(incident: Floats, equilibrate: bool) -> Floats:
    """What rows are divided by before they are compressed: their incident reading, or 1."""
    return np.abs(incident) if equilibrate else np.ones_like(incident)


def compress_leaf(
    fields: Fields,
    pairs: Ints,
    volumes: Floats,
    scale: Floats,
    compressor: Compressor,
    rng: np.random.Generator,
) -> LowRank:
    """Factors of one source's rows, each divided by `scale` (pair, wavelength).

    `gram` forms each pair's skeleton rows, `cross` those that it asks for, and the others all.
    """
    if compressor.method == "cross":
        matrix = BornEntries(fields, pairs, volumes, scale)
        return replace(
            partial_cross(matrix, compressor.step_tolerance, rng), entries=matrix.evaluated
        )
    tolerance = SKELETON_SHARE * compressor.step_tolerance
    if compressor.method != "gram" or tolerance < LEAST_SKELETON_TOLERANCE:
        return compressor.leaf(born_block(fields, pairs, volumes, scale), rng)
    source = fields[pairs[0, 0]]
    skeletons = [pair_skeleton(source, fields[d], volumes, tolerance, rng) for d in pairs[:, 1]]
    edges = np.cumsum([0, *(len(skeleton.wavelengths) for skeleton in skeletons)])
    bases, triangles = zip(
        *(np.linalg.qr(x.mixing / scale[k, :, None]) for k, x in enumerate(skeletons)), strict=True
    )
    block = np.empty((edges[-1], len(volumes)))
    for start in range(0, len(volumes), STRIP):  # so that the temporaries stay in cache
        columns = slice(start, start + STRIP)
        weighted = source.basis[:, columns] * -volumes[columns]
        for k, (skeleton, R) in enumerate(zip(skeletons, triangles, strict=True)):
            detector = fields[pairs[k, 1]]
            rows = detector.coefficients[skeleton.wavelengths] @ detector.basis[:, columns].astype(
                float
            )
            rows *= source.coefficients[skeleton.wavelengths] @ weighted
            np.matmul(R, rows, out=block[edges[k] : edges[k + 1], columns])
    inner = compressor.leaf(block, rng, spent=SKELETON_SHARE)
    parts = np.split(inner.U, edges[1:-1])
    U = np.vstack([Q @ part for Q, part in zip(bases, parts, strict=True)])
    return replace(inner, U=U)
