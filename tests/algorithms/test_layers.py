"""Layers as people have them give the clean result."""

import json
import math
import zipfile

import numpy as np
import processing
import pytest
import shapely
from qgis.core import (
    NULL,
    QgsFeatureRequest,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDate, QDateTime, QTime

from tests.algorithms import kit
from tests.algorithms.kit import BOTTOM, BOX, LEFT, RIGHT, TOP, memory, saved, strips, values

BOW_TIE = shapely.Polygon([(LEFT, BOTTOM), (RIGHT, TOP), (RIGHT, BOTTOM), (LEFT, TOP)])
CIRCLE = "CurvePolygon(CircularString(500000 5000000, 502000 5000000, 500000 5000000))"
CORNERS = shapely.get_coordinates(BOX).tolist()
DEPOTS = [shapely.Point(501_000, 5_001_000), shapely.Point(507_000, 5_003_000)]


def area(boundary, **more):
    """Return the km² that a run finds, as the uniform demand is one for each."""
    result = kit.run(BOUNDARY=boundary, COUNT=3, EFFORT=1, REGIONS="memory:", **more)
    assert shapely.is_valid(kit.shapes(result["REGIONS"])).tolist() == [True] * 3
    return pytest.approx(result["DEMAND"], rel=2e-3)


def ring(extra):
    return ", ".join(f"{x} {y} {extra}" for x, y in CORNERS)


@pytest.mark.parametrize(
    ("kind", "shapes", "km2"),
    [
        ("Polygon", [BOW_TIE], 16),
        ("Polygon", [BOX, BOX, strips(2)[0], None], 32),
        ("PolygonZM", [f"Polygon ZM (({ring('5 6')}))"], 32),
        ("PolygonM", [f"Polygon M (({ring('6')}))"], 32),
        ("CurvePolygon", [CIRCLE], math.pi),
        ("MultiSurface", [f"MultiSurface({CIRCLE})"], math.pi),
        ("GeometryCollection", [f"GeometryCollection({CIRCLE}, Point(0 0))"], math.pi),
        ("LineString", [BOX.exterior.wkt.replace("LINEARRING", "LINESTRING")], 32),
    ],
    ids=["bow tie", "repeats", "ZM", "M", "curve", "surface", "collection", "closed line"],
)
def test_awkward_geometries(kind, shapes, km2):
    assert area(memory(kind, shapes)) == km2


@pytest.mark.parametrize("check", ["GeometryAbortOnInvalid", "GeometrySkipInvalid"])
def test_invalid_geometries_are_repaired_whatever_processing_is_set_to(check):
    context, log = kit.new_context(), kit.Log()
    context.setInvalidGeometryCheck(getattr(QgsFeatureRequest, check))
    parameters = {"BOUNDARY": memory("Polygon", [BOW_TIE]), "COUNT": 2}
    result = processing.run("gossip:partition", parameters, context=context, feedback=log)
    assert result["DEMAND"] == pytest.approx(16, rel=2e-3)
    assert any("repair" in line.lower() for line in log.lines + log.warnings)


def test_an_open_ring_and_mixed_kinds_in_geojson(tmp_path):
    geometries = [
        {"type": "Point", "coordinates": CORNERS[0]},
        {"type": "Polygon", "coordinates": [CORNERS[:-1]]},
    ]
    collection = {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": kit.UTM}},
        "features": [{"type": "Feature", "properties": {}, "geometry": g} for g in geometries],
    }
    (tmp_path / "a.geojson").write_text(json.dumps(collection))
    assert area(str(tmp_path / "a.geojson")) == 32


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".kml", ".geojson", ".fgb"])
def test_formats_under_an_awkward_name(tmp_path, suffix):
    assert area(saved(kit.territory(), tmp_path / f"límite del área{suffix}")) == 32


@pytest.mark.parametrize("crs", ["EPSG:3857", "EPSG:4326", "EPSG:3035", "EPSG:2263"])
def test_results_are_in_the_boundarys_crs_and_in_ground_metres(crs):
    warp = {"INPUT": kit.territory(), "TARGET_CRS": crs, "OUTPUT": "memory:"}
    boundary = processing.run("native:reprojectlayer", warp)["OUTPUT"]
    result = kit.run(BOUNDARY=boundary, COUNT=2, REGIONS="memory:", DEPOTS="memory:")
    assert result["REGIONS"].crs().authid() == result["DEPOTS"].crs().authid() == crs
    assert result["RMS_M"] == pytest.approx(4000 / math.sqrt(6), rel=2e-3)


@pytest.mark.parametrize("zipped", [False, True])
def test_a_shapefile_that_does_not_state_its_code_page(tmp_path, zipped):
    names = ["Añorga", "Córdoba"]
    layer = memory("Polygon", strips(2), district=("string", names))
    path = saved(layer, tmp_path / "a.shp", encoding="CP1252")
    (tmp_path / "a.cpg").unlink()
    if zipped:
        parts, path = list(tmp_path.iterdir()), str(tmp_path / "a.zip")
        with zipfile.ZipFile(path, "w") as archive:
            for part in parts:
                archive.write(part, f"folder/{part.name}")
    result = kit.run(BOUNDARY=path, SPLIT_BY="district", COUNT=1, REGIONS="memory:")
    assert values(result["REGIONS"], "district") == names


def test_a_truncated_shapefile_is_refused(tmp_path):
    path = tmp_path / "a.shp"
    saved(memory("Polygon", strips(4)), path)
    path.write_bytes(path.read_bytes()[:-150])
    with pytest.raises(QgsProcessingException, match="damaged or incomplete"):
        kit.run(BOUNDARY=str(path), COUNT=2)


def test_a_file_with_several_layers_asks_which(tmp_path):
    path = tmp_path / "a.gpkg"
    saved(memory("Point", DEPOTS), path, "clinics")
    saved(kit.territory(), path, "county")
    assert area(str(path)) == 32
    saved(memory("Polygon", strips(2)[:1]), path, "west")
    with pytest.raises(QgsProcessingException, match="several layers.*'county', 'west'"):
        area(str(path))
    assert area(f"{path}|layername=west") == 16


def test_selected_features_and_filters(project):
    layer = project.addMapLayer(memory("Polygon", strips(4), n=("integer", [1, 2, 3, 4])))
    selected = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    with pytest.raises(QgsProcessingException, match="nothing is selected"):
        area(selected)
    layer.selectByExpression("n > 1")
    assert area(selected) == 24
    layer.setSubsetString("n = 1")
    assert area(layer) == 8


def test_existing_depots_keep_attributes_of_every_type(tmp_path):
    columns = {
        "fid": ("integer", [7, 7]),
        "label": ("string", ["=1+1 <b>'é'</b>", NULL]),
        "beds": ("long", [2**53 + 1, NULL]),
        "rating": ("double", [NULL, 0.5]),
        "open": ("boolean", [NULL, False]),
        "since": ("date", [QDate(2020, 2, 29), NULL]),
        "seen": ("datetime", [NULL, QDateTime(QDate(2021, 3, 4), QTime(5, 6, 7))]),
    }
    existing, path = memory("Point", DEPOTS, **columns), tmp_path / "a.gpkg"
    result = kit.run(
        BOUNDARY=kit.territory(), EXISTING=existing, DEPOTS="memory:", GEOPACKAGE=str(path)
    )
    for depots in (result["DEPOTS"], kit.opened(path, "depots")):
        order = np.argsort(shapely.get_x(kit.shapes(depots)))
        assert list(kit.shapes(depots)[order]) == DEPOTS
        for field, (_, expected) in columns.items():
            assert [values(depots, field)[row] for row in order] == expected, field


@pytest.mark.parametrize(
    ("text", "encoding", "as_layer"),
    [
        ("name,lon,lat\nCafé,15.02,45.16\n007,15.08,45.18\n", "utf-8-sig", True),
        ("name;Longitude;Latitude\nCafé;15,02;45,16\n007;15,08;45,18\n", "cp1252", True),
        ("name\tlat\tlng\nCafé\t45.16\t15.02\n007\t45.18\t15.08\n", "utf-16", False),
    ],
    ids=["comma", "semicolon", "tab"],
)
def test_depots_from_a_table(tmp_path, text, encoding, as_layer):
    path = tmp_path / "clinics.csv"
    path.write_text(text, encoding)
    table = QgsVectorLayer(str(path), "clinics") if as_layer else str(path)
    depots = kit.run(BOUNDARY=kit.territory(), EXISTING=table, DEPOTS="memory:")["DEPOTS"]
    assert sorted(values(depots, "name")) == ["007", "Café"]
    assert sorted(shapely.get_x(kit.shapes(depots))) == pytest.approx([501572, 506286], abs=2)


def test_a_field_that_is_not_there_is_named():
    points = memory("Point", DEPOTS, people=("integer", [3, 4]))
    given = {"BOUNDARY": kit.territory(), "DEMAND": points, "COUNT": 1}
    assert kit.run(**given, WEIGHT="PEOPLE")["DEMAND"] == 7
    with pytest.raises(QgsProcessingException, match="no field 'pop': choose one of people"):
        kit.run(**given, WEIGHT="pop")


def test_a_million_points():
    scatter = {"EXTENT": kit.territory(), "TARGET_CRS": kit.UTM, "POINTS_NUMBER": 1_000_000}
    points = processing.run("native:randompointsinextent", scatter | {"OUTPUT": "memory:"})
    result = kit.run(BOUNDARY=kit.territory(), DEMAND=points["OUTPUT"], COUNT=2, EFFORT=1)
    assert result["DEMAND"] == 1_000_000
    assert result["RMS_M"] == pytest.approx(4000 / math.sqrt(6), rel=5e-3)
