"""`reconstruct` on data from another simulator. Needs the `peers` extra."""

import pytest

from conftest import SHARED, shared_file
from validation.redbird import measure

# redbirdpy takes half a minute on the slab, and two on DigiBreast cut in eight.
pytestmark = [pytest.mark.filterwarnings("ignore"), pytest.mark.slow]


MISSED = pytest.mark.xfail(
    reason="a concentration is 12 to 14 % off, and on DigiBreast the volume's interval misses",
    raises=AssertionError,
    strict=True,
)


@pytest.mark.parametrize("lesion_by", [pytest.param("element", marks=MISSED), "node"])
@pytest.mark.parametrize("mesh", ["slab", "digibreast"])
def test_a_lesion_simulated_by_redbirdpy(user_files, mesh, lesion_by):
    pytest.importorskip("redbirdpy", reason="HYDOT_EXTRAS=peers installs redbirdpy")
    if mesh == "digibreast":
        shared_file("digibreast.npz")
    found = measure(SHARED, mesh, lesion_by, seed=0)
    assert found["centroid_mm"] <= 1.5 and abs(found["volume"]) <= 0.2, found
    assert found["volume_covered"], found
    assert found["worst_concentration"] <= 0.12, found
