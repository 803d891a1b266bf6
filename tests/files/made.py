"""Synthetic files and outcomes for the tests of reading, writing and drawing."""

import sqlite3
import subprocess
from contextlib import closing

import geopandas as gpd
import numpy as np
import rasterio
import shapely

from gossip_partition.feedback import Feedback
from gossip_partition.files.gdal.geodesy import ProjGeodesy
from gossip_partition.files.gdal.reading import Inputs
from gossip_partition.model.data import Layer, Outcome, Spread
from gossip_partition.specs import TOOLS
from tests.support import missing

GEODESY = ProjGeodesy()
PARTITION = TOOLS["partition"]
SQUARE = shapely.box(10, 45, 10.2, 45.1)
GRID = rasterio.Affine(0.01, 0, 10, 0, -0.01, 45.1)
SYSTEM_PYTHON = "/usr/bin/python3"


def frame(geometries=(SQUARE,), crs=4326, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(geometries), crs=crs)


def saved(path, layer=None, geometries=(SQUARE,), **columns):
    frame(geometries, **columns).to_file(path, layer=layer)
    return path


def raster(path, values, **profile):
    bands = np.array(values, ndmin=3)
    count, height, width = bands.shape
    profile = {"crs": 4326, "transform": GRID, "dtype": bands.dtype, **profile}
    with rasterio.open(path, "w", count=count, height=height, width=width, **profile) as dataset:
        dataset.write(bands)
    return path


def read(boundary=None, feedback=None, **keywords):
    """Return what `partition` would be handed, with a raster's cells under "cells"."""
    keywords["boundary"] = frame() if boundary is None else boundary
    with Inputs(PARTITION, keywords, feedback or Feedback()) as inputs:
        values = inputs.read()
        if "density" in values:
            values["cells"] = values["density"].read(0, 0, *values["density"].shape)
    return values


def text(*values):
    return np.array(values, object)


def outcome(count=6, **extra_layers):
    """Return the outcome of a partition: the Voronoi cells of seeded points in `SQUARE`."""
    crs = GEODESY.crs("EPSG:4326")
    generator = np.random.default_rng(count)
    sites = shapely.multipoints(generator.uniform((10, 45), (10.2, 45.1), (count, 2)))
    cells = shapely.get_parts(shapely.voronoi_polygons(sites, extend_to=SQUARE)) & SQUARE
    ids, demand = np.arange(1, count + 1), 100.0 * np.arange(1, count + 1)
    columns = {"region_id": ids, "demand": demand}
    shapes = np.array([shapely.MultiPolygon([cell]) for cell in cells])
    regions = Layer("regions", {**columns, "mean_m": demand}, shapes, crs, "MultiPolygon")
    depots = Layer("depots", {**columns, "fixed": ids == 1}, shapely.centroid(cells), crs, "Point")
    steps = np.arange(1, 6)
    history = Layer("history", {"sweep": steps, "cost": 9 + 1 / steps, "shift_m": 500 / steps})
    run = Layer(
        "run", {"format": np.array([1]), "version": text("0.1.0"), "tool": text("partition")}
    )
    return Outcome(
        {"regions": regions, "depots": depots, "history": history, "run": run, **extra_layers},
        {"count": count, "demand": float(demand.sum()), "mean_m": 1234.5, "converged": True},
        spread=Spread(np.linspace(0, 4000, 101), np.linspace(0, 1, 101)),
        tool="partition",
        settings={"boundary": "square.gpkg", "count": count},
    )


def swept(**summary):
    """Return the outcome of a sweep from 2 to 8 regions."""
    count = np.arange(2, 9)
    mean = 9000 / np.sqrt(count)
    covered = count / 8 if summary else np.full(7, np.nan)
    columns = {"count": count, "mean_m": mean, "rms_m": 1.1 * mean, "covered": covered}
    return Outcome({"sweep": Layer("sweep", columns)}, summary, tool="partition")


def query(path, sql, *parameters):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(sql, parameters).fetchall()


def layer_names(path):
    return {name for (name,) in query(path, "SELECT table_name FROM gpkg_contents")}


def system_python(module, *arguments, **options):
    """Run the Python that has the system's GDAL and QGIS, and return what it prints."""
    try:
        subprocess.run([SYSTEM_PYTHON, "-c", f"import {module}"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        missing(f"{SYSTEM_PYTHON} cannot import {module}")
    command = [SYSTEM_PYTHON, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def assert_valid_geopackage(path):
    validator = "osgeo_utils.samples.validate_gpkg"
    system_python(validator, "-m", validator, "--extra", "--warning-as-error", path)
