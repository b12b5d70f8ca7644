"""A scene as a `Model`, or under the paper's discretisation."""

from typing import Any

import numpy as np

from hydot.arrays import Ints
from hydot.fem.assembly import assemble
from hydot.fem.loads import point_loads
from hydot.geometry.probe import Probe as ActingProbe
from hydot.geometry.probe import probe_from_pairs
from hydot.model.mesh import Mesh
from hydot.model.model import Model
from hydot.model.probe import Probe
from hydot.physics.setup import Setup
from hydot.scene.load import Scene
from hydot.settings.scene import Settings


def scene_model(scene: Scene, settings: Settings, threads: int, **options: Any) -> Model:
    """In cm, with a wavelength for each amplitude of `scene.columns`. `options` override others."""
    columns = scene.columns.at(np.flatnonzero(~scene.columns.is_phase))
    configured: dict[str, Any] = {
        "refractive_index": settings.refractive_index,
        "elements": settings.elements,
        "absorption_in_kappa": settings.absorption_in_kappa,
        "depth": scene.depth,
    }
    if "tolerance" in settings.solver.model_fields_set or settings.solver.method != "reduced-basis":
        configured["tolerance"] = settings.solver.model_tolerance
    mesh = Mesh.in_centimetres(scene.mesh, scene.tissue.regions)
    probe = Probe.of(scene.given, scene.pairs, "cm")
    return Model(mesh, probe, columns.nm, columns.mhz, threads=threads, **configured | options)


def plain_setup(scene: Scene) -> tuple[Setup, Ints]:
    """The scene under the paper's discretisation; and for each of its pairs, the scene's number."""
    system, (probe, order) = assemble(scene.mesh), _sorted_probe(scene)
    loads = point_loads(scene.mesh, system, probe.positions)
    return Setup(system, scene.optics, scene.background_at(system.vertices), probe, loads), order


def solver_options(settings: Settings, threads: int) -> dict[str, Any]:
    """The arguments of `solve_fields`."""
    return settings.solver.options() | (
        {} if settings.solver.method == "direct" else {"threads": threads}
    )


def _sorted_probe(scene: Scene) -> tuple[ActingProbe, Ints]:
    sources, detectors = np.split(scene.acting, [len(scene.given.sources)])
    return probe_from_pairs(sources[scene.pairs[:, 0]], detectors[scene.pairs[:, 1]])
