"""`group`: regions of whole areas."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy import sparse
from shapely import Point, box

from gossip_partition import InputError, group
from tests.gossip.graph.made import assert_covers, layer, local, pieces, raster

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def squares(rows, columns):
    """Return squares of 1 km, row by row from the south."""
    y, x = 1000 * np.indices((rows, columns)).reshape(2, -1)
    return box(x, y, x + 1000, y + 1000)


def partners(result, area):
    """Return the areas that are in one region with `area`."""
    ids = result.areas.region_id
    return np.flatnonzero(ids == ids[area]).tolist()


def test_a_strip_is_halved_and_its_areas_keep_their_attributes():
    areas = layer(*squares(1, 6), name=list("abcdef"), region_id=range(6), pop=[1, 1, 2, 2, 1, 1])
    result = group(areas, count=2, weight="pop")
    assert result.areas.region_id.tolist() == [1, 1, 1, 2, 2, 2]
    assert result.areas.name.tolist() == list("abcdef")
    assert result.areas.region_i_1.tolist() == list(range(6))
    assert result.regions.demand.tolist() == pytest.approx([4, 4])
    centroids = shapely.get_coordinates(local(result.depots))
    np.testing.assert_allclose(centroids, [(1750, 500), (4250, 500)], atol=0.1)
    assert_covers(result, areas)


def test_a_raster_gives_the_areas_their_demand(tmp_path):
    values = np.ones((10, 60))
    values[:, :10] = 5
    result = group(layer(*squares(1, 6)), raster(tmp_path / "d.tif", values), 2, balance=True)
    assert partners(result, 0) == [0]
    assert result.regions.demand.tolist() == pytest.approx([500, 500])


@pytest.mark.parametrize("change", [-2, 2])
def test_small_gaps_and_overlaps_leave_the_same_neighbours(change):
    shapes = squares(5, 3)[[12, 9, 6, 3, 0, 1, 2, 5]]  # a hook
    rough = layer(*shapely.buffer(shapes, change, join_style="mitre"))
    result = group(rough, count=2, balance=True)
    assert partners(result, 0) == [0, 1, 2, 3]
    assert_covers(result, rough)


def test_neighbours_across_a_gap_are_all_found_not_just_the_nearest():
    areas = layer(*shapely.buffer(squares(6, 6), -2, join_style="mitre"))
    result = group(areas, count=4, balance=True)
    assert result.regions.demand.tolist() == pytest.approx([9] * 4)
    assert partners(result, 0) == [0, 1, 2, 6, 7, 8, 12, 13, 14]


def test_a_corner_does_not_connect():
    areas = layer(*squares(2, 2), pop=[3, 1, 5, 3])  # only the diagonals would be equal
    result = group(areas, count=2, weight="pop", balance=True)
    assert sorted(result.regions.demand) == pytest.approx([5, 7])
    assert any("imbalance" in warning for warning in result.warnings)


def test_an_island_goes_with_the_nearest_shore_not_the_nearest_centre():
    areas = layer(box(0, 0, 9000, 1000), box(9000, -2000, 10000, 100), box(8000, 1500, 8500, 2000))
    result = group(areas, depots=layer(Point(100, 500), Point(9500, -500), name=["a", "b"]))
    assert partners(result, 2) == [0, 2]
    assert result.depots.fixed.all() and set(result.depots.name) == {"a", "b"}


def test_a_depot_stays_in_its_own_region_when_the_centre_is_not():
    ring = layer(*np.delete(squares(3, 3), 4))
    result = group(ring, count=1)
    assert result.regions.geometry[0].contains(result.depots.geometry[0])
    assert result.depots.moved_m[0] == pytest.approx(500, rel=0.01)


def test_repeated_and_missing_polygons_are_kept_in_the_labelled_areas():
    shapes = squares(1, 2)
    result = group(
        layer(shapes[0], None, shapes[1], shapes[0], pop=[1, 7, 2, 3]), weight="pop", count=2
    )
    assert result.areas.region_id.fillna(0).tolist() == [1, 0, 2, 1]
    assert result.regions.demand.tolist() == pytest.approx([4, 2])
    assert any("demand of 7 is not counted" in warning for warning in result.warnings)


def test_two_depots_in_one_area_each_get_a_region():
    result = group(layer(*squares(1, 4)), depots=layer(Point(1400, 500), Point(1900, 500)))
    assert partners(result, 0) == [0, 1]
    assert any("share an area" in warning for warning in result.warnings)


def test_a_cap_sets_the_count():
    demand = np.random.default_rng(0).integers(1, 20, 100)
    result = group(layer(*squares(10, 10), pop=demand), weight="pop", max_demand=150)
    assert len(result.regions) == np.ceil(demand.sum() / 150)
    assert result.areas.groupby("region_id")["pop"].sum().max() <= 150
    assert result.regions.parts.max() == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 4}, "3 areas"),
        ({"count": None}, "missing"),
        ({"weight": "none"}, "zero or empty in every area"),
        ({"weight": "owed"}, "negative"),
        ({"weight": "pop", "max_demand": 8}, "One area alone holds 9"),
        ({"units": "per-km2"}, "apply to a demand raster"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, message):
    areas = layer(*squares(1, 3), pop=[9, 1, 1], none=[0, 0, 0], owed=[1, -1, 1])
    with pytest.raises(InputError, match=message):
        group(areas, **{"count": 2, **options})


def test_madagascars_communes_form_22_connected_and_equal_regions(data):
    communes = gpd.read_file(data / "madagascar" / "communes.shp")
    result = group(communes, count=22, weight="pop", balance=True)
    labels = result.areas.region_id.to_numpy()
    held = communes["pop"].groupby(labels).sum()
    assert result.regions.demand.tolist() == pytest.approx(held.tolist())
    assert (held / held.mean() - 1).abs().max() < 0.02
    assert_covers(result, communes)

    shapes = np.array(communes.geometry)
    first, second = shapely.STRtree(shapes).query(shapes, "intersects")
    side = shapely.length(shapely.intersection(shapes[first], shapes[second])) > 0
    adjacent = sparse.csr_matrix((np.ones(side.sum()), (first[side], second[side])))
    part = sparse.csgraph.connected_components(adjacent)[1]
    assert pieces(adjacent, np.where(part == np.bincount(part).argmax(), labels, -1)) == 22


def test_madagascars_communes_take_their_demand_from_the_raster(data, judge, tmp_path):
    communes, population = (data / "madagascar" / n for n in ("communes.shp", "population.tif"))
    group(communes, population, 22, balance=True).to_file(tmp_path / "result.gpkg")
    figures = judge(tmp_path / "result.gpkg", communes, population, "partition")
    assert figures["imbalance"] < 0.02 and figures["distance_error"] < 0.02
