"""The Adjust panel in the real window of QGIS, driven by mouse events."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely

from scripts.qgis_window import run_in_window
from tests.algorithms import kit
from tests.algorithms.test_handouts import customers

every_kind = pytest.mark.parametrize("kind", ["raster", "customers", "areas"])


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    folder = tmp_path_factory.mktemp("window")
    x, y = np.mgrid[kit.LEFT : kit.RIGHT : 500, kit.BOTTOM : kit.TOP : 500].reshape(2, -1)
    people = np.random.default_rng(0).integers(50, 150, len(x)).tolist()
    wards = kit.memory("Polygon", shapely.box(x, y, x + 500, y + 500), people=("int", people))
    wards, listed = (
        kit.saved(wards, folder / "wards.gpkg"),
        kit.saved(customers(), folder / "c.gpkg"),
    )
    ground = {"BOUNDARY": kit.saved(kit.territory(), folder / "boundary.gpkg")}
    raster, sales = {"DENSITY": kit.raster(folder / "p.tif")}, {"DEMAND": listed, "WEIGHT": "sales"}
    cases = {
        "raster": ["partition", ground | raster, raster],
        "customers": ["partition", ground | sales, sales],
        "areas": [
            "group",
            {"AREAS": wards, "WEIGHT": "people"},
            {"DEMAND": wards, "WEIGHT": "people"},
        ],
    }
    for name, case in cases.items():
        case[1] |= {
            "COUNT": 4,
            "BALANCE_WITHIN": 0.2,
            "EFFORT": 1,
            "GEOPACKAGE": f"{folder}/{name}_plan.gpkg",
        }
    (folder / "cases.json").write_text(json.dumps(cases))
    script = Path(__file__).with_name("window.py")
    run_in_window(
        script, folder, {"GOSSIP_WINDOW_CASES": str(folder / "cases.json")}, timeout_s=200
    )
    found = json.loads((folder / "seen.json").read_text())
    assert "error" not in found, found["error"]
    assert found["unloaded"]
    return found


@every_kind
def test_each_gesture_changes_the_table_and_undo_takes_it_back(seen, kind):
    steps = seen[kind]
    assert steps["start"] == steps["Undo"] != steps["lasso"] == steps["Redo"]
    changed = {name for name, demand in steps["lasso"].items() if demand != steps["start"][name]}
    assert {"Region 1", "Region 2"} <= changed and steps["selected"] == 1
    assert kind == "raster" or steps["click"]["Region 3"] != steps["lasso"]["Region 3"]
    assert steps["drag"]["Region 4"] != steps.get("click", steps["lasso"])["Region 4"]
    assert list(steps["add"]) == [f"Region {key}" for key in (1, 2, 3, 4, 5)]
    assert list(steps["rename"]) == ["Region 1", "<b>East", "Region 4", "Region 5"]
    assert kind == "customers" or steps["Settle"] != steps["rename"]  # those are settled already
    assert steps["Settle"]["Region 1"] == steps["lock"]["Region 1"]


@every_kind
def test_the_totals_equal_score_on_the_saved_file(seen, kind):
    steps = seen[kind]
    assert steps["message"].startswith("Saved to")
    assert steps["totals"] == pytest.approx(steps["scored"], rel=1e-6)
    assert steps["saved"][:2] == [["Region 1", True], ["<b>East", False]]
    assert "Regions" in steps["layers"] and not any("adjusting" in name for name in steps["layers"])


def test_a_simulation_loads_in_view_and_ready_to_play(seen):
    assert seen["simulation"] == [True, True]
