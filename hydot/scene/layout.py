"""Where a case's optodes and pairs come from."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from hydot.errors import InputError
from hydot.formats import nirfast
from hydot.formats.measurements.channels import Channels
from hydot.formats.measurements.labels import optodes_in
from hydot.formats.optodes import Optodes, read_linked_optodes, with_links
from hydot.geometry.mesh import Domain
from hydot.geometry.probe import plate_probe, source_grid
from hydot.scene import derived
from hydot.settings.scene import Settings


def optodes_of(settings: Settings, channels: Channels | None, mesh: Domain) -> Optodes:
    """The optodes and their pairs. An explicit `optodes.depth` also moves those marked as fixed."""
    optodes = _from_files(settings, channels)
    if optodes is None:
        optodes = _built_in_layout(settings, mesh)
        optodes = replace(optodes, links=None) if channels else optodes
    if settings.optodes.depth is not None:
        optodes = replace(optodes, fixed=None)
    return with_links(optodes, settings.optodes.links) if settings.optodes.links else optodes


def _from_files(settings: Settings, channels: Channels | None) -> Optodes | None:
    """From optodes.file; else from SNIRF's positions; else from beside the mesh, or within it."""
    path, mesh = settings.optodes.file, settings.mesh.file
    measured = settings.measurements.file if settings.measurements else ""
    if not path and channels and (own := optodes_in(channels, measured)):
        return own
    if not path and mesh:
        stem = nirfast.stem_of(mesh)
        beside = f"{stem}.source" if stem else str(Path(mesh).with_suffix(".qm"))
        path = beside if Path(beside).exists() else None
        path = mesh if mesh.lower().endswith(".mat") and not path else path
    if path:
        return read_linked_optodes(path, derived.optode_unit(settings), settings.optodes.links)
    if channels and channels.probe:
        raise InputError(
            f"{measured}: has no 3-D optode positions (sourcePos3D and detectorPos3D, in a known "
            "LengthUnit) for all its channels; give them in a table under optodes.file"
        )
    if mesh:
        raise InputError("optodes.file: is missing; a mesh file needs a table kind,id,x,y,z")
    return None


def _built_in_layout(settings: Settings, mesh: Domain) -> Optodes:
    """The paper's layout on the top and the bottom of a built-in shape, numbered from 1."""
    layout, far = settings.optodes, mesh.points.max(axis=0)
    if settings.mesh.shape == "breast":
        probe = derived.built_in_probe(settings, 0.0)
    else:
        above = source_grid(layout.sources, layout.width) + np.array(layout.centre or far[:2] / 2)
        probe = plate_probe(above, layout.detectors_a_side, layout.spacing, far[2], 0.0)
    (sources, source), (detectors, detector) = (
        np.unique(x, return_inverse=True) for x in probe.pairs.T
    )
    ids = [[str(k + 1) for k in range(len(optodes))] for optodes in (sources, detectors)]
    links = {(ids[0][s], ids[1][d]): () for s, d in zip(source, detector, strict=True)}
    return Optodes(
        "the built-in layout", ids[0], ids[1], probe.positions[np.r_[sources, detectors]], links
    )
