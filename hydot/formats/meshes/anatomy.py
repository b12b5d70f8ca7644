"""What MRI or X-ray shows: a lesion's outline, or a structure to guide an image."""

from dataclasses import replace

import numpy as np

from hydot.arrays import Floats
from hydot.errors import InputError
from hydot.formats.meshes.background import by_node, region_map
from hydot.formats.meshes.load import LabelledMesh
from hydot.formats.nifti import Voxels3D, is_nifti, read_nifti
from hydot.settings.physical import Image, Outline, Varying

MOST_REGIONS = 50


def outline_share(outline: Outline, part: LabelledMesh) -> Floats:
    """At each vertex: 1 inside, 0 outside, and between them on a region's border."""
    if outline.file and is_nifti(outline.file):
        share = _in_image(read_nifti(outline.file), outline.label, part.mesh.points)
    elif outline.label:
        raise InputError("outline.label: needs a NIfTI image as outline.file")
    elif outline.region is None:
        share = by_node("outline", Varying(file=outline.file, field=outline.field), part)
    else:
        share = region_map("outline.region", {outline.region: 1}, part, 0).at_vertices(part.mesh)
    if not (share.min() >= 0 and 0 < share.max() <= 1 + 1e-9 and share.mean() < 0.5):
        raise InputError(
            f"{outline.file or 'outline'}: needs 1 at the nodes inside the lesion and 0 at the "
            f"others; its values run from {share.min():g} to {share.max():g}, with a mean of "
            f"{share.mean():.2g}"
        )
    return share


def _in_image(image: Voxels3D, label: int | None, points: Floats) -> Floats:
    image.require_overlap(points)
    labels = np.setdiff1d(image.values, [0])
    if label:
        if label not in labels:
            raise InputError(f"outline.label: {image.path} has the labels {labels[:12].tolist()}")
        image = replace(image, values=(image.values == label).astype("f4"))
    elif len(labels) == 1:
        image = replace(image, values=image.values / labels[0])
    elif labels.max(initial=0) > 1:
        raise InputError(f"{image.path}: has several labels; give the lesion's as outline.label")
    return image.at(points) * image.covers(points)


def structure_maps(image: Image, part: LabelledMesh) -> Floats | None:
    """(vertex, part) from 0 to 1: the given map, or else each of the mesh's regions."""
    if image.structure:
        values = by_node("image.structure", Varying(**image.structure.model_dump()), part)
        if not np.isfinite(values).all() or not np.ptp(values):
            raise InputError("image.structure: needs a number at each node, and not all the same")
        return ((values - values.min()) / np.ptp(values))[:, None]
    if image.prior != "structural":
        return None
    tags = np.unique(part.regions.tags).tolist()
    if not 1 < len(tags) <= MOST_REGIONS:
        raise InputError(
            f"image.prior: `structural` needs from 2 to {MOST_REGIONS} regions, and the mesh has "
            f"{len(tags)}; give a map under image.structure"
        )
    maps = (region_map("image.prior", {str(tag): 1}, part, 0) for tag in tags)
    return np.column_stack([x.at_vertices(part.mesh) for x in maps])
