"""Bad input gives one clear message and leaves no file."""

import sys

import numpy as np
import pytest
import shapely
from qgis.core import Qgis, QgsProcessingException

from tests.algorithms import kit
from tests.algorithms.kit import PEOPLE, raster

CASES = {
    "boundary without CRS": (
        lambda _: {"BOUNDARY": kit.memory("Polygon", [kit.BOX], "")},
        "no CRS.*'CRS of inputs that have none'",
    ),
    "GeoPackage without CRS": (
        lambda f: {"BOUNDARY": kit.saved(kit.memory("Polygon", [kit.BOX], ""), f / "a.gpkg")},
        "no CRS.*'CRS of inputs that have none'",
    ),
    "raster without CRS": (
        lambda f: {"DENSITY": raster(f / "a.tif", crs=None)},
        "no CRS.*'CRS of inputs that have none'",
    ),
    "raster without a place": (lambda f: {"DENSITY": raster(f / "a.tif", place=None)}, "cells lie"),
    "no overlap": (
        lambda f: {"DENSITY": raster(f / "a.tif", place=(0, 100, 0, 0, 0, -100))},
        "overlap",
    ),
    "no demand": (lambda f: {"DENSITY": raster(f / "a.tif", 0 * PEOPLE)}, "no demand"),
    "negative cells": (lambda f: {"DENSITY": raster(f / "a.tif", PEOPLE - 3)}, "negative"),
    "no boundary": (lambda _: {"BOUNDARY": None}, "'Boundary' is missing"),
    "no such file": (lambda f: {"BOUNDARY": str(f / "a.shp")}, "Boundary: .*cannot be opened"),
    "no such raster": (
        lambda f: {"DENSITY": str(f / "a.tif")},
        "Demand raster: .*cannot be opened",
    ),
    "count of 0": (lambda _: {"COUNT": 0}, "'Number of regions' must be at least 1"),
    "half a region": (lambda _: {"COUNT": "2.5"}, "whole number"),
    "count in words": (lambda _: {"COUNT": "six"}, "must be a number, not 'six'"),
    "unknown choice": (lambda _: {"UNITS": "per-km2"}, r"one of 0 \(count\), 1 \(per-km2\)"),
    "neither true nor false": (lambda _: {"BALANCE": "no"}, "true or false, not 'no'"),
    "unknown CRS": (lambda _: {"CRS": "EPSG:0"}, "not a CRS"),
    "no such folder": (lambda f: {"GEOPACKAGE": str(f / "no" / "a.gpkg")}, "folder does not exist"),
    "sink in no folder": (lambda f: {"DEPOTS": str(f / "no" / "a.shp")}, "folder does not exist"),
    "wrong suffix": (lambda f: {"GEOPACKAGE": str(f / "a.shp")}, "ends in .gpkg"),
    "unknown format": (lambda f: {"REGIONS": str(f / "a.docx")}, "cannot write a.docx"),
}


@pytest.mark.parametrize("case", CASES)
def test_bad_input(tmp_path_factory, case):
    inputs, out = tmp_path_factory.mktemp("in"), tmp_path_factory.mktemp("out")
    make, message = CASES[case]
    good = {"BOUNDARY": kit.territory(), "COUNT": 2}
    files = {"GEOPACKAGE": str(out / "a.gpkg"), "REGIONS": str(out / "a.shp")}
    parameters = good | files | make(inputs)
    with pytest.raises(QgsProcessingException, match=message) as caught:
        kit.run(**parameters)
    assert "Traceback" not in str(caught.value)
    log = kit.Log()  # a model and a batch run without checking the parameters first
    assert not kit.algorithm("partition").run(parameters, kit.new_context(), log)[1]
    assert [error in str(caught.value) for error in log.errors] == [True]
    assert kit.snapshot(out) == {}


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda patch: patch.setitem(sys.modules, "scipy", None),
            "scipy 1.10.1 or later .it is not",
        ),
        (
            lambda patch: patch.setattr(shapely, "__version__", "1.8.5"),
            "shapely 2.0.1 .* has 1.8.5",
        ),
        (lambda patch: patch.setattr(np, "__version__", "1.21.0"), "numpy 1.24 .* has 1.21.0"),
    ],
)
def test_a_missing_or_old_package_is_explained(monkeypatch, spoil, message):
    spoil(monkeypatch)
    partition, log = kit.algorithm("partition"), kit.Log()
    can, reason = partition.canExecute()
    assert not can and "pip install" in reason
    assert not partition.run({"BOUNDARY": kit.territory(), "COUNT": 2}, kit.new_context(), log)[1]
    assert log.errors == [reason]
    with pytest.raises(QgsProcessingException, match=message):
        kit.run(BOUNDARY=kit.territory(), COUNT=2)


LOAD_WITHOUT_PACKAGES = """
import sys
from qgis.core import QgsApplication
application = QgsApplication([], False)
sys.modules.update(dict.fromkeys(["numpy", "scipy", "shapely", "rasterio", "geopandas", "pyproj"]))
import gossip_territories
plugin = gossip_territories.classFactory(None)
plugin.initProcessing()
print(application.processingRegistry().algorithmById("gossip:partition").canExecute()[1])
plugin.unload()
"""


def test_the_plugin_loads_without_any_package(plugin):
    reason = kit.python("-c", LOAD_WITHOUT_PACKAGES, PYTHONPATH=str(plugin.parent))
    assert all(f"python3-{name}" in reason for name in ("numpy", "scipy", "shapely"))


SHAPELY_FIRST = """
import ctypes, ctypes.util
ctypes.CDLL(ctypes.util.find_library("geos_c"), ctypes.RTLD_GLOBAL)  # as in the QGIS program
import shapely
from gossip_territories.algorithms import geos, requirements
geos.import_shapely_in_isolation()
if requirements.explain_unmet():
    print(requirements.explain_unmet())
else:
    square = shapely.box(0, 0, 2, 2)
    shapely.prepare(square)
    print(shapely.intersects_xy(square, [1, 3], [1, 1]).tolist())
"""


def test_a_shapely_that_would_crash_qgis_is_not_used(plugin):
    found = kit.python("-c", SHAPELY_FIRST, PYTHONPATH=str(plugin.parent)).strip()
    host = (Qgis.geosVersionMajor(), Qgis.geosVersionMinor())
    assert ("would crash" if host < shapely.geos_version[:2] else "[True, False]") in found
