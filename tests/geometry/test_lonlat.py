"""Shapes for KML and GeoJSON: on one side of the antimeridian, and wound by the right hand."""

from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from pyproj import Geod

from gossip_partition.geometry.lonlat import convert_to_lonlat
from gossip_partition.model.data import Layer
from gossip_partition.report.kml import kml
from tests.files.made import GEODESY, outcome

PACIFIC = "+proj=laea +lon_0=180 +lat_0=-17 +datum=WGS84"
ARCTIC = "+proj=laea +lon_0=10 +lat_0=90 +datum=WGS84"
ATOLL = shapely.box(-9000, -5000, 7000, 5000) - shapely.box(1000, -500, 2000, 500)


def convert(shape, crs, decimals=None):
    layer = Layer("regions", {}, np.array([shape, None]), GEODESY.crs(crs))
    converted, missing = convert_to_lonlat(layer, GEODESY, decimals).shapes
    assert missing is None and layer.shapes[0] is shape
    return converted


@pytest.mark.parametrize("decimals", [None, 7])
@pytest.mark.parametrize(
    ("shape", "crs", "part_count"),
    [
        (ATOLL, PACIFIC, 2),
        (shapely.reverse(ATOLL), PACIFIC, 2),
        (ATOLL - shapely.box(-500, -500, 500, 500), PACIFIC, 2),
        (shapely.Point(0, 0).buffer(300, quad_segs=50), PACIFIC, 2),  # edges of a few metres
        (shapely.box(10, 0, 9000, 9000), PACIFIC, 1),
        (shapely.Point(0, 0).buffer(500_000, quad_segs=200), ARCTIC, 1),
    ],
)
def test_projected_ground_is_cut_and_wound_and_keeps_its_area(shape, crs, part_count, decimals):
    converted = convert(shape, crs, decimals)
    parts = shapely.get_parts(converted)
    assert converted.is_valid and len(parts) == part_count
    assert all(part.exterior.is_ccw for part in parts)
    assert not any(hole.is_ccw for part in parts for hole in part.interiors)
    assert np.abs(shapely.get_coordinates(converted)[:, 0]).max() <= 180
    if crs == PACIFIC:
        assert converted.area < 1
    area, _ = Geod(ellps="WGS84").geometry_area_perimeter(converted)
    assert area == pytest.approx(shape.area, rel=1e-4)


def test_longitudes_past_180_are_brought_round():
    halves = shapely.box(179, 0, 180, 1) | shapely.box(-180, 0, -178, 1)
    assert convert(shapely.box(179, 0, 182, 1), "EPSG:4326").equals(halves)
    assert convert(shapely.box(-200, 0, -190, 1), "EPSG:4326").bounds == (160, 0, 170, 1)
    assert convert(shapely.Point(181, 5), "EPSG:4326") == shapely.Point(-179, 5)


def test_a_polar_cap_in_degrees_stays_whole():
    cap = shapely.box(-180, -90, 180, -80)
    assert convert(cap, "EPSG:4326").equals(cap)


def test_kml_has_such_rings():
    made = outcome(2)
    made.geodesy = GEODESY
    regions = made.layers["regions"]
    regions.crs = GEODESY.crs(PACIFIC)
    regions.geometries = np.array([ATOLL, shapely.box(-9000, 5000, -5000, 9000, ccw=False)])
    root = ElementTree.fromstring(kml(made))

    def list_rings(side):
        texts = (ring.text for ring in root.iterfind(f".//{{*}}{side}//{{*}}coordinates"))
        pairs = ([pair.split(",") for pair in text.split()] for text in texts)
        return [shapely.LinearRing(np.array(ring, float)) for ring in pairs]

    shells = list_rings("outerBoundaryIs")
    assert [(ring.is_ccw, ring.length < 1) for ring in shells] == [(True, True)] * 3
    assert [ring.is_ccw for ring in list_rings("innerBoundaryIs")] == [False]
