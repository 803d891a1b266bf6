"""Whichever input lacks a CRS, the error names the option that gives it one."""

import numpy as np
import pytest
import shapely

from gossip_partition.cli import main
from tests.files.made import SQUARE, frame, raster

LINE = shapely.LineString([(10, 45.05), (10.2, 45.05)])
POINT = shapely.Point(10.1, 45.05)
FILES = {
    "ground.gpkg": lambda path: frame().to_file(path),
    "bare_ground.shp": lambda path: frame([SQUARE], crs=None).to_file(path),
    "bare_points.gpkg": lambda path: frame([POINT], crs=None).to_file(path),
    "bare_lines.shp": lambda path: frame([LINE], crs=None).to_file(path),
    "bare.tif": lambda path: raster(path, np.ones((10, 20)), crs=None),
    "placed.tif": lambda path: raster(path, np.ones((10, 20))),
    "*.tif": lambda path: [FILES[name](path.parent / name) for name in ("bare.tif", "placed.tif")],
    "metres.csv": lambda path: path.write_text("x,y\n586000,4989000\n587000,4990000\n"),
    "metres.geojson": lambda path: frame([shapely.Point(586e3, 4989e3)], crs=None).to_file(path),
}


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize(
    "command",
    [
        "partition bare_ground.shp -n 2",
        "partition bare_points.gpkg -n 2",
        "partition metres.csv -n 2",
        "partition ground.gpkg bare.tif -n 2",
        "partition ground.gpkg *.tif -n 2",
        "partition ground.gpkg bare_points.gpkg -n 2",
        "partition ground.gpkg metres.geojson -n 2",
        "partition ground.gpkg --depots bare_points.gpkg",
        "partition ground.gpkg --depots metres.csv",
        "partition ground.gpkg --candidates bare_points.gpkg -n 1",
        "travel ground.gpkg --friction bare.tif -n 2",
        "travel ground.gpkg --roads bare_lines.shp -n 2",
        "travel ground.gpkg --friction placed.tif --barriers bare_lines.shp -n 2",
        "group bare_ground.shp -n 1",
        "score bare_ground.shp",
    ],
)
def test_the_error_names_the_flag(tmp_path, monkeypatch, capsys, command):
    monkeypatch.chdir(tmp_path)
    for name in FILES.keys() & command.split():
        FILES[name](tmp_path / name)
    assert main([*command.split(), "-o", "out.gpkg"]) != 0
    assert "--assume-crs" in capsys.readouterr().err.splitlines()[-1]
