"""`reconstruct` on data from another simulator. Needs the `peers` extra."""

import pytest

from conftest import shared_file
from redbird_case import errors, write_case

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.parametrize("lesion_by", ["element", "node"])
@pytest.mark.parametrize("mesh", ["slab", "digibreast"])
def test_a_lesion_simulated_by_redbirdpy(user_files, mesh, lesion_by):
    pytest.importorskip("redbirdpy", reason="HYDOT_EXTRAS=peers installs redbirdpy")
    if mesh == "digibreast":
        shared_file("digibreast.npz")
    found = errors(*write_case(mesh, lesion_by, seed=0))
    assert found["centroid_mm"] <= 1.5
    assert abs(found["volume"]) <= 0.2
    assert found["worst_concentration"] <= 0.12
