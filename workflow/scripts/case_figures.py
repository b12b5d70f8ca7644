"""The figures of one case's results. They have their own file, as matplotlib is slow to import."""

from pathlib import Path

import xarray as xr

from hydot.arrays import Floats
from hydot.formats.atomic import write_text
from hydot.plots import case
from hydot.plots.image import Volume, draw_image
from hydot.plots.style import figure
from hydot.plots.viewer import viewer_page


def figure_paths(folder: Path, name: str) -> list[str]:
    return [f"{folder}/figures/{name}{ending}" for ending in (".png", ".pdf")]


def draw(folder: Path, name: str, result: xr.Dataset) -> str:
    """One of `hydot.plots.case`. Returns the PNG's path."""
    with figure(figure_paths(folder, name), case.CAPTIONS[name]) as drawn:
        getattr(case, name)(drawn, result)
    return figure_paths(folder, name)[0]


def show_image(folder: Path, result: xr.Dataset, title: str, shape: Floats | None = None) -> None:
    """The slices, and the page. `shape` is a lesion to outline on them."""
    volume = Volume.of(result, shape)
    caption = (
        "Each map in three orthogonal slices through the first map's peak. The last column "
        "is the first map's standard deviation."
    )
    with figure(figure_paths(folder, "image"), caption) as drawn:
        draw_image(drawn, volume)
    write_text(folder / "image.html", viewer_page(volume, title, result.warnings.splitlines()))


def write_check(folder: Path, result: xr.Dataset) -> None:
    warnings = "\n".join(f"Warning: {text}" for text in result.warnings.splitlines())
    parts = filter(None, (result.summary, warnings, result.moves))
    write_text(folder / "check.txt", "\n\n".join(parts) + "\n")
    draw(folder, "check", result)
