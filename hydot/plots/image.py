"""An image as slices through its peak."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from hydot.arrays import Bools, Floats
from hydot.geometry.probe import Probe
from hydot.geometry.voxels import Voxels
from hydot.plots.case import probe_of
from hydot.plots.geometry import AXES, draw_optodes
from hydot.plots.style import plain

VOXELS = 64  # along the longest side
DIM = 0.1  # fraction of the median sensitivity, below which the image mostly reflects the prior
TITLES = {"hbo2": "HbO₂", "hbr": "HbR", "hbt": "HbT", "so2": "SO₂", "mua": "μa", "musp": "μs′"}


@dataclass(frozen=True)
class Volume:
    """An image on a grid. The main map comes first."""

    voxels: Voxels
    maps: dict[str, Floats]  # by a title with its unit
    deviations: dict[str, Floats]
    lit: Bools
    shape: Floats | None  # χ of the shape fit
    probe: Probe

    @classmethod
    def of(cls, result: xr.Dataset, shape: Floats | None) -> "Volume":
        voxels = Voxels.over(result.points.values, result.tetrahedra.values, VOXELS)
        names = [str(name) for name in result if f"{name}_sd" in result]
        titles = {
            name: _title(result[name])
            for name in sorted(names, key=lambda name: (name != "hbt", name != "so2"))
        }
        maps, deviations = (
            {title: voxels.of(result[name + end].values) for name, title in titles.items()}
            for end in ("", "_sd")
        )
        lit = voxels.of(result.sensitivity.values) >= DIM
        probe = probe_of(result)
        return cls(
            voxels, maps, deviations, lit, None if shape is None else voxels.of(shape), probe
        )

    @property
    def peak(self) -> list[int]:
        """The voxel where the main map is highest, in tissue that the light reaches."""
        main = np.where(self.lit, next(iter(self.maps.values())), -np.inf)
        top = np.argwhere(main >= main.max() - 0.1 * np.ptp(main[self.lit]))
        near = top[np.abs(top - np.unravel_index(main.argmax(), main.shape)).max(axis=1) <= 6]
        return [int(k) for k in np.round(near.mean(axis=0))]  # the middle of a flat top

    def limits(self, values: Floats) -> tuple[float, float]:
        low, high = float(values[self.lit].min()), float(values[self.lit].max())
        return low, max(high, low + 1e-6 * abs(low) + 1e-12)


def _title(values: xr.DataArray) -> str:
    name = values.attrs.get("long_name", values.name)
    return f"{TITLES.get(name, name)} ({values.attrs['units']})"


def draw_image(drawn: Figure, volume: Volume) -> None:
    """A column for each map, and last for the main one's standard deviation."""
    voxels, peak = volume.voxels, volume.peak
    main = next(iter(volume.maps))
    maps = volume.maps | {f"σ of {main}": volume.deviations[main]}
    ticks = [voxels.origin[k] + voxels.step * np.arange(n) for k, n in enumerate(volume.lit.shape)]
    planes = list(combinations(range(3), 2))
    heights = [len(ticks[up]) / len(ticks[across]) for across, up in planes]
    drawn.set_size_inches(2.0 * len(maps) + 0.6, 1.8 * sum(heights) + 2.5)
    panels = drawn.subplots(3, len(maps), sharex="row", sharey="row", height_ratios=heights)
    for column, (title, values) in zip(panels.T, maps.items(), strict=True):
        for axes, (across, up) in zip(column, planes, strict=True):
            normal, grid = 3 - across - up, (ticks[across], ticks[up])

            def cut(x: np.ndarray, normal: int = normal) -> Floats:
                return x.take(peak[normal], normal).T

            edges = tuple(x[k] - (k + 0.5) * voxels.step for x in grid for k in (0, -1))
            pixels: dict[str, Any] = {"origin": "lower", "interpolation": "none", "extent": edges}
            colours = axes.imshow(cut(values), clim=volume.limits(values), **pixels)
            if (dim := cut(voxels.inside & ~volume.lit)).any():
                axes.imshow(np.where(dim, 0.25, np.nan), "Greys", clim=(0, 1), **pixels)
            if volume.shape is not None and np.any(cut(volume.shape) > 0.5):
                axes.contour(*grid, cut(volume.shape), [0.5], colors="red", linewidths=0.9)
            draw_optodes(axes, volume.probe, (across, up), 0.6)
            axes.set(aspect="equal", xlabel=f"{AXES[across]} (cm)")
            if axes in panels[:, 0]:
                where = f"{AXES[normal]} = {ticks[normal][peak[normal]]:.1f} cm"
                axes.set_ylabel(f"{where}\n{AXES[up]} (cm)")
        drawn.colorbar(colours, ax=column, location="top", label=plain(title), aspect=12, pad=0.01)
    outline = "; red: the fitted lesion's outline" * (volume.shape is not None)
    title = f"Grey: too little light to image{outline}"
    drawn.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=2, title=title
    )
