"""Boundaries and rasters as people really have them give the clean result."""

import numpy as np
import pytest
import shapely
from pyproj import Geod
from rasterio import Affine
from shapely import LineString, Polygon, box

from gossip_partition import InputError
from gossip_partition.demand import band, pyramid
from tests.tools import kit
from tests.tools.kit import SQUARE, layer, run

WEST, EAST = box(0, 0, 5000, 10_000), box(5000, 0, 10_000, 10_000)
CORNERS = SQUARE.exterior.coords
PEOPLE = kit.towns(20)


@pytest.mark.parametrize(
    ("shapes", "logged"),
    [
        ([SQUARE, SQUARE, WEST], "features overlap"),
        ([None, SQUARE, Polygon()], "have no area"),
        ([shapely.force_3d(SQUARE, 80)], "had heights"),
        ([shapely.GeometryCollection([WEST, EAST, LineString([(0, 0), (-9, -9)])])], "repaired"),
        ([shapely.MultiPolygon([box(0, 0, 7000, 10_000), EAST])], "repaired"),
        ([Polygon([*CORNERS[:2], (12_000, 12_000), *CORNERS[1:]])], "repaired"),
        ([SQUARE.exterior], "closed lines"),
        ([LineString(CORNERS[:3]), LineString(CORNERS[2:])], "closed lines"),
        ([SQUARE - box(5000, 100, 5000.001, 9000)], "hairline"),
    ],
)
def test_an_untidy_boundary_is_repaired_and_logged(shapes, logged, capsys):
    result = run("partition", layer(*shapes), count=4, effort="quick", progress=True)
    kit.assert_partition(result, SQUARE, 4)
    assert list(result.regions.parts) == [1] * 4
    assert logged in capsys.readouterr().err


def test_a_bow_tie_keeps_both_its_halves():
    tie = Polygon([(0, 0), (4000, 2000), (4000, 0), (0, 2000)])
    assert run("partition", layer(tie), count=2).summary["demand"] == pytest.approx(4, rel=1e-4)


@pytest.mark.parametrize("crs", [4326, 3857, 3035, "+proj=utm +zone=32 +datum=WGS84 +units=us-ft"])
def test_lengths_are_ground_metres_in_any_crs(crs, tmp_path):
    boundary = layer(shapely.segmentize(SQUARE, 100)).to_crs(crs)
    result = run("partition", boundary, kit.raster(tmp_path / "p.tif", np.ones((20, 20))), 1)
    assert result.regions.crs == boundary.crs
    figures = result.regions[["demand", "area_km2", "rms_m", "max_m"]].to_numpy()[0]
    assert figures == pytest.approx([400, 100, 10_000 / 6**0.5, 10_000 / 2**0.5], rel=2e-4)


@pytest.mark.parametrize(
    ("boundary", "message"),
    [
        (layer(SQUARE, crs=None), "has no CRS"),
        (layer(SQUARE, crs=4326), "is in degrees, but"),
        (layer(LineString([(0, 0), (5, 5)])), "has no polygons"),
        (layer(box(-180, -60, 180, 80), crs=4326), "too much of the globe"),
    ],
)
def test_a_boundary_that_is_no_territory_is_refused(boundary, message):
    with pytest.raises(InputError, match=message):
        run("partition", boundary, count=2)


@pytest.mark.parametrize("blank", [np.nan, -99999, -9999, np.inf, -np.inf, -3.4e38])
def test_untagged_nodata_is_not_people(blank, tmp_path):
    values = PEOPLE.astype(np.float32)
    values[:5] = blank
    result = run("partition", layer(SQUARE), kit.raster(tmp_path / "p.tif", values), 2)
    assert result.summary["demand"] == pytest.approx(PEOPLE[5:].sum())


def test_negative_cells_in_the_territory_are_refused_with_their_count(tmp_path):
    values = PEOPLE.astype(np.int16)
    values[3, :3] = values[3, 15:] = -1
    with pytest.raises(InputError, match="has 3 negative cells"):
        run("partition", layer(WEST), kit.raster(tmp_path / "p.tif", values), 2)


@pytest.mark.parametrize(
    ("values", "grid"),
    [
        (PEOPLE[::-1], Affine(500, 0, 0, 0, 500, 0)),
        (PEOPLE.T, Affine(0, 500, 0, -500, 0, 10_000)),
    ],
    ids=["south up", "turned"],
)
def test_a_grid_may_lie_any_way_round(values, grid, tmp_path):
    shape = Polygon([(300, 100), (9000, 2200), (4100, 9700)])
    upright = kit.raster(tmp_path / "up.tif", PEOPLE)
    result = run(
        "partition", layer(shape), kit.raster(tmp_path / "p.tif", values, transform=grid), 3
    )
    assert result.regions.demand.to_numpy() == pytest.approx(
        kit.zonal_sums(result.regions, upright)
    )


def test_a_slanted_grid_conserves_demand(tmp_path):
    grid = Affine.translation(5000, 1000) * Affine.rotation(37) * Affine.scale(250)
    result = run(
        "partition", layer(SQUARE), kit.raster(tmp_path / "p.tif", PEOPLE, transform=grid), 3
    )
    assert result.summary["demand"] == pytest.approx(PEOPLE.sum())
    assert kit.warned(result, "does not cover 75% of the territory")


def ground_km2(shape):
    return (
        abs(Geod(ellps="WGS84").geometry_area_perimeter(shapely.segmentize(shape, 0.01))[0]) / 1e6
    )


@pytest.mark.parametrize("west", [-180, 0])
@pytest.mark.parametrize(
    ("shape", "crs"),
    [
        (box(178, -18, 180, -16) | box(-180, -18, -179, -16), 4326),
        (box(178, -18, 181, -16), 4326),
        (Polygon([(178, -18), (-179, -18), (-179, -16), (178, -16)]), 4326),
        (box(178, -18, 181, -16), 3460),
        (box(-1, -18, 2, -16), 4326),
    ],
    ids=["split", "past 180", "unsplit", "projected", "Greenwich"],
)
def test_a_territory_may_cross_the_seam_of_its_raster(shape, crs, west, tmp_path):
    path = kit.raster(tmp_path / "p.tif", np.ones((180, 360)), (west, -90, west + 360, 90), 4326)
    boundary = (
        layer(shape, crs=4326)
        if crs == 4326
        else layer(shape.segmentize(0.01), crs=4326).to_crs(crs)
    )
    result = run("partition", boundary, path, 6)
    assert result.regions.is_valid.all()
    assert result.regions.demand.to_numpy() == pytest.approx(1, rel=0.03)
    assert result.summary["demand"] == pytest.approx(6, rel=1e-5)
    assert result.regions.area_km2.sum() == pytest.approx(ground_km2(box(0, 16, 3, 18)), rel=1e-5)
    assert result.summary["max_m"] < 82_000


@pytest.mark.parametrize("connected", [False, True])
@pytest.mark.parametrize("crs", [4326, 3031])
def test_a_territory_may_hold_a_pole(crs, connected, tmp_path):
    cap = box(-180, -90, 180, -85)
    rim = layer(
        Polygon([(lon, -85) for lon in np.arange(-180, 180, 0.25)] + [(180, -85)]), crs=4326
    )
    boundary = layer(cap, crs=4326) if crs == 4326 else rim.to_crs(crs)
    path = kit.raster(tmp_path / "p.tif", np.ones((360, 720)), (-180, -90, 180, 90), 4326)
    result = run("partition", boundary, path, 4, units="per-km2", connected=connected)
    kit.assert_partition(result, boundary.make_valid().geometry[0], 4)
    area = ground_km2(Polygon([(0, -90), (0, -85), (90, -85), (90, -90)]))
    assert result.regions.area_km2.to_numpy() == pytest.approx(area, rel=0.02)
    assert result.summary["demand"] == pytest.approx(4 * area, rel=1e-4)


def test_a_raster_of_many_tiles_gives_the_same_demand_whatever_is_kept(tmp_path, monkeypatch):
    path = kit.raster(tmp_path / "p.tif", kit.towns(1300).astype(np.float32))
    shape = shapely.Point(5200, 4900).buffer(4700) - box(3800, 3800, 8100, 8100)
    monkeypatch.setattr(band, "CACHE_BYTES", 3_000_000)
    monkeypatch.setattr(pyramid, "MAX_BLOCKS", 200_000)
    result = run("partition", layer(shape), path, 6, effort="quick")
    assert result.regions.demand.to_numpy() == pytest.approx(kit.zonal_sums(result.regions, path))


def test_only_the_tiles_under_the_territory_are_read(tmp_path, monkeypatch):
    path = kit.raster(tmp_path / "p.tif", np.ones((3000, 3000), np.uint8))
    windows, read = [], band.Band._read
    monkeypatch.setattr(band.Band, "_read", lambda self, *at: windows.append(at) or read(self, *at))
    run("partition", layer(box(4000, 5200, 4500, 5700)), path, 2, effort="quick")
    assert windows == [(2, 2, 3)]


def test_a_raster_elsewhere_or_without_demand_or_crs_is_refused(tmp_path):
    for values, options, message in (
        (PEOPLE, {"bounds": (50_000, 0, 60_000, 10_000)}, "does not overlap"),
        (PEOPLE * 0, {}, "no demand inside"),
        (PEOPLE, {"crs": None}, "has no CRS"),
    ):
        with pytest.raises(InputError, match=message):
            run("partition", layer(SQUARE), kit.raster(tmp_path / "p.tif", values, **options), 2)


def test_a_density_read_as_counts_is_warned_of(tmp_path):
    path = kit.raster(tmp_path / "pop_density.tif", PEOPLE)
    assert kit.warned(run("partition", layer(SQUARE), path, 1), "says density")
    result = run("partition", layer(SQUARE), path, 1, units="per-km2")
    assert not result.warnings
    assert result.summary["demand"] == pytest.approx(PEOPLE.sum() / 4, rel=1e-5)


def test_demand_just_off_the_coast_is_warned_of_and_can_be_counted(tmp_path):
    island = np.zeros((100, 100))
    island[18:82, 18:82] = 1
    path, shape = kit.raster(tmp_path / "p.tif", island), box(2000, 2000, 8000, 8000)
    assert kit.warned(run("partition", layer(shape), path, 4), "496 (12% of the whole)")
    result = run("partition", layer(shape), path, 4, nearby=400, balance=True)
    kit.assert_partition(result, shape, 4)
    assert result.regions.demand.to_numpy() == pytest.approx(64 * 64 / 4, rel=1e-3)
    assert not result.warnings
    neighbours = kit.raster(tmp_path / "all.tif", np.ones((100, 100)))
    assert not run("partition", layer(shape), neighbours, 4).warnings


def test_points_just_outside_can_be_counted_too():
    customers = kit.points([[5000, 5000], [-30, 5000], [-900, 5000]])
    assert run("partition", layer(SQUARE), customers, 1).summary["demand"] == 1
    assert run("partition", layer(SQUARE), customers, 1, nearby=50).summary["demand"] == 2
