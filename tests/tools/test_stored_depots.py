"""A result's regions bring their depots along into `score` and `improve`."""

import geopandas as gpd
import pytest

from tests.tools import kit
from tests.tools.kit import SQUARE, layer, points, run


@pytest.fixture
def plan(tmp_path):
    clinic = points([[500, 500]], code=["x1"], name=["<Clinic>"])
    result = run("partition", layer(SQUARE), count=3, depots=clinic)
    result.to_file(tmp_path / "plan.gpkg")
    return result, tmp_path / "plan.gpkg"


def test_score_measures_from_the_stored_depots(plan):
    made, path = plan
    result = run("score", path)
    assert result.summary["mean_m"] == pytest.approx(made.summary["mean_m"], rel=1e-4)
    assert list(result.depots.fixed) == list(made.depots.fixed)
    assert run("score", made.regions).summary["mean_m"] < 0.98 * made.summary["mean_m"]


def test_improve_keeps_the_existing_depot_and_moves_the_proposed_ones(plan):
    made, path = plan
    result = run("improve", path, add=2)
    fixed = made.depots.fixed.to_numpy()
    assert result.summary["old_mean_m"] == pytest.approx(made.summary["mean_m"], rel=1e-4)
    assert list(result.depots["name"][result.depots.fixed]) == ["<Clinic>"]
    assert ((kit.sites(result)[:3] == kit.sites(made)).all(axis=1) == fixed).all()


def test_one_selected_region_takes_only_its_own_depot(plan):
    _, path = plan
    regions, depots = (gpd.read_file(path, layer=name) for name in ("regions", "depots"))
    result = run("score", regions.iloc[[1]], depots=depots)
    assert result.depots.geometry[0] == depots.geometry[1]
    assert not result.warnings


def test_the_report_names_existing_depots(plan):
    assert ">&lt;Clinic&gt;</td>" in plan[0].to_html()
