"""Rasters as people have them give the clean result."""

import math
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode

import numpy as np
import pytest
import shapely
from gossip_territories.algorithms.read.rasters import open_band
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingException,
    QgsRasterLayer,
    QgsRasterRange,
)

from tests.algorithms import kit
from tests.algorithms.kit import BOTTOM, LEFT, PEOPLE, TOP, TOTAL, raster

WEST = np.arange(80) < 40
EAST_TOTAL = float(PEOPLE[:, 40:].sum())


def demand(density, boundary=None, **more):
    boundary = kit.territory() if boundary is None else boundary
    return kit.run(BOUNDARY=boundary, DENSITY=density, COUNT=2, EFFORT=1, **more)["DEMAND"]


def test_a_window_is_the_sources_own_cells_on_any_thread(tmp_path):
    place = (LEFT, 80, 60, TOP, 60, -80)
    band = open_band(QgsRasterLayer(raster(tmp_path / "turned.tif", place=place)), 1, None)
    assert (band.shape, band.affine) == ((40, 80), (80, 60, LEFT, 60, -80, TOP))
    with ThreadPoolExecutor(1) as thread:
        window = thread.submit(band.read, 3, 5, 7, 11).result()
    np.testing.assert_array_equal(window, PEOPLE[3:10, 5:16])


@pytest.mark.parametrize(
    "place",
    [
        (LEFT, 100, 0, BOTTOM, 0, 100),
        (LEFT, 100 * math.cos(0.5), 100 * math.sin(0.5), TOP, 100 * math.sin(0.5), -90),
    ],
    ids=["south-up", "rotated"],
)
def test_counts_are_conserved_on_grids_that_qgis_would_warp(tmp_path, place):
    around = kit.memory("Polygon", [kit.BOX.buffer(9000)])
    assert demand(raster(tmp_path / "a.tif", place=place), around) == pytest.approx(TOTAL)


@pytest.mark.parametrize(
    ("dtype", "filler", "tag"),
    [
        ("float32", -200, -200),
        ("float32", np.nan, None),
        ("float32", -99999, None),
        ("float32", np.inf, None),
        ("float32", -3.4028234e38, -3.40282e38),
        ("float32", 1e20, 1e20),
        ("float64", 9999, 9999),
        ("uint8", 255, 255),
        ("int16", -1, -1),
        ("uint32", 2**32 - 1, 2**32 - 1),
    ],
)
def test_nodata_is_not_counted(tmp_path, dtype, filler, tag):
    cells = np.where(WEST, filler, PEOPLE.astype(float)).astype(dtype)
    assert demand(raster(tmp_path / "a.tif", cells, nodata=tag)) == pytest.approx(EAST_TOTAL)


def test_a_count_next_to_the_nodata_value_is_kept(tmp_path):
    cells = np.full((40, 80), 2**31 - 2, np.int32)
    found = demand(raster(tmp_path / "a.tif", cells, nodata=2**31 - 1))
    assert found == pytest.approx(3200 * (2**31 - 2))


def test_masked_cells_are_not_counted(tmp_path):
    def mask(dataset):
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        valid = np.broadcast_to(~WEST * 255, PEOPLE.shape).astype(np.uint8)
        dataset.GetRasterBand(1).GetMaskBand().WriteRaster(0, 0, 80, 40, valid.tobytes())

    assert demand(raster(tmp_path / "a.tif", edit=mask)) == pytest.approx(EAST_TOTAL)


def test_scale_and_offset_are_applied_after_nodata(tmp_path):
    def scale(dataset):
        dataset.GetRasterBand(1).SetScale(0.5)
        dataset.GetRasterBand(1).SetOffset(2)

    cells = np.where(WEST, 0, PEOPLE).astype(np.int16)
    found = demand(raster(tmp_path / "a.tif", cells, nodata=0, edit=scale))
    assert found == pytest.approx(EAST_TOTAL / 2 + 2 * 1600)


def test_the_layers_own_nodata_settings_hold(tmp_path):
    layer = QgsRasterLayer(raster(tmp_path / "a.tif", nodata=7))
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(40, math.nan)])
    assert demand(layer) == pytest.approx(PEOPLE[(PEOPLE < 40) & (PEOPLE != 7)].sum())
    layer.dataProvider().setUseSourceNoDataValue(1, False)
    assert demand(layer) == pytest.approx(PEOPLE[PEOPLE < 40].sum())


@pytest.mark.parametrize("stored", [None, "EPSG:32601"])
def test_the_crs_assigned_to_the_layer_holds(tmp_path, stored):
    layer = QgsRasterLayer(raster(tmp_path / "a.tif", crs=stored))
    layer.setCrs(QgsCoordinateReferenceSystem(kit.UTM))
    assert demand(layer) == pytest.approx(TOTAL)


def test_several_bands_bring_a_warning_unless_one_is_chosen(tmp_path):
    path, log = raster(tmp_path / "ages.tif", np.stack([PEOPLE, 2 * PEOPLE])), kit.Log()
    assert demand(path, log=log, BAND=2) == pytest.approx(2 * TOTAL)
    assert log.warnings == []
    assert demand(path, log=log) == pytest.approx(TOTAL)
    assert ["has 2 bands" in warning for warning in log.warnings] == [True]
    with pytest.raises(QgsProcessingException, match="no band 3"):
        demand(path, BAND=3)


@pytest.mark.parametrize("name", ["a.vrt", "a.asc", "a.gpkg", "población ñ.tif"])
def test_other_formats(tmp_path, name):
    gdal.Translate(str(tmp_path / name), raster(tmp_path / "source.tif"))
    assert demand(str(tmp_path / name)) == pytest.approx(TOTAL, rel=1e-6)


def test_longitudes_from_0_to_360(tmp_path):
    path = raster(tmp_path / "a.tif", place=(300, 0.01, 0, 10, 0, -0.01), crs="EPSG:4326")
    boundary = kit.memory("Polygon", [shapely.box(-60.1, 9.5, -59.1, 10.1)], "EPSG:4326")
    assert demand(path, boundary) == pytest.approx(TOTAL)


def test_a_virtual_raster_calculation(tmp_path):
    source = raster(tmp_path / "a.tif", np.where(WEST, -1, PEOPLE), nodata=-1)
    query = {
        "crs": kit.UTM,
        "extent": ",".join(map(str, kit.BOX.bounds)),
        "width": 80,
        "height": 40,
        "formula": '"a@1"*3',
        "a:uri": source,
        "a:provider": "gdal",
    }
    layer = QgsRasterLayer(f"?{urlencode(query, safe=':/,@*')}", "tripled", "virtualraster")
    assert demand(layer) == pytest.approx(3 * EAST_TOTAL)


def test_a_density_read_as_counts_brings_a_warning(tmp_path):
    def describe(dataset):
        dataset.GetRasterBand(1).SetDescription("Population density, people per km2")

    path, log = raster(tmp_path / "a.tif", edit=describe), kit.Log()
    assert demand(path, log=log, UNITS=1) == pytest.approx(TOTAL / 100, rel=2e-3)
    assert log.warnings == []
    demand(path, log=log)
    assert any("density" in warning.lower() for warning in log.warnings)


def test_a_truncated_raster_is_refused(tmp_path):
    path = tmp_path / "a.tif"
    gdal.Translate(str(path), raster(tmp_path / "whole.tif"), format="COG")
    path.write_bytes(path.read_bytes()[:-2000])
    with pytest.raises(QgsProcessingException, match="cannot be read"):
        demand(str(path))
