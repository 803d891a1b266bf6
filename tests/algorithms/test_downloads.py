"""Workbooks, archives, tiles and files without a CRS give in QGIS what they give elsewhere."""

import sys
from pathlib import Path

import numpy as np
import pytest
import shapely
from osgeo import ogr
from qgis.core import QgsProcessingException, QgsVectorLayer

from tests.algorithms import kit
from tests.algorithms.kit import LEFT, PEOPLE, TOP, TOTAL, memory, raster, saved, territory
from tests.samples import OSM, SALES, SHEETS, gzipped, netcdf, topojson, workbook, zipped

SQUARE = shapely.box(10, 45, 10.2, 45.1)


def square():
    return memory("Polygon", [SQUARE], "EPSG:4326")


def demand(boundary, log=None, **inputs):
    inputs = {key: str(v) if isinstance(v, Path) else v for key, v in inputs.items()}
    return kit.run(log=log, BOUNDARY=boundary, COUNT=1, **inputs)["DEMAND"]


@pytest.mark.parametrize("form", SHEETS)
def test_a_workbook_by_its_path_or_as_a_layer(tmp_path, form):
    path = workbook(tmp_path / "a.xlsx", notes=[["Ask"], ["Ann"]], data=SHEETS[form])
    for source in (path, kit.opened(path, "data")):
        assert demand(square(), DEMAND=source, WEIGHT="sales") == pytest.approx(SALES)


@pytest.mark.parametrize("form", ["title", "offset"])
def test_a_field_as_the_dialog_offers_it_under_a_title(tmp_path, form):
    layer = kit.opened(workbook(tmp_path / "a.xlsx", data=SHEETS[form]))
    assert demand(square(), DEMAND=layer, WEIGHT=layer.fields().names()[-1]) == pytest.approx(SALES)


@pytest.mark.parametrize("pack", [gzipped, lambda f: zipped(f.with_suffix(".zip"), {f.name: f})])
def test_archives(tmp_path, pack):
    boundary = str(pack(Path(saved(territory(), tmp_path / "a.gpkg"))))
    assert demand(boundary, DENSITY=pack(Path(raster(tmp_path / "b.tif")))) == pytest.approx(TOTAL)
    (tmp_path / "c.txt").write_text("INTPTLAT\tINTPTLONG\n45.05\t+010.1\n")
    assert demand(square(), DEMAND=pack(tmp_path / "c.txt")) == 1


def test_overlapping_tiles_count_once(tmp_path):
    west = raster(tmp_path / "a.tif", PEOPLE[:, :50])
    east = raster(tmp_path / "b.tif", PEOPLE[:, 30:], (LEFT + 3000, 100, 0, TOP, 0, -100))
    both = zipped(tmp_path.with_suffix(".zip"), {"a.tif": Path(west), "b.tif": Path(east)})
    for source in ([west, east], tmp_path, tmp_path / "*.tif", both):
        assert demand(territory(), DENSITY=source) == pytest.approx(TOTAL)


@pytest.mark.parametrize("kind", ["uint8", "int16", "int32"])
def test_an_untagged_fill_is_not_people(tmp_path, kind):
    values, log = PEOPLE.astype(kind), kit.Log()
    values[0] = np.iinfo(kind).max
    found = demand(territory(), log, DENSITY=raster(tmp_path / "a.tif", values))
    assert found == pytest.approx(PEOPLE[1:].sum())
    assert "read as no data" in log.warnings[0]


def test_topojson_and_netcdf_are_in_degrees(tmp_path):
    area = str(topojson(tmp_path / "a.topojson", list(SQUARE.exterior.coords)))
    assert demand(area, DENSITY=netcdf(tmp_path / "a.nc", people=3)) == pytest.approx(600)


def test_the_assumed_crs_serves_only_what_states_none(tmp_path):
    boundary = saved(territory(), tmp_path / "a.shp")
    (tmp_path / "a.prj").unlink()
    grid = raster(tmp_path / "a.tif", crs=None)
    assert demand(boundary, DENSITY=grid, ASSUME_CRS=kit.UTM) == pytest.approx(TOTAL)
    (tmp_path / "a.csv").write_text(f"x,y\n{LEFT + 50},{TOP - 50}\n")
    assert demand(boundary, DEMAND=tmp_path / "a.csv", ASSUME_CRS=kit.UTM) == 1
    stated = raster(tmp_path / "b.tif")
    assert demand(territory(), DENSITY=stated, ASSUME_CRS="EPSG:3857") == pytest.approx(TOTAL)


def test_parquet_that_nothing_can_read_names_the_remedy(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    monkeypatch.setattr(ogr, "GetDriverByName", lambda _: None)
    (tmp_path / "a.parquet").write_bytes(b"PAR1")
    with pytest.raises(QgsProcessingException, match="install pyarrow"):
        demand(str(tmp_path / "a.parquet"))


def test_openstreetmap_gives_its_lines(tmp_path):
    (tmp_path / "a.osm").write_text(OSM)
    lines = [f"LINESTRING ({x} 45.05, 10.1 45.05)" for x in (10.01, 10.19)]
    sources = str(tmp_path / "a.osm"), memory("LineString", lines, "EPSG:4326")
    costs = [kit.run("travel", BOUNDARY=square(), ROADS=r, SPEED=40, COUNT=1) for r in sources]
    assert costs[0]["MEAN_MIN"] == pytest.approx(costs[1]["MEAN_MIN"], rel=1e-3)


def test_rows_that_qgis_leaves_out_of_delimited_text_are_told(tmp_path):
    path, log = tmp_path / "a b.csv", kit.Log()
    path.write_text("lon,lat\n10.1,45.05\n10.1,north\n")
    source = f"{path.as_uri()}?type=csv&xField=lon&yField=lat&crs=EPSG:4326"
    assert demand(square(), log, DEMAND=QgsVectorLayer(source, "a", "delimitedtext")) == 1
    assert "left 1 rows out" in log.warnings[0]


@pytest.mark.parametrize("as_layer", [False, True])
def test_money_under_hashtags_and_codes_as_typed(tmp_path, as_layer):
    path = tmp_path / "a.csv"
    path.write_text(
        "tract,lon,lat,takings\n#adm+code,#geo+lon,#geo+lat,#value\n"
        '0407.20,10.05,45.02,"$2,000.50"\n0408.00,10.15,45.08,$7\n'
    )
    source = kit.opened(path) if as_layer else str(path)
    results = kit.run(
        BOUNDARY=square(), DEMAND=source, WEIGHT="takings", COUNT=1, ASSIGNMENTS="memory:"
    )
    assert results["DEMAND"] == pytest.approx(2007.5)
    assert kit.values(results["ASSIGNMENTS"], "tract") == ["0407.20", "0408.00"]
