"""The sizes and shapes of breast cancers, as published.

Size: the diameter is log-normal. 95 % lie between 0.5 and 5 cm, the limits of the stages T1b to
T2, and 32 % of those found under screening are 2 cm or more (Welch et al., NEJM 375, 1438, 2016).

Shape: four in five are not round, and the sphere around such a cancer and its margin has 2.43
times their volume (Byrd et al., 2020, PMID 32656723). So the longest semi-axis is some 1.34 times
the mean, which is what three log-normal axes with this spread give.
"""

from hydot.settings.base import Positive, Section, key

MEDIAN_RADIUS = 0.76  # cm
SIZE_SPREAD = 0.59  # standard deviation of the logarithm of the radius
SHAPE_SPREAD = 0.35  # standard deviation of the logarithm of one semi-axis


class LesionSize(Section):
    """The keys under `reconstruction` that both studies use."""

    median_radius: Positive = key(MEDIAN_RADIUS, "Median radius of a lesion under the prior, cm")
    size_spread: Positive = key(
        SIZE_SPREAD, "Prior standard deviation of the logarithm of a lesion's radius"
    )
    shape_spread: Positive = key(
        SHAPE_SPREAD,
        "Prior standard deviation of the logarithm of one semi-axis of a lesion, relative to the "
        "others. Larger values allow more elongated lesions",
    )
