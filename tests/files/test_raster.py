"""Rasters give their true values, with NaN wherever they have none."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from numpy.testing import assert_array_equal

from gossip_partition import InputError
from gossip_partition.feedback import Feedback
from gossip_partition.files.gdal.raster import RasterBand, open_dataset
from tests.files.made import GRID, raster, read, saved

VALUES = np.array([[1, 2, 3], [4, 5, 6]])
WITH_GAP = np.array([[1, 2, 3], [4, np.nan, 6]])


@pytest.mark.parametrize("dtype", ["uint8", "int16", "uint32", "int64", "float32", "float64"])
def test_nodata_in_every_type(tmp_path, dtype):
    path = raster(tmp_path / "população 1!.tif", VALUES.astype(dtype), nodata=5)
    values = read(demand=path)
    assert_array_equal(values["cells"], WITH_GAP)
    assert values["density"].affine == GRID[:6]


def test_nodata_rounded_differently_from_the_cells(tmp_path):
    cells = np.where(VALUES == 5, np.finfo("float32").min, VALUES).astype("float32")
    path = raster(tmp_path / "a.tif", cells, nodata=-3.40282e38)
    assert_array_equal(read(demand=path)["cells"], WITH_GAP)


def test_large_counts_stay_exact(tmp_path):
    path = raster(tmp_path / "a.tif", np.array([[2**24 + 1]], "int32"))
    assert read(demand=path)["cells"].item() == 2**24 + 1


def test_mask_nodata_scale_and_offset_together(tmp_path):
    path = raster(tmp_path / "a.tif", VALUES.astype("int16"), nodata=1)
    with rasterio.open(path, "r+") as dataset:
        dataset.write_mask(VALUES != 5)
        dataset.scales, dataset.offsets, dataset.units = [0.5], [10], ["persons/km2"]
    values = read(demand=path)
    assert_array_equal(values["cells"], [[np.nan, 11, 11.5], [12, np.nan, 13]])
    assert "persons/km2" in values["density"].description


def test_an_alpha_band_is_a_mask_and_not_a_choice(tmp_path):
    bands = np.array([VALUES, 255 * (VALUES != 5)], "uint8")
    feedback = Feedback()
    values = read(None, feedback, demand=raster(tmp_path / "a.tif", bands, alpha="yes"))
    assert_array_equal(values["cells"], WITH_GAP)
    assert feedback.warnings == []


def test_several_bands_warn_unless_one_is_chosen(tmp_path):
    path = raster(tmp_path / "a.tif", np.array([VALUES, 10 * VALUES], "int16"))
    feedback = Feedback()
    assert_array_equal(read(None, feedback, demand=path, band=2)["cells"], 10 * VALUES)
    assert feedback.warnings == []
    assert_array_equal(read(None, feedback, demand=path)["cells"], VALUES)
    assert "2 bands" in feedback.warnings[0]
    with pytest.raises(InputError, match="no band 3"):
        read(demand=path, band=3)


@pytest.mark.parametrize(
    ("name", "driver"),
    [("a.vrt", "VRT"), ("a.asc", "AAIGrid"), ("a.txt", "AAIGrid"), ("a.gpkg", "GPKG")],
)
def test_other_formats(tmp_path, name, driver):
    source = raster(tmp_path / "a.tif", VALUES.astype("float32"), nodata=5)
    rasterio.shutil.copy(source, tmp_path / name, driver=driver)
    values = read(demand=tmp_path / name)
    assert_array_equal(values["cells"], WITH_GAP)
    assert values["density"].crs.turn == 360
    assert values["density"].affine == pytest.approx(GRID[:6])


def test_a_geopackage_with_a_raster_and_layers(tmp_path):
    path = tmp_path / "all.gpkg"
    rasterio.shutil.copy(raster(tmp_path / "a.tif", VALUES.astype("float32")), path, driver="GPKG")
    saved(path, "county")
    assert_array_equal(read(path, demand=path, demand_layer="all")["cells"], VALUES)
    assert len(read(path, demand=path, demand_layer="county")["demand"]) == 1
    with pytest.raises(InputError, match="'all'.*'county'.*with 'demand_layer'"):
        read(path, demand=path)


def test_an_open_dataset_stays_open(tmp_path):
    with rasterio.open(raster(tmp_path / "a.tif", VALUES.astype("int16"))) as dataset:
        assert_array_equal(read(demand=dataset)["cells"], VALUES)
        assert not dataset.closed
    with pytest.raises(InputError, match="closed"):
        read(demand=dataset)


def test_windows_from_another_thread_leave_gdals_cache_as_it_was(tmp_path):
    cells = np.arange(600 * 600, dtype="float32").reshape(600, 600)
    path = raster(tmp_path / "a.tif", cells, tiled=True, compress="deflate")
    before = rasterio.env.get_gdal_config("GDAL_CACHEMAX")
    with open_dataset(str(path)) as dataset, ThreadPoolExecutor(1) as pool:
        window = pool.submit(RasterBand(dataset, 1).read, 200, 100, 300, 400).result()
    assert_array_equal(window, cells[200:500, 100:500])
    assert rasterio.env.get_gdal_config("GDAL_CACHEMAX") == before


def test_a_raster_cut_short_is_refused(tmp_path):
    cells = np.random.default_rng(0).random((600, 600), "float32")
    path = raster(tmp_path / "a.tif", cells, tiled=True, compress="deflate")
    path.write_bytes(path.read_bytes()[:500_000])
    with pytest.raises(InputError, match="a.tif.*damaged"):
        read(demand=path)


@pytest.mark.parametrize(
    ("cells", "tag"),
    [(np.float32([[9999.9, 2]]).astype(float), 9999.9), (np.float32([[1000, 2]]), 999.9999)],
)
def test_nodata_is_matched_as_gdal_matches_it(tmp_path, cells, tag):
    path = raster(tmp_path / "a.tif", cells, nodata=tag)
    assert np.isnan(read(demand=path)["cells"]).tolist() == [[True, False]]
