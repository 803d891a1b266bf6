"""The judge passes a result that is known in closed form, and fails it when it is spoilt."""

import json

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

from benchmarks import judge

# Two squares of 1 km, with a depot in the middle of each, under one cell of 4 km.
CRS = "+proj=aeqd +lat_0=50 +lon_0=10 +datum=WGS84"
LEFT, RIGHT = shapely.box(0, 0, 1000, 1000), shapely.box(1000, 0, 2000, 1000)
MEAN_M, RMS_M = 1000 * (2**0.5 + np.arcsinh(1)) / 6, 1000 / 6**0.5
GOOD = {
    "territory": LEFT | RIGHT,
    "regions": [LEFT, RIGHT],
    "depots": [(500, 500), (1500, 500)],
    "depot_ids": [1, 2],
    "demand": [100, 100],
    "mean_m": [MEAN_M, MEAN_M],
    "rms_m": [RMS_M, RMS_M],
    "cell": 1600,
}
SPIKED = shapely.Polygon([(0, 0), (1000, 0), (1000, 1000), (0, 1000), (0, 1100), (0, 1000)])


def cut_at(x):
    return {
        "regions": [shapely.box(0, 0, x, 1000), shapely.box(x, 0, 2000, 1000)],
        "demand": [x / 10, 200 - x / 10],
    }


def written(folder, **changes):
    case = GOOD | changes
    result, boundary, raster = (folder / name for name in ("a.gpkg", "b.gpkg", "c.tif"))
    columns = {name: case[name] for name in ("demand", "mean_m", "rms_m")}
    regions = gpd.GeoDataFrame({"region_id": [1, 2], **columns}, geometry=case["regions"], crs=CRS)
    regions.to_file(result, layer="regions")
    points = shapely.points(case["depots"])
    depots = gpd.GeoDataFrame({"region_id": case["depot_ids"]}, geometry=points, crs=CRS)
    depots[::-1].to_file(result, layer="depots")
    gpd.GeoSeries([case["territory"]], crs=CRS).to_file(boundary)
    transform = rasterio.Affine(4000, 0, -777, 0, -4000, 2345)
    with rasterio.open(raster, "w", "GTiff", 1, 1, 1, CRS, transform, "float32") as target:
        target.write(np.full((1, 1, 1), case["cell"], "float32"))
    return result, boundary, raster


def failed(files, expect):
    return {fault.split()[0] for fault in judge.faults(judge.measure(*files), expect)}


@pytest.mark.parametrize(("cell", "per_km2"), [(1600, False), (100, True)])
def test_a_good_result_is_measured_below_the_size_of_a_cell(tmp_path, cell, per_km2):
    figures = judge.measure(*written(tmp_path, cell=cell), per_km2)
    assert not any(judge.faults(figures, kind) for kind in judge.LIMITS)
    assert (figures["regions"], figures["demand"]) == (2, pytest.approx(200))
    assert figures["mean_m"] == pytest.approx(MEAN_M, rel=1e-3)
    assert figures["mean_square_m2"] == pytest.approx(RMS_M**2, rel=1e-3)


@pytest.mark.parametrize(
    ("fault", "expect", "changes"),
    [
        ("invalid_regions", "partition", {"regions": [SPIKED, RIGHT]}),
        ("invalid_regions", "partition", {"regions": [LEFT | RIGHT, shapely.Polygon()]}),
        ("invalid_regions", "partition", {"regions": [LEFT | RIGHT, None]}),
        ("invalid_regions", "partition", {"depot_ids": [1, 3]}),
        ("uncovered_share", "partition", {"territory": shapely.box(0, 0, 2000.004, 1000)}),
        ("uncovered_share", "partition", {"territory": shapely.box(0, 0, 1999.996, 1000)}),
        ("overlap_share", "partition", {"regions": [shapely.box(0, 0, 1000.00004, 1000), RIGHT]}),
        ("demand_error", "partition", {"demand": [100, 100.2]}),
        ("demand_error", "partition", {"demand": [100, np.nan]}),
        ("depots_outside", "partition", {"depots": [(500, -0.01), (1500, 500)]}),
        ("misassigned_share", "nearest", cut_at(1020)),
        ("distance_error", "nearest", {"mean_m": [MEAN_M, 1.03 * MEAN_M]}),
        ("distance_error", "balanced", {"rms_m": [0.97 * RMS_M, RMS_M]}),
        ("centroid_offset", "centroidal", {"depots": [(500, 510), (1500, 500)]}),
        ("centroid_offset", "balanced", {"depots": [(500, 510), (1500, 500)]}),
        ("imbalance", "balanced", cut_at(1003)),
    ],
)
def test_each_check_can_fail(tmp_path, fault, expect, changes):
    assert fault in failed(written(tmp_path, **changes), expect)


@pytest.mark.parametrize(("y", "off_centre"), [(600, False), (620, True)])
def test_a_centroid_in_a_lake_allows_a_depot_on_the_nearest_shore(tmp_path, y, off_centre):
    shore = LEFT - shapely.box(400, 400, 600, 600)
    changes = {"regions": [shore, RIGHT], "depots": [(500, y), (1500, 500)]}
    files = written(tmp_path, territory=shore | RIGHT, **changes)
    assert ("centroid_offset" in failed(files, "centroidal")) == off_centre


@pytest.mark.parametrize(("expect", "status"), [("nearest", 0), ("centroidal", 1)])
def test_the_command_fails_on_a_fault(tmp_path, monkeypatch, capsys, expect, status):
    files = written(tmp_path, depots=[(500, 510), (1500, 510)])
    monkeypatch.setattr("sys.argv", ["judge", *map(str, files), "--expect", expect])
    assert judge.main() == status
    assert len(json.loads(capsys.readouterr().out)["faults"]) == status
