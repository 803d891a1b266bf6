"""The independent judge finds no fault in what QGIS writes for real territories."""

import json

import pytest
from osgeo import gdal

from tests.algorithms import kit


@pytest.fixture(autouse=True)
def leave_no_statistics_beside_the_data():
    gdal.SetConfigOption("GDAL_PAM_ENABLED", "NO")
    yield
    gdal.SetConfigOption("GDAL_PAM_ENABLED", None)


@pytest.mark.parametrize(
    ("place", "count", "expect"),
    [
        ("sao_paulo", 12, "centroidal"),
        ("sao_paulo", 12, "balanced"),
        ("aruba", 6, "centroidal"),
        ("italy", 20, "centroidal"),
        ("italy", 100, "centroidal"),
        ("japan", 47, "centroidal"),
        ("madagascar", 30, "centroidal"),
        ("las_palmas", 20, "centroidal"),
    ],
)
def test_real_territories(data, tmp_path, place, count, expect):
    boundary, density = data / place / "boundary.geojson", data / place / "population.tif"
    files = {"GEOPACKAGE": tmp_path / "a.gpkg", "BOUNDARY": boundary, "DENSITY": density}
    options = {"COUNT": count, "BALANCE": expect == "balanced"}
    parameters, log = {name: str(path) for name, path in files.items()} | options, kit.Log()
    assert kit.in_task("partition", parameters, kit.new_context(), log)[0], log.errors
    # The judge uses pyproj, so it runs in another process.
    verdict = json.loads(kit.python("-m", "benchmarks.judge", *files.values(), "--expect", expect))
    assert (verdict["regions"], verdict["faults"]) == (count, [])


def test_fiji_across_the_antimeridian(data):
    world = data / "world"
    inputs = {"BOUNDARY": str(world / "fiji.geojson"), "DENSITY": str(world / "density.tif")}
    result = kit.run(**inputs, UNITS=1, COUNT=4, REGIONS="memory:")
    assert result["DEMAND"] == pytest.approx(917_000, rel=0.01)
    assert result["MEAN_M"] < 100_000
    regions, islands = kit.shapes(result["REGIONS"]), kit.shapes(kit.opened(inputs["BOUNDARY"]))
    assert sum(r.area for r in regions) == pytest.approx(sum(i.area for i in islands))
