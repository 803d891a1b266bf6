import numpy as np
import pytest
from shapely import box

from gossip_partition import InputError
from tests.tools import kit
from tests.tools.kit import SQUARE, layer, points, run

UNTIDY = layer(box(0, 0, 6000, 10_000), box(5000, 0, 9000, 10_000), name=["west", "east"])


def test_a_square_has_its_known_figures():
    result = run("score", layer(SQUARE), within=3000)
    row = result.regions.iloc[0]
    assert row.compact == pytest.approx(np.pi / 4, rel=1e-5)
    assert row.covered == result.summary["covered"] == pytest.approx(0.09 * np.pi, rel=5e-3)
    assert row.mean_m == pytest.approx(3825.98, rel=1e-3)
    assert kit.sites(result)[0] == pytest.approx([5000, 5000], abs=1)
    assert not result.warnings


def test_gaps_and_overlaps_are_reported_and_the_regions_are_unchanged():
    result = run("score", UNTIDY, boundary=layer(SQUARE).to_crs(4326))
    assert result.regions.geom_equals(UNTIDY.geometry).all()
    assert list(result.regions["name"]) == ["west", "east"]
    assert result.regions.demand.to_numpy() == pytest.approx([60, 40], rel=1e-4)
    assert result.regions.over_km2.to_numpy() == pytest.approx([10, 10], rel=1e-4)
    assert result.overlaps[["first_id", "second_id"]].to_numpy().tolist() == [[1, 2]]
    for key in ("over_km2", "gap_km2", "gap_demand"):
        assert result.summary[key] == pytest.approx(10, rel=5e-3)
    assert kit.warned(result, "overlap, by 10 km²")


def test_with_no_boundary_only_holes_are_gaps():
    result = run("score", layer(SQUARE - box(1000, 1000, 2000, 3000)))
    assert result.gaps.area_km2.to_numpy() == pytest.approx([2], rel=1e-4)


def test_a_partition_scores_as_it_reported(tmp_path):
    people = kit.raster(tmp_path / "p.tif", kit.towns())
    made = run("partition", layer(SQUARE), people, 6, depots=points([[100, 100]]))
    result = run("score", made.regions, people, depots=made.depots.iloc[::-1])
    for name in made.regions.columns.drop("geometry"):
        assert result.regions[name].to_numpy() == pytest.approx(made.regions[name].to_numpy())
    assert result.summary["gap_km2"] == result.summary["over_km2"] == 0


def test_depots_without_ids_pair_with_the_region_that_they_are_in():
    result = run("score", UNTIDY, depots=points([[9000, 0]], kind=["school"]))
    assert kit.sites(result).tolist() == [[9000, 0]]
    assert result.regions.max_m[1] == pytest.approx(np.hypot(4000, 10_000), rel=1e-5)
    assert result.depots[["region_id", "kind"]].values.tolist() == [[2, "school"]]
    with pytest.raises(InputError, match="more than one of the depots"):
        run("score", UNTIDY, depots=points([[1, 1], [2, 2]]))


def test_a_distance_that_looks_like_kilometres_is_warned_of():
    assert kit.warned(run("score", layer(SQUARE), within=5), "that distance is in metres")
