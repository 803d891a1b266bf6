"""Files are read as they were downloaded, and nothing in them is lost or counted twice."""

import json
import shutil
import tempfile

import numpy as np
import pytest
import rasterio
import shapely
from numpy.testing import assert_array_equal

from gossip_partition import InputError
from gossip_partition.feedback import Feedback
from gossip_partition.files.gdal.reading import Inputs
from gossip_partition.specs import TOOLS
from tests.files.made import GRID, SQUARE, frame, raster, read, saved
from tests.samples import OSM, gzipped, netcdf, topojson, zipped
from tests.support import missing

CELLS = np.arange(1, 201, dtype="float32").reshape(10, 20)
FAR = shapely.box(500_000, 5_000_000, 501_000, 5_001_000)


def tile(path, first, stop, values=CELLS, shift=0, **profile):
    place = rasterio.Affine(0.01, 0, 10 + (first + shift) / 100, 0, -0.01, 45.1)
    return raster(path, values[:, first:stop], transform=place, **profile)


def roads(path, feedback):
    with Inputs(TOOLS["travel"], {"boundary": frame(), "roads": path}, feedback) as inputs:
        return inputs.read()["roads"]


@pytest.mark.parametrize("ending", ["gpkg", "geojson", "fgb", "shp"])
def test_a_layer_in_any_archive(tmp_path, ending):
    (tmp_path / "in").mkdir()
    path = saved(tmp_path / "in" / f"a.{ending}")
    (tmp_path / "in" / "README.txt").write_text("Open data")
    packed = [
        shutil.make_archive(tmp_path / "a", kind, tmp_path / "in") for kind in ("zip", "gztar")
    ]
    for source in (*packed, gzipped(path)):
        layer = read(source)["boundary"]
        assert layer.geometries[0].equals(SQUARE) and layer.crs.name == "EPSG:4326"


def test_demand_in_an_archive_is_a_raster_or_a_table_and_leaves_nothing(tmp_path, monkeypatch):
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
    grid, extras = raster(tmp_path / "a.tif", CELLS), {"readme.txt": "", "a.json": "{}"}
    for source in (zipped(tmp_path / "a.zip", {"../a.tif": grid, **extras}), gzipped(grid)):
        assert_array_equal(read(demand=source)["cells"], CELLS)
    table = zipped(tmp_path / "b.zip", {"b.csv": "lon,lat\n1,2\n", **extras})
    assert len(read(demand=table)["demand"]) == 1
    assert not list((tmp_path / "temp").iterdir())


def test_an_archive_of_several_asks_which(tmp_path):
    members = {"a.tif": raster(tmp_path / "a.tif", CELLS), "b.gpkg": saved(tmp_path / "b.gpkg")}
    path = zipped(tmp_path / "a.zip", members)
    with pytest.raises(InputError, match=r"'a.tif', 'b.gpkg'.*demand_layer"):
        read(demand=path)
    assert "cells" in read(demand=path, demand_layer="a")
    assert "demand" in read(demand=path, demand_layer="b.gpkg")


def test_a_layer_is_named_within_an_archives_only_geopackage(tmp_path):
    saved(tmp_path / "a.gpkg", "a")
    inner = saved(tmp_path / "a.gpkg", "b", [SQUARE, SQUARE])
    path = zipped(tmp_path / "a.zip", {"a.gpkg": inner, "codes.csv": "a,b\n"})
    assert [len(read(path, layer=name)["boundary"]) for name in "ab"] == [1, 2]


def test_a_download_cut_short_is_refused(tmp_path):
    path = gzipped(saved(tmp_path / "a.gpkg"))
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.raises(InputError, match="fetch it again"):
        read(path)


def test_overlapping_tiles_count_once_however_they_are_given(tmp_path):
    (tmp_path / "in").mkdir()
    tiles = [tile(tmp_path / "in/a.tif", 8, 20), tile(tmp_path / "in/b.tif", 0, 12)]
    packed = [zipped(tmp_path / f"t{each.stem}.zip", {each.name: each}) for each in tiles]
    both = zipped(tmp_path / "all.zip", {each.name: each for each in tiles})
    for source in (tiles, packed, both, tmp_path / "in", tmp_path / "in/*", tmp_path / "t?.zip"):
        feedback = Feedback()
        values = read(demand=source, feedback=feedback)
        assert_array_equal(values["cells"], CELLS)
        assert values["density"].affine == pytest.approx(GRID[:6])
        assert not feedback.warnings


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"shift": 0.5}, "do not line up"),
        ({"crs": 32632}, "different CRSs"),
        ({"values": 2 * CELLS}, "same ground with different values"),
    ],
)
def test_rasters_that_are_not_tiles_are_refused(tmp_path, other, message):
    with pytest.raises(InputError, match=message):
        read(demand=[tile(tmp_path / "a.tif", 0, 9), tile(tmp_path / "b.tif", 0, 9, **other)])


@pytest.mark.parametrize(("first", "warning"), [(5, "counts once"), (12, "is missing")])
def test_tiles_that_disagree_or_leave_a_gap_are_told(tmp_path, first, warning):
    feedback = Feedback()
    tiles = [tile(tmp_path / "a.tif", 0, 9), tile(tmp_path / "b.tif", first, 20, 2 * CELLS)]
    assert_array_equal(read(demand=tiles, feedback=feedback)["cells"][:, :9], CELLS[:, :9])
    assert warning in feedback.warnings[0]


@pytest.mark.parametrize(
    ("kind", "fill"),
    [("uint8", 255), ("int16", 32767), ("int16", -32768), ("uint16", 65535), ("uint32", 2**32 - 1)],
)
def test_an_untagged_fill_is_no_data(tmp_path, kind, fill):
    values, feedback = np.full((10, 20), 3, kind), Feedback()
    values[0] = fill
    cells = read(demand=raster(tmp_path / "a.tif", values), feedback=feedback)["cells"]
    assert np.nansum(cells) == 540
    assert str(fill) in feedback.warnings[0] and "read as no data" in feedback.warnings[0]


def test_a_largest_value_is_kept_if_it_looks_real_and_refused_if_in_doubt(tmp_path):
    values, feedback = np.arange(256, dtype="uint8").reshape(16, 16), Feedback()
    cells = read(demand=raster(tmp_path / "a.tif", values), feedback=feedback)["cells"]
    assert_array_equal(cells, values)
    assert "read as real" in feedback.warnings[0]
    values[:4] = 255
    with pytest.raises(InputError, match=r"65 cells of 255.*nodata.*Float32"):
        read(demand=raster(tmp_path / "b.tif", values))


def test_topojson_and_netcdf_are_in_degrees(tmp_path):
    area, feedback = topojson(tmp_path / "a.json", list(SQUARE.exterior.coords)), Feedback()
    grids = netcdf(tmp_path / "a.nc", men=2, women=3)
    values = read(area, feedback, demand=grids, demand_layer="women")
    assert values["boundary"].crs.name == values["density"].crs.name == "EPSG:4326"
    assert values["cells"].sum() == 600
    assert ["WGS 84" in warning for warning in feedback.warnings] == [True, True]
    assert (
        read(topojson(tmp_path / "b.topojson", list(FAR.exterior.coords)))["boundary"].crs is None
    )


def test_the_assumed_crs_serves_only_what_states_none(tmp_path):
    bare = tmp_path / "a.geojson"
    bare.write_text(shapely.to_geojson(FAR))
    grid = raster(tmp_path / "a.tif", CELLS, crs=None)
    values = read(bare, demand=grid, depots=frame([FAR], None), assume_crs="EPSG:32632")
    assert {values[key].crs.name for key in ("boundary", "density", "existing")} == {"EPSG:32632"}
    grid = raster(tmp_path / "b.tif", CELLS)
    values = read(saved(tmp_path / "b.geojson"), demand=grid, assume_crs="EPSG:32632")
    assert values["boundary"].crs.name == values["density"].crs.name == "EPSG:4326"


@pytest.mark.parametrize("crs", [4326, 32632, "+proj=laea +lat_0=45 +lon_0=10 +datum=WGS84"])
def test_geoparquet(tmp_path, crs):
    made = frame([SQUARE, None], crs, beds=[1, 2], name=["a", None])
    try:
        made.to_parquet(tmp_path / "a.parquet")
    except ImportError:
        missing("pyarrow is not installed")
    layer = read(depots=tmp_path / "a.parquet")["existing"]
    assert list(layer.geometries) == [SQUARE, None] and made.crs == layer.crs.wkt
    assert {k: list(v) for k, v in layer.columns.items()} == {"beds": [1, 2], "name": ["a", None]}


def test_openstreetmap_gives_its_lines_with_every_field(tmp_path):
    (tmp_path / "a.osm").write_text(OSM)
    layer = roads(gzipped(tmp_path / "a.osm"), Feedback())
    assert list(layer.columns["highway"]) == ["primary", "primary"]
    assert list(layer.columns["other_tags"]) == ['"oneway"=>"no"', None]


def test_a_road_without_geometry_is_told():
    feedback = Feedback()
    roads(frame([SQUARE.exterior, None]), feedback)
    assert "1 of the 2 features" in feedback.warnings[0]


def test_geojson_that_gdal_reads_in_part_is_refused(tmp_path):
    ring = list(SQUARE.exterior.coords)

    def feature(*rings):
        shape = {"type": "MultiPolygon", "coordinates": [[each] for each in rings]}
        return {"type": "Feature", "properties": {"list": [1]}, "geometry": shape}

    def collection(*features):
        path = tmp_path / "a.geojson"
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return path

    assert len(read(collection(feature(ring), feature(ring, ring)))["boundary"]) == 2
    with pytest.raises(InputError, match="part of feature 2"):
        read(collection(feature(ring), feature(ring, [[1, "x"], *ring])))
    with pytest.raises(InputError, match="only 1 of 2 features"):
        read(collection(feature(ring), {"geometry": feature(ring)["geometry"]}))
    line = json.dumps(feature(ring))
    (tmp_path / "a.geojsonl").write_text(f"{line}\n{line}\n{line[:30]}")
    with pytest.raises(InputError, match="only 2 of 3 features"):
        read(tmp_path / "a.geojsonl")
