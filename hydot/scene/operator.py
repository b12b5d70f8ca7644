"""A scene's Born operator: the derivative of its readings by μa, compressed."""

import numpy as np

from hydot.arrays import Floats, Ints
from hydot.born.compression import BornCompression
from hydot.born.labelled import LabelledBorn
from hydot.born.leaf import row_scale
from hydot.born.operator import BornOperator
from hydot.lowrank.factors import LowRank
from hydot.lowrank.recursive import Compressor, compress_tree, node_rng
from hydot.lowrank.tree import Node, bisection_tree
from hydot.model.jacobian import Jacobian
from hydot.model.solution import Solution
from hydot.scene.load import Scene
from hydot.scene.model import plain_setup, scene_model, solver_options
from hydot.settings.scene import Settings
from hydot.solvers import solve_fields
from hydot.solvers.problem import readings

LEAF_BYTES = 1e9  # for the fields and the rows of the wavelengths that make up one leaf


def scene_operator(scene: Scene, settings: Settings, threads: int) -> LabelledBorn:
    """At the scene's background."""
    is_papers = settings.elements == "linear" and not settings.absorption_in_kappa
    is_papers &= scene.depth is not None and scene.tissue.scattering_map(scene.mesh) is None
    operator, incident, pairs, vertices = (_by_source if is_papers else _by_wavelength)(
        scene, settings, threads
    )
    ids = np.array(scene.given.sources)[pairs[:, 0]], np.array(scene.given.detectors)[pairs[:, 1]]
    points = scene.mesh.points[vertices]
    return LabelledBorn(
        operator, np.column_stack(ids), scene.optics.wavelengths, incident, vertices, points
    )


def _by_source(
    scene: Scene, settings: Settings, threads: int
) -> tuple[BornOperator, Floats, Ints, Ints]:
    """The steps of the `operator` target. They need a row to be a plain product of two fields."""
    setup, order = plain_setup(scene)
    problem = setup.problem
    fields = solve_fields(problem, **solver_options(settings, threads))
    operator = BornCompression.of(problem.probe, settings.model_dump()).run(
        problem, fields, threads
    )
    incident = readings(fields, problem.loads, problem.probe.pairs)
    return operator, incident, scene.pairs[order], setup.system.vertices


def _by_wavelength(
    scene: Scene, settings: Settings, threads: int
) -> tuple[BornOperator, Floats, Ints, Ints]:
    """Each leaf has all pairs at a few neighbouring wavelengths, whose fields are then dropped."""
    how = settings.compression
    model = scene_model(scene, settings, threads, tolerance=settings.solver.model_tolerance)
    nodes, count = model.nodes, len(model.wavelengths)
    tissue = model.coefficients(*scene.tissue.at_nodes(nodes.vertices, nodes.of_cells))
    fields = 4 * model.discretisation().space.size * len(model.optodes.feet)
    each = fields + 8 * len(scene.pairs) * len(scene.mesh.points)
    batches = np.array_split(np.arange(count), min(int(count * each / LEAF_BYTES) + 1, count))
    tree = bisection_tree(np.arange(len(batches), dtype=float)[:, None])
    compressor = Compressor(how.method, how.tolerance, tree.depth)

    incident, leaves = np.empty((len(scene.pairs), count)), {}
    for k, batch in enumerate(batches):
        solution = Solution(model, tissue.at(batch))
        incident[:, batch] = solution.readings
        rows = Jacobian(solution, of_absorption=True).rows()
        rows *= (solution.readings / row_scale(solution.readings, how.equilibrate))[..., None]
        leaves[k] = compressor.leaf(np.concatenate(rows), node_rng([k], settings.seed))

    def step(node: Node, children: list[LowRank]) -> LowRank:
        if children:
            return compressor.merge(children, node_rng(node.sources, settings.seed))
        return leaves.pop(node.sources[0])

    final = compressor.finish(compress_tree(tree, step, None, threads)).in_memory()
    places = np.arange(incident.size).reshape(incident.shape)
    order = np.argsort(np.concatenate([places[:, batches[k]].ravel() for k in tree.sources]))
    operator = BornOperator(final.U[order], final.V, row_scale(incident, how.equilibrate))
    return operator, incident, scene.pairs, np.arange(len(scene.mesh.points))
