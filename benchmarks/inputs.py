"""Large synthetic inputs, made from the real ones with seeded noise and kept between runs."""

from __future__ import annotations

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from rasterio.windows import Window

FOLDER = Path("build/benchmarks")


def subdivided(raster: Path, factor: int) -> Path:
    """Return a tiled, compressed raster with each cell shared at random among factor² cells."""
    path = FOLDER / f"{raster.parent.name}-{factor}.tif"
    if path.exists():
        return path
    rng, draft = np.random.default_rng(0), path.with_suffix(".part")
    with rasterio.open(raster) as source:
        values = source.read(1, masked=True).filled(np.nan).astype(np.float32)
        profile = {
            **source.profile,
            "driver": "GTiff",
            "dtype": "float32",
            "nodata": -99999,
            "width": source.width * factor,
            "height": source.height * factor,
            "transform": source.transform * rasterio.Affine.scale(1 / factor),
            "compress": "deflate",
            "tiled": True,
            "blockxsize": 512,
            "blockysize": 512,
        }
    with rasterio.open(draft, "w", **profile) as target:
        for row in range(0, len(values), 128):
            band = values[row : row + 128]
            noise = rng.random((len(band), factor, band.shape[1], factor), np.float32) + 0.05
            noise *= (band / noise.sum(axis=(1, 3)))[:, None, :, None]
            cells = np.nan_to_num(noise.reshape(len(band) * factor, -1), nan=-99999)
            target.write(cells, 1, window=Window(0, row * factor, *cells.shape[::-1]))
    return draft.rename(path)


def wiggled(boundary: Path, vertices: int) -> Path:
    """Return the boundary with about this many vertices, each a little off its line."""
    path = FOLDER / f"{boundary.parent.name}-{vertices}.gpkg"
    if not path.exists():
        frame = gpd.read_file(boundary)
        shape, rng = frame.union_all(), np.random.default_rng(0)
        step = shape.length / vertices
        shape = shapely.segmentize(shape, step)
        waves = rng.uniform(1, 2, (2, 2)) / step  # a function of place keeps the rings closed
        shape = shapely.transform(shape, lambda xy: xy + 0.1 * step * np.sin(xy @ waves))
        gpd.GeoSeries([shapely.make_valid(shape)], crs=frame.crs).to_file(path)
    return path


def scattered(raster: Path, count: int) -> Path:
    """Return weighted points, drawn from the raster's cells by the root of their demand."""
    path = FOLDER / f"{raster.parent.name}-{count}-points.gpkg"
    if not path.exists():
        rng = np.random.default_rng(0)
        with rasterio.open(raster) as source:
            odds = np.sqrt(np.nan_to_num(source.read(1, masked=True).filled(0).astype(float)))
            cell = rng.choice(odds.size, count, p=odds.ravel() / odds.sum())
            row, column = np.divmod(cell, source.width)
            x, y = source.transform * (column + rng.random(count), row + rng.random(count))
            weight = {"weight": odds.ravel()[cell] * rng.uniform(0.5, 1.5, count)}
            gpd.GeoDataFrame(weight, geometry=gpd.points_from_xy(x, y), crs=source.crs).to_file(
                path
            )
    return path


def customers(boundary: Path, raster: Path, count: int) -> Path:
    """Return points that are drawn from the people inside a boundary, with lognormal `sales`."""
    path = FOLDER / f"{raster.parent.name}-{count}-customers.gpkg"
    if path.exists():
        return path
    rng = np.random.default_rng(0)
    draws = 2 * count  # since some fall outside
    with rasterio.open(raster) as source:
        people = np.nan_to_num(source.read(1, masked=True).filled(0).astype(float))
        cell = rng.choice(people.size, draws, p=people.ravel() / people.sum())
        row, column = np.divmod(cell, source.width)
        x, y = source.transform * (column + rng.random(draws), row + rng.random(draws))
        crs = source.crs
    is_inside = shapely.contains_xy(gpd.read_file(boundary).to_crs(crs).union_all(), x, y)
    places = gpd.points_from_xy(x[is_inside][:count], y[is_inside][:count])
    sales = rng.lognormal(5, 1.2, count).round(2)
    gpd.GeoDataFrame({"sales": sales}, geometry=places, crs=crs).to_file(path)
    return path


def square() -> Path:
    """Return a square kilometre."""
    path = FOLDER / "square.gpkg"
    gpd.GeoSeries([shapely.box(-500, -500, 500, 500)], crs="+proj=aeqd +datum=WGS84").to_file(path)
    return path


def friction_from_land_cover(land_cover: Path, scenario: Path) -> Path:
    """Return a raster of minutes per metre, from a table of each class's speed in km/h."""
    path = FOLDER / f"{land_cover.parent.name}-friction.tif"
    with rasterio.open(land_cover) as source:
        classes = source.read(1)
        profile = {**source.profile, "dtype": "float32", "nodata": -1}
    friction = np.full(classes.shape, -1, np.float32)
    for code, kmh in pd.read_csv(scenario, index_col="class").speed.items():
        friction[classes == code] = 60 / (1000 * kmh)
    with rasterio.open(path, "w", **profile) as target:
        target.write(friction, 1)
    return path


def outline_of_points(table: Path) -> Path:
    """Return the convex hull of a table's `lon` and `lat`."""
    path = FOLDER / f"{table.stem}-outline.gpkg"
    hull = shapely.multipoints(pd.read_csv(table)[["lon", "lat"]]).convex_hull
    gpd.GeoSeries([hull], crs=4326).to_file(path)
    return path
