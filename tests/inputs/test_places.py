"""Places in one column, European grid ids, and the corners of cells."""

import numpy as np
import openpyxl
import pytest
import shapely

from gossip_partition import InputError
from gossip_partition.feedback import Feedback
from gossip_partition.files.gdal.geodesy import ProjGeodesy
from gossip_partition.files.gdal.reading import Inputs
from gossip_partition.inputs.coordinates import locate_rows
from gossip_partition.model.data import Layer
from gossip_partition.specs import TOOLS

GEODESY = ProjGeodesy()
HARBOUR = (-15.425, 28.15)


def locate(crs=None, feedback=None, geometries=None, **columns):
    arrays = {
        name: np.array(values, object if isinstance(values[0], str) else None)
        for name, values in columns.items()
    }
    table = Layer("table", arrays, geometries, crs and GEODESY.crs(crs))
    return locate_rows(table, GEODESY, feedback)


def places(layer):
    return shapely.get_coordinates(layer.shapes)


@pytest.mark.parametrize(
    ("column", "cell", "is_assumed"),
    [
        ("the_geom", "POINT (-15.425 28.15)", False),
        ("Anything", "point(-15.425 28.15)", False),
        ("geom", "SRID=4326;POINT(-15.425 28.15)", False),
        ("geom", shapely.Point(HARBOUR).wkb_hex, False),
        (".geo", '{"type":"Point","coordinates":[-15.425,28.15]}', False),
        ("visit", "28.15 -15.425 12.0 4.8", False),
        ("link", "geo:28.15,-15.425;u=30", False),
        ("geo_point_2d", "28.15,-15.425", False),
        ("LatLng", "28.15 -15.425", False),
        ("lon_lat", "[-15.425, 28.15]", False),
        ("where", "28°09'00\"N 15°25'30\"W", False),
        ("where", "15.425 W, 28.15 N", False),
        ("where", "N 28.15 W 15.425", False),
        ("Coordinates", "28.15, -15.425", True),
        ("Koordinaten", "28,15; -15,425", True),
        ("Location 1", "4 Quay St (rear)\nPort, 35008\n(28.15, -15.425)", True),
    ],
)
def test_a_point_in_one_cell(column, cell, is_assumed):
    feedback = Feedback()
    layer = locate(feedback=feedback, name=["a", "b"], **{column: [cell, None]})
    np.testing.assert_allclose(places(layer), [HARBOUR])
    assert bool(feedback.warnings) == is_assumed


@pytest.mark.parametrize("cell", ["139.69, 35.68", "35.68, 139.69"])
def test_a_number_above_ninety_is_the_longitude(cell):
    assert places(locate(gps=[cell])).tolist() == [[139.69, 35.68]]


def test_a_stated_crs_counts_and_degrees_outlast_an_assumed_one():
    assert locate(geom=["SRID=27700;POINT(530000 180000)"]).crs.name == "EPSG:27700"
    assert locate("EPSG:27700", gps=["51.51, -0.12"]).crs.name == "EPSG:4326"


@pytest.mark.parametrize("cell", ["12,50", "1,234.50", "1.234,50", "12 345,67", "10.25-11.50"])
def test_an_amount_is_no_place(cell):
    with pytest.raises(InputError, match="no coordinates"):
        locate(sales=[cell])


def test_two_columns_must_agree():
    assert len(locate(point=["POINT (2.35 48.85)"], lat_lon=["48.85, 2.35"])) == 1
    with pytest.raises(InputError, match=r"several columns of places \(pickup, dropoff\)"):
        locate(pickup=["48.85, 2.35"], dropoff=["48.95, 2.45"])


def test_a_cell_that_is_no_place_is_refused_by_its_row():
    with pytest.raises(InputError, match="row 2: gps is 'ask Ana'"):
        locate(gps=["48.85, 2.35", "ask Ana"])


@pytest.mark.parametrize(
    ("grid_id", "centre"),
    [
        ("CRS3035RES1000mN3150000E3858000", (3_858_500, 3_150_500)),
        ("NL_CRS3035RES200mN3150200E3858400", (3_858_500, 3_150_300)),
        ("1kmN3150E3858", (3_858_500, 3_150_500)),
        ("10kmE385N315", (3_855_000, 3_155_000)),
        ("100mN31502E38584", (3_858_450, 3_150_250)),
        ("250mN315025E385850", (3_858_625, 3_150_375)),
    ],
)
def test_a_grid_id_is_the_centre_of_its_cell(grid_id, centre):
    layer = locate(code=[grid_id, "NL_unallocated"])
    assert places(layer).tolist() == [list(centre)]
    assert layer.crs.name == "EPSG:3035"


def test_a_national_grid_needs_its_crs():
    with pytest.raises(InputError, match="state no CRS"):
        locate(code=["1kmN6675E0385"])
    assert places(locate("EPSG:3067", code=["1kmN6675E0385"])).tolist() == [[385_500, 6_675_500]]


@pytest.mark.parametrize(
    "columns",
    [
        {"X_LLC": [3_858_000], "Y_LLC": [3_150_000]},
        {"x": [3_858_000], "y": [3_150_000]},
        {"x_mp_1km": [3_858_500], "y_mp_1km": [3_150_500]},
        {"crs": "EPSG:3035", "geometries": shapely.points([(3_858_000, 3_150_000)])},
    ],
)
def test_coordinates_beside_an_id_end_at_the_centre_however_often_they_are_read(columns):
    layer = locate_rows(locate(id=["1kmN3150E3858"], **columns), GEODESY)
    assert places(layer).tolist() == [[3_858_500, 3_150_500]]
    assert layer.crs.name == "EPSG:3035"


def test_a_customer_with_a_grid_id_stays_at_its_address():
    assert places(locate(cell=["1kmN3150E3858"], lon=[3.33], lat=[51.27])).tolist() == [
        [3.33, 51.27]
    ]


@pytest.mark.parametrize(
    ("x", "y", "shift"),
    [
        ("X_LLC", "Y_LLC", (50, 50)),
        ("xllcorner", "yllcorner", (50, 50)),
        ("ul_x", "ul_y", (50, -50)),
    ],
)
def test_named_corners_move_by_half_of_their_spacing(x, y, shift):
    corners = np.array([(0, 0), (100, 0), (400, 100), (200, 200)]) + 500_000
    layer = locate("EPSG:27700", **{x: corners[:, 0], y: corners[:, 1]})
    np.testing.assert_array_equal(places(locate_rows(layer, GEODESY)), corners + shift)


def test_corners_on_no_grid_stay_with_a_warning():
    feedback = Feedback()
    layer = locate(feedback=feedback, lon_sw=[1.0, 1.3, 2.0, 2.11], lat_sw=[5.0, 5.7, 6.0, 6.13])
    assert places(layer)[0].tolist() == [1, 5]
    assert "their size cannot be told" in feedback.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        'name,Location\nQuay,"28.15, -15.425"\n',
        "name;Location\nQuay;28.15, -15.425\n",
        "Our sites;\nname;Location\nQuay;28.15, -15.425\n",
        "Sites,May\nname,Where,beds\nLost,,\nShut,,\nQuay,POINT (-15.425 28.15),\n",
        "Location\n28.15 -15.425 0 5\n",
        "Location:,Gran Canaria,\nname,lon,lat\nQuay,-15.425,28.15\n",
    ],
)
def test_the_header_is_found_above_a_column_of_places(tmp_path, text):
    (tmp_path / "sites.csv").write_text(text)
    with Inputs(TOOLS["partition"], {"depots": tmp_path / "sites.csv"}, Feedback()) as inputs:
        layer = locate_rows(inputs.read()["existing"], GEODESY)
    np.testing.assert_allclose(places(layer), [HARBOUR])


def test_the_sheet_with_a_column_of_places_is_chosen(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Read me"], ["Made in May"]):
        book.active.append(row)
    sheet = book.create_sheet("Cells")
    for row in (["Census"], ["GRD_ID", "people"], ["1kmN3150E3858", 12]):
        sheet.append(row)
    book.save(tmp_path / "grid.xlsx")
    with Inputs(TOOLS["partition"], {"demand": tmp_path / "grid.xlsx"}, Feedback()) as inputs:
        layer = locate_rows(inputs.read()["demand"], GEODESY)
    assert places(layer).tolist() == [[3_858_500, 3_150_500]]


def test_points_with_their_bounding_boxes_are_no_corners():
    x, y = np.mgrid[:3, :3].reshape(2, -1)
    layer = locate("EPSG:4326", None, shapely.points(x, y), xmin=x, ymin=y, xmax=x, ymax=y)
    assert places(layer)[0].tolist() == [0, 0]
