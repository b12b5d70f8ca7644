"""An image as one page that needs no other file and no network."""

import base64
import json
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps

from hydot.arrays import Floats
from hydot.plots.image import Volume


def viewer_page(volume: Volume, name: str, warnings: list[str]) -> str:
    def packed(values: np.ndarray) -> str:
        return base64.b64encode(np.nan_to_num(values).astype(np.uint8).tobytes()).decode()

    def entry(title: str, values: Floats) -> dict[str, Any]:
        low, high = volume.limits(values)
        levels = np.round(255 * np.clip((values - low) / (high - low), 0, 1))
        return {"title": title, "low": low, "high": high, "levels": packed(levels)}

    voxels, probe = volume.voxels, volume.probe
    maps = volume.maps | {f"σ of {title}": x for title, x in volume.deviations.items()}
    lesion = False if volume.shape is None else volume.shape > 0.5
    data = {
        "counts": voxels.inside.shape,
        "origin": voxels.origin.tolist(),
        "step": voxels.step,
        "peak": volume.peak,
        "maps": [entry(title, values) for title, values in maps.items()],
        "flags": packed(voxels.inside + 2 * volume.lit + 4 * lesion),
        "colours": colormaps["viridis"](np.arange(256), bytes=True).tolist(),
        "optodes": [probe.positions[np.unique(end)].tolist() for end in probe.pairs.T],
    }
    parts = {
        "NAME": escape(name),
        "WARNINGS": "".join(f"<p class=warning>Warning: {escape(text)}.</p>" for text in warnings),
        "DATA": json.dumps(data).replace("<", "\\u003c"),
    }
    pieces = Path(__file__).with_suffix(".html").read_text(encoding="utf-8").split("@@")
    return "".join(parts[piece] if k % 2 else piece for k, piece in enumerate(pieces))
