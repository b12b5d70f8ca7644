"""Many patients under one probe: from a sheet, and from arrays."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hydot
import running
from hydot import memo
from hydot.formats.sheet import read_sheet
from hydot.geometry.slab import slab_mesh
from user_case import write_optodes

pytestmark = [pytest.mark.usefixtures("user_files"), pytest.mark.filterwarnings("ignore")]
SLAB = {"mesh": {"shape": "slab", "size": [5, 5, 2.5], "element_size": 0.4}}
SLAB |= {"optodes": {"file": "optodes.csv"}, "wavelengths": [700, 800, 900, 930]}
OPTODES = [np.array([(x, y, z) for x in (15, 35) for y in (15, 25, 35)]) for z in (25, 0)]


def recorded(seed, **lesion):
    light = hydot.readings(SLAB | lesion, threads=1)
    return light * (1 + 1e-3 * np.random.default_rng(seed).standard_normal(light.shape))


@pytest.fixture
def light(user_files):
    write_optodes(*OPTODES)
    found = {"before": recorded(0), "healthy": recorded(1)}
    found["ill"] = recorded(2, lesion={"centre": [2.7, 2.3, 1.2]})
    for name, values in found.items():
        values.to_series().to_csv(f"{name}.csv")
    return found


def from_files(name):
    files = {"measurements": {"file": name, "reference": "before.csv"}}
    return hydot.reconstruct(SLAB | files, threads=1)


def test_a_sheet_fits_all_who_can_be_read_and_then_only_what_is_new(light):
    config = SLAB | {"name": "s", "patients": {"file": "sheet.csv"}}
    pd.Series(config | {"measurements": {"reference": "before.csv"}}).to_json("s.json")
    Path("sheet.csv").write_text("ID;Measurements;age\nlost;late.csv\n007;ill.csv;61\n")
    command = "reconstruct", "--configfile", "s.json"
    said = running.hydot(".", *command, fails=True)
    assert "1 of 2 patients failed" in said and "lost: late.csv: cannot be read" in said
    table = pd.read_csv("results/s/tables/patients.csv", dtype={"id": str}).set_index("id")
    assert table.finding.to_dict() == {"lost": "failed", "007": "lesion"}
    assert 'href="patients/007/report.html"' in Path("results/s/report.html").read_text()
    own, alone = pd.read_csv("results/s/patients/007/lesion.csv"), from_files("ill.csv")
    np.testing.assert_allclose(own.value, alone.value, rtol=1e-3)

    fitted = Path("results/s/patients/007/report.html").stat().st_mtime_ns
    Path("sheet.csv").write_text("id,measurements\n007,ill.csv\nZoë 2,healthy.csv\n")
    assert "Findings: lesion 1, none 1" in running.hydot(".", *command)
    assert Path("results/s/patients/007/report.html").stat().st_mtime_ns == fitted


@pytest.mark.parametrize(
    ("ids", "said"),
    [("a A", "lines 2 and 3: both"), ("a ../b", "line 3: the id"), ("a b:c", "line 3: the id")],
)
def test_ids_that_cannot_name_a_folder_are_refused(ids, said):
    Path("sheet.csv").write_text("id,measurements\n" + "".join(f"{x},f\n" for x in ids.split()))
    with pytest.raises(hydot.InputError, match=said):
        read_sheet("sheet.csv")


def test_arrays_give_what_files_do_and_share_their_probe(light, monkeypatch):
    mesh, alone = slab_mesh(np.array([5, 5, 2.5]), 0.4), from_files("ill.csv")
    for path in Path().iterdir():
        path.unlink()
    probe = {"mesh": (mesh.points, mesh.tetrahedra), "optodes": OPTODES, "threads": 1}
    config = {"mesh": {"unit": "cm"}, "optodes": {"unit": "mm"}}
    monkeypatch.setattr(memo, "KEPT", {})
    found = hydot.reconstruct(config, measurements=light["ill"], reference=light["before"], **probe)
    np.testing.assert_allclose(found.value, alone.value, rtol=1e-3)
    shared = set(memo.KEPT)
    other = hydot.reconstruct(
        config, measurements=light["healthy"], reference=light["before"], **probe
    )
    assert other.finding == "none" and set(memo.KEPT) == shared and len(shared) == 2
    assert not list(Path().iterdir())
    with pytest.raises(hydot.InputError, match=r"optodes: its sources have shape \(3,\)"):
        hydot.readings(config, optodes=([1, 2, 3], OPTODES[1]))
