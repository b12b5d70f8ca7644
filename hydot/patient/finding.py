"""The finding in words."""

import numpy as np
import xarray as xr


def finding(result: xr.Dataset) -> list[str]:
    """The finding and its evidence, in a few sentences. A Born fit has no false-alarm figure."""
    if reason := result.attrs.get("reason"):
        return [f"Cannot tell whether there is a lesion: {reason}."]
    lines = ["The model does not explain the data, so what follows is not to be trusted."]
    lines, evidence = lines * (not result.explained), ""
    if (p := result.attrs.get("false_alarm_probability")) is not None:
        at_most = "at most " * bool(p <= result.least_false_alarm_probability)
        evidence = (
            " Healthy tissue would give a detection score this high "
            f"in {at_most}{100 * p:.2g} % of scans."
        )
    if not result.detected:
        if result.attrs.get("outlined"):
            evidence += " The estimates describe the tissue inside the given outline."
        elif (smallest := result.attrs.get("smallest_visible_cm3")) is not None:
            seen = f"from {smallest:.2g} cm³ upwards" if np.isfinite(smallest) else "at no volume"
            evidence += (
                " In the better-sampled half of the probed tissue, a lesion of typical contrast "
                f"would be detected {seen}."
            )
        return [*lines, f"No lesion is detected.{evidence}"]
    count = int(result.basis_functions)
    volume, (x, y, z) = result.sel(quantity="volume"), result.value.sel(quantity=list("xyz")).values
    what = "A lesion is" if count == 1 or result.model == "born" else f"{count} lesions are"
    size = f"{volume.value:.2g} cm³ (95 % interval {volume.low:.2g} to {volume.high:.2g})"
    return [*lines, f"{what} detected: {size} at ({x:.2f}, {y:.2f}, {z:.2f}) cm.{evidence}"]
