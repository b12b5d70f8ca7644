"""What switching off each part of the model does, on one patient with a lesion and one without.

Both are of the hand-held probe. Each row differs from the first in one setting.
"""

from validation import clinic

LEARNT = ("coupling", "coupling_spectrum", "position", "pair", "pair_spectrum", "lesion_signal")
FIXED = (
    "drift",
    "melanin",
    "dark_level",
    "wavelength_gain",
    "spectra",
    "path_length",
)
FIXED += ("boundary",)
FIELDS = ("gland", "blood", "chromophore", "scattering")
WITHOUT = {
    "nothing": {},
    **{name: {name: None} for name in ("gland", "chest_wall", "other_absorber")},
    **{f"heterogeneity.{name}": {"heterogeneity": {name: [0, 0]}} for name in FIELDS},
    **{f"instrument.{name}": {"instrument": {name: [0, 1]}} for name in LEARNT},
    **{f"instrument.{name}": {"instrument": {name: 0}} for name in FIXED},
}
CASES = [(name,) for name in WITHOUT]


def measure(data, name):
    ill, healthy = (clinic.measure(data, "handheld", k, {"priors": WITHOUT[name]}) for k in (2, 3))
    return {
        "without": name,
        "lesion_finding": ill["finding"],
        "lesion_score": ill["log_bayes_factor"],
        "volume_error": ill["volume_value"] / ill["volume_true"] - 1,
        "healthy_finding": healthy["finding"],
        "healthy_score": healthy["log_bayes_factor"],
        "healthy_hbt_error": healthy["background_hbt_value"] / healthy["background_hbt_true"] - 1,
    }


def summary(table):
    return table
