"""QGIS's transforms give what PROJ gives."""

import json

import numpy as np
import pytest
from gossip_territories.algorithms.adapters.geodesy import QgisGeodesy
from gossip_territories.gossip_partition import InputError
from qgis.core import QgsCoordinateTransformContext

from tests.algorithms.kit import python

POINTS = [[15.3, 45.2], [14.1, 44.05], [16.9, 46.7]]
SYSTEMS = [
    "+proj=sterea +lat_0=45.123456789 +lon_0=15.987654321 +k=0.99993 +ellps=WGS84 +units=m",
    "+proj=laea +lat_0=52.0000001 +lon_0=10 +x_0=4321000 +y_0=3210000 +ellps=GRS80 +units=m",
    "+proj=tmerc +lon_0=15 +k=0.9996 +x_0=500000 +datum=WGS84 +units=us-ft",
    "+proj=stere +lat_0=90.0 +lon_0=0.0 +k=0.9940 +datum=WGS84 +units=m",  # nearly a catalogued one
    "EPSG:3035",  # northing first
    "ESRI:54009",
]
WITH_PYPROJ = """
import json, sys, pyproj
points, systems = json.loads(sys.argv[1])
to = [pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform for crs in systems]
print(json.dumps([[each(*point) for point in points] for each in to]))
"""


@pytest.fixture
def geodesy():
    return QgisGeodesy(QgsCoordinateTransformContext())


def test_transforms_agree_with_pyproj_to_a_micrometre(geodesy):
    expected = json.loads(python("-c", WITH_PYPROJ, json.dumps([POINTS, SYSTEMS])))
    for text, places in zip(SYSTEMS, expected, strict=True):
        transform = geodesy.transform(geodesy.crs("EPSG:4326"), geodesy.crs(text))
        np.testing.assert_allclose(transform(np.array(POINTS)), places, rtol=0, atol=1e-6)


@pytest.mark.parametrize("bad", [[15, 95], [np.nan, 45], [np.inf, 0]])
def test_only_the_points_that_fail_come_back_not_finite(geodesy, bad):
    transform = geodesy.transform(geodesy.crs("EPSG:4326"), geodesy.crs(SYSTEMS[0]))
    result = transform(np.array([POINTS[0], bad, POINTS[1]]))
    assert np.isfinite(result).all(axis=1).tolist() == [True, False, True]
    np.testing.assert_array_equal(result[[0, 2]], transform(np.array(POINTS[:2])))
    assert not np.isfinite(transform(np.array([bad]))).any()
    assert transform(np.empty((0, 2))).shape == (0, 2)


def test_a_million_points_go_there_and_back(geodesy):
    degrees, metres = geodesy.crs("EPSG:4326"), geodesy.crs(SYSTEMS[0])
    points = np.random.default_rng(0).uniform([14, 44], [17, 47], (1_000_000, 2))
    back = geodesy.transform(metres, degrees)(geodesy.transform(degrees, metres)(points))
    np.testing.assert_allclose(back, points, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("code", "turn", "in_metres"),
    [
        ("EPSG:4326", 360, False),
        ("EPSG:4807", 400, False),
        ("EPSG:32633", None, True),
        ("EPSG:2263", None, False),
    ],
)
def test_a_system_tells_its_units(geodesy, code, turn, in_metres):
    crs = geodesy.crs(code)
    assert (crs.name, crs.turn, crs.in_metres) == (code, turn, in_metres)


def test_nonsense_is_no_crs(geodesy):
    with pytest.raises(InputError, match="is not a CRS"):
        geodesy.crs("somewhere")
