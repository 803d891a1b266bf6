"""Vector files and data frames are read as they were meant."""

import json
import struct
import zipfile

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely

from gossip_partition import InputError
from gossip_partition.feedback import Feedback
from gossip_partition.files.gdal.frames import from_frame, to_frame
from gossip_partition.model.data import python_values
from tests.files.made import GEODESY, SQUARE, frame, query, read, saved

POINT = shapely.Point(10.1, 45.05)


def zipped(path, folder, inner=""):
    with zipfile.ZipFile(path, "w") as archive:
        for file in folder.iterdir():
            archive.write(file, inner + file.name)
            archive.writestr(f"__MACOSX/._{file.name}", "not a shapefile")
    return path


@pytest.mark.parametrize("ending", ["gpkg", "shp", "geojson", "json", "kml", "fgb"])
@pytest.mark.parametrize("folder", ["São Tomé 東京", "done! a;b #1"])
def test_every_format_at_any_path(tmp_path, ending, folder):
    (tmp_path / "plain").mkdir()
    saved(tmp_path / "plain" / f"área 1.{ending}")
    (tmp_path / "plain").rename(tmp_path / folder)
    layer = read(tmp_path / folder / f"área 1.{ending}")["boundary"]
    assert shapely.equals(layer.geometries[0], SQUARE)
    assert (layer.name, layer.crs.name) == (f"área 1.{ending}", "EPSG:4326")


@pytest.mark.parametrize("inner", ["", "données/2024/"])
@pytest.mark.parametrize(
    ("encoding", "text", "stated", "given", "warned"),
    [
        ("cp1251", "Москва", True, None, False),
        ("cp932", "東京都", True, None, False),
        ("iso-8859-1", "São Paulo", True, "cp1251", False),
        ("utf-8", "São Paulo 東京", False, None, False),
        ("cp1251", "Москва", False, "cp1251", False),
        ("cp1252", "Œuf d’été", False, None, True),
    ],
)
def test_zipped_shapefile_in_any_code_page(tmp_path, inner, encoding, text, stated, given, warned):
    folder = tmp_path / "parts"
    folder.mkdir()
    frame(**{text[:2]: [text]}).to_file(folder / "a.shp", encoding=encoding.upper())
    if not stated:
        (folder / "a.cpg").unlink()
    feedback = Feedback()
    path = zipped(tmp_path / "a!.zip", folder, inner)
    layer = read(path, feedback, split_by=text[:2], encoding=given)["boundary"]
    assert list(layer.columns[text[:2]]) == [text]
    assert bool(feedback.warnings) == warned


def test_curves_become_lines(tmp_path):
    ring = struct.pack("<BII10d", 1, 8, 5, 1, 0, 0, 1, -1, 0, 0, -1, 1, 0)
    circle = np.array([struct.pack("<BII", 1, 10, 1) + ring], object)
    path = tmp_path / "circle.gpkg"
    pyogrio.raw.write(str(path), circle, [], [], geometry_type="Unknown", crs="EPSG:32633")
    query(path, "UPDATE gpkg_geometry_columns SET geometry_type_name = 'CURVEPOLYGON'")
    assert read(path)["boundary"].geometries[0].area == pytest.approx(np.pi, rel=1e-3)


def test_a_ring_left_open_is_closed_or_refused(tmp_path):
    path = tmp_path / "open.geojson"
    path.write_text(
        json.dumps({"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 1]]]})
    )
    if shapely.__version__.startswith("2.0."):
        with pytest.raises(InputError, match="closed"):
            read(path)
    else:
        assert read(path)["boundary"].geometries[0].area == 1


@pytest.mark.parametrize("code", [4326, 4258, 3035, 31467, 2193])
def test_latitude_first_systems_are_read_x_first(tmp_path, code):
    place = shapely.Point(174, -41) if code == 2193 else POINT
    frame([place]).to_crs(code).to_file(tmp_path / "a.gpkg")
    layer = read(depots=tmp_path / "a.gpkg")["existing"]
    to_degrees = GEODESY.transform(layer.crs, GEODESY.crs("EPSG:4326"))
    found = to_degrees(shapely.get_coordinates(layer.geometries))
    assert found[0] == pytest.approx(place.coords[0], abs=1e-6)


@pytest.mark.parametrize(
    ("text", "turn", "in_metres"),
    [
        ("EPSG:4979", 360, False),
        ("EPSG:4807", 400, False),
        ("EPSG:2263", None, False),
        ("EPSG:7415", None, True),
        ("+proj=laea +lat_0=45 +lon_0=10 +towgs84=1,2,3 +ellps=intl", None, True),
    ],
)
def test_units_of_a_crs(text, turn, in_metres):
    crs = GEODESY.crs(text)
    assert (crs.turn, crs.in_metres) == (turn, in_metres)


@pytest.mark.parametrize("text", ["EPSG:999999", "EPSG:4978", "north"])
def test_what_is_no_ground_crs_is_refused(text):
    with pytest.raises(InputError, match=text):
        read(crs=text)


def test_a_geopackage_without_crs_has_none(tmp_path):
    path = saved(tmp_path / "a.gpkg")
    query(path, "UPDATE gpkg_geometry_columns SET srs_id = 0")
    assert read(path)["boundary"].crs is None


def test_the_only_suitable_layer_is_taken_and_several_ask(tmp_path):
    path = tmp_path / "all.gpkg"
    saved(path, "roads", [shapely.LineString(SQUARE.exterior)])
    saved(path, "clinics", [POINT])
    saved(path, "county")
    values = read(path, depots=path)
    assert values["boundary"].name == "all.gpkg (county)"
    assert values["existing"].name == "all.gpkg (clinics)"
    saved(path, "wards")
    with pytest.raises(InputError, match=r"'county', 'wards'.*with 'layer'"):
        read(path)
    with pytest.raises(InputError, match="with 'demand_layer'"):
        read(demand=path)
    with pytest.raises(InputError, match="no layer 'lakes'.*'roads'"):
        read(path, layer="lakes")
    assert read(path, layer="Wards")["boundary"].name == "all.gpkg (wards)"


def test_kml_folders_are_told_apart_by_their_features(tmp_path):
    ring = "<LinearRing><coordinates>0,0,5 1,0,5 1,1,5 0,0,5</coordinates></LinearRing>"
    folders = {
        "pins": "<Point><coordinates>0.5,0.2</coordinates></Point>",
        "area": f"<Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon>",
    }
    text = "".join(
        f"<Folder><name>{name}</name><Placemark>{shape}</Placemark></Folder>"
        for name, shape in folders.items()
    )
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        kml = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{text}</Document></kml>'
        archive.writestr("doc.kml", kml)
    assert read(tmp_path / "a.kmz")["boundary"].geometries[0].area == 0.5


def test_attributes_keep_their_types_and_nulls(tmp_path):
    source = frame(
        [POINT, POINT],
        id=[7, 9],
        big=pd.array([2**60 + 1, None], "Int64"),
        open=pd.array([None, True], "boolean"),
        name=["a", None],
    )
    source.to_file(tmp_path / "a.gpkg", FID="id")
    expected = {"id": [7, 9], "big": [2**60 + 1, None], "open": [None, True], "name": ["a", None]}
    for depots in (tmp_path / "a.gpkg", source, source.set_index("id")):
        layer = read(depots=depots)["existing"]
        for each in (layer, from_frame(to_frame(layer), "again")):
            assert {key: python_values(values) for key, values in each.columns.items()} == expected
            assert each.columns["open"].dtype == bool


def test_a_field_is_found_in_any_case_or_the_others_are_listed(tmp_path):
    path = saved(tmp_path / "a.shp", Pop=[3], name=["x"])
    assert read(demand=path, weight="POP")["weight"] == "Pop"
    with pytest.raises(InputError, match="no field 'people'.*Pop, name"):
        read(demand=path, weight="people")


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.geojson", "a.zip", "a.tif", "a.pdf"])
def test_a_missing_or_broken_file_is_named(tmp_path, name):
    with pytest.raises(InputError, match=f"{name}.*does not exist"):
        read(demand=tmp_path / name)
    (tmp_path / name).write_text("not what its name says")
    with pytest.raises(InputError, match=name):
        read(demand=tmp_path / name)


def test_a_shapefile_cut_short_is_refused(tmp_path):
    path = saved(tmp_path / "a.shp", geometries=[SQUARE] * 9)
    path.write_bytes(path.read_bytes()[:-300])
    with pytest.raises(InputError, match="a.shp"):
        read(path)


@pytest.mark.parametrize("value", [SQUARE, [1, 2], 20])
def test_other_objects_are_refused(value):
    with pytest.raises(InputError, match="demand"):
        read(demand=value)


def test_a_time_with_an_offset_keeps_its_instant(tmp_path):
    times = ["2020-06-01T12:00:00+02:00", "2020-06-01T12:00:00-03:30", "2020-06-01T12:00:00Z", None]
    path = tmp_path / "depots.geojson"
    point = {"type": "Point", "coordinates": [10.1, 45.05]}
    features = [{"type": "Feature", "geometry": point, "properties": {"at": at}} for at in times]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    found = read(depots=path)["existing"].columns["at"].astype("datetime64[m]").astype(str)
    assert list(found) == ["2020-06-01T10:00", "2020-06-01T15:30", "2020-06-01T12:00", "NaT"]
