"""The straight-line tools on real territories, judged by code that is not the product's."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

from gossip_partition.cli import main
from gossip_partition.model.effort import EFFORTS, NORMAL
from tests.tools import kit
from tests.tools.kit import run


def inputs(data, place):
    return data / place / "boundary.geojson", data / place / "population.tif"


@pytest.fixture
def judged(data, judge, tmp_path):
    """Run the command, and return the regions and the judge's figures."""

    def partition(place, count, expect, *flags):
        output = tmp_path / "regions.gpkg"
        words = [
            "partition",
            *inputs(data, place),
            "-n",
            count,
            "-o",
            output,
            "--overwrite",
            *flags,
        ]
        assert main([str(word) for word in words]) == 0
        regions = gpd.read_file(output, layer="regions")
        assert len(regions) == count
        assert shapely.coverage_is_valid(np.array(regions.geometry))
        assert gpd.read_file(output, layer="run").converged[0]
        return regions, judge(output, *inputs(data, place), expect)

    return partition


@pytest.mark.parametrize(
    ("place", "count", "total"),
    [
        ("sao_paulo", 12, 11_912_350),
        ("aruba", 6, 89_287),
        ("italy", 20, 59_478_688),
        ("italy", 100, 59_478_688),
        ("japan", 47, 124_493_409),
        ("madagascar", 30, 24_054_354),
        ("las_palmas", 20, 366_828),
    ],
)
def test_regions_are_centroidal(judged, place, count, total):
    regions, _ = judged(place, count, "centroidal")
    assert regions.demand.sum() == pytest.approx(total, rel=1e-5)


def test_the_search_beats_gossip_alone_and_ten_starts_of_k_means(judged, monkeypatch):
    _, figures = judged("italy", 100, "centroidal", "--seed", 3)
    assert figures["mean_square_m2"] < 0.99 * 3.258e8  # by benchmarks/kmeans.py
    monkeypatch.setitem(EFFORTS, "normal", NORMAL._replace(search_trials=0))
    _, alone = judged("italy", 100, "centroidal", "--seed", 3)
    assert figures["mean_square_m2"] < 0.99 * alone["mean_square_m2"]


def test_regions_smaller_than_a_cell_are_measured_rightly(judged):
    judged("las_palmas", 150, "centroidal")


@pytest.mark.parametrize(
    ("place", "count"),
    [("sao_paulo", 12), ("sao_paulo", 50), ("italy", 20), ("italy", 100), ("japan", 47)],
)
def test_regions_are_balanced(judged, place, count):
    judged(place, count, "balanced", "--balance")


@pytest.mark.parametrize(
    ("place", "count"), [("italy", 8), ("italy", 20), ("japan", 12), ("japan", 47)]
)
def test_connected_regions_have_no_detached_piece(judged, place, count):
    regions, _ = judged(place, count, "partition", "--connected")
    assert kit.detached_pieces(regions) == 0


@pytest.mark.parametrize("place", ["italy", "japan"])
def test_the_distance_objective_lowers_the_mean_distance(judged, place):
    _, squared = judged(place, 20, "centroidal")
    _, distance = judged(place, 20, "nearest", "--objective", "distance")
    assert distance["mean_m"] < 0.99 * squared["mean_m"]


@pytest.mark.parametrize(("name", "total"), [("fiji", 917_000), ("south_africa", 60_200_000)])
def test_densities_are_summed_over_true_cell_areas(data, name, total):
    boundary = data / "world" / f"{name}.geojson"
    result = run("partition", boundary, data / "world" / "density.tif", 5, units="per-km2")
    kit.assert_partition(result, gpd.read_file(boundary).make_valid().union_all(), 5)
    assert result.summary["demand"] == pytest.approx(total, rel=0.01)


def test_the_people_off_arubas_rough_coast_are_told_of_and_can_be_counted(data):
    assert kit.warned(run("partition", *inputs(data, "aruba"), 6), "(16% of the whole)")
    result = run("partition", *inputs(data, "aruba"), 6, nearby=1000)
    assert result.summary["demand"] == pytest.approx(89_287 + 16_766, rel=1e-4)


def test_five_new_sites_bring_people_nearer_than_the_hospitals_alone(data):
    facilities = gpd.read_file(data / "las_palmas" / "facilities.gpkg")
    hospitals = facilities[facilities.amenity == "hospital"]
    today = run("partition", *inputs(data, "las_palmas"), depots=hospitals)
    planned = run("partition", *inputs(data, "las_palmas"), len(hospitals) + 5, depots=hospitals)
    assert set(planned.depots.geometry[planned.depots.fixed]) == set(hospitals.geometry)
    assert planned.summary["mean_m"] < 0.9 * today.summary["mean_m"]


def test_school_catchments_score_as_exactextract_has_them(data):
    catchments, people = (
        data / "las_palmas" / "school_catchments.geojson",
        inputs(data, "las_palmas")[1],
    )
    result = run("score", catchments, people)
    shapes = gpd.read_file(catchments).make_valid()
    assert result.regions.demand.to_numpy() == pytest.approx(
        kit.zonal_sums(shapes, people), rel=1e-5
    )
    overlap_km2 = (shapes.area.sum() - shapes.union_all().area) / 1e6
    assert result.summary["over_km2"] == pytest.approx(overlap_km2, rel=1e-3)
    assert kit.warned(result, "pairs of regions overlap")


@pytest.mark.parametrize("limit", [None, 0.1])
@pytest.mark.parametrize(
    ("place", "regions"),
    [("las_palmas", "school_catchments.geojson"), ("madagascar", "districts.shp")],
)
def test_real_regions_are_improved(data, place, regions, limit):
    result = run("improve", data / place / regions, inputs(data, place)[1], max_moved=limit)
    kit.assert_partition(
        result, result.regions.union_all(), len(gpd.read_file(data / place / regions))
    )
    assert result.summary["cost"] < 0.8 * result.summary["old_cost"]
    assert result.summary["moved"] <= (limit or 1)


def test_madagascars_districts_are_split_under_a_cap(data):
    districts, people = data / "madagascar" / "districts.shp", inputs(data, "madagascar")[1]
    result = run(
        "partition", districts, people, split_by="district", max_demand=50_000, effort="quick"
    )
    assert result.regions.district.nunique() == 114
    assert kit.zonal_sums(result.regions, people).max() <= 50_000
    by_district = result.regions.groupby("district").demand
    assert (by_district.size() == np.ceil(by_district.sum() / 50_000)).all()
