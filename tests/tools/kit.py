"""Synthetic inputs in a local metric plane, and what must hold of every partition."""

import warnings

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from exactextract import exact_extract

import gossip_partition

LOCAL = "+proj=stere +lat_0=45 +lon_0=10 +datum=WGS84 +units=m"
SQUARE = shapely.box(0, 0, 10_000, 10_000)
U_SHAPE = shapely.box(0, 0, 3_000, 10_000) - shapely.box(1_300, 1_000, 1_700, 10_000)


def layer(*shapes, crs=LOCAL, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=crs)


def points(xy, crs=LOCAL, **columns):
    return layer(*shapely.points(np.array(xy, float)), crs=crs, **columns)


def raster(path, values, bounds=SQUARE.bounds, crs=LOCAL, transform=None, **profile):
    values = np.asarray(values)
    height, width = values.shape
    transform = transform or rasterio.transform.from_bounds(*bounds, width, height)
    profile |= {"crs": crs, "transform": transform, "dtype": values.dtype}
    with rasterio.open(path, "w", "GTiff", width, height, 1, **profile) as dataset:
        dataset.write(values, 1)
    return path


def towns(size=40, seed=0):
    """Return synthetic people on a square grid: a few towns over thin countryside."""
    rng = np.random.default_rng(seed)
    y, x = np.mgrid[:size, :size] / size
    people = np.ones((size, size))
    for cx, cy, width in rng.uniform((0.1, 0.1, 0.04), (0.9, 0.9, 0.12), (4, 3)):
        people += 60 * np.exp(-((x - cx) ** 2 + (y - cy) ** 2) / (2 * width**2))
    return people


def run(tool, *inputs, **options):
    """Run a tool; its warnings are in the result."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return getattr(gossip_partition, tool)(*inputs, **options)


def warned(result, text):
    return any(text in warning for warning in result.warnings)


def sites(result):
    return shapely.get_coordinates(result.depots.geometry)


def zonal_sums(regions, path):
    """Return each region's demand by exactextract."""
    with rasterio.open(path) as dataset:
        step = np.sqrt(shapely.area(np.array(regions.geometry)).sum()) / 500
        shapes = gpd.GeoSeries(
            shapely.segmentize(np.array(regions.geometry), step), crs=regions.crs
        )
        shapes = gpd.GeoDataFrame(geometry=shapes.to_crs(dataset.crs))
        return exact_extract(dataset, shapes, "sum", output="pandas")["sum"].to_numpy()


def detached_pieces(regions):
    """Return how many pieces share a land mass with a larger piece of their region."""
    shapes = np.array(regions.geometry)
    pieces, region = shapely.get_parts(shapes, return_index=True)
    lands = shapely.STRtree(shapely.get_parts(shapely.union_all(shapes)))
    land = lands.query_nearest(shapely.point_on_surface(pieces), all_matches=False)[1]
    return len(pieces) - len(set(zip(region, land, strict=True)))


def assert_partition(result, territory, count=None):
    """Valid regions cover the territory exactly once, and the placed depots lie in it."""
    regions, depots = result.regions, result.depots
    shapes = np.array(regions.geometry)
    assert len(regions) == (count or len(regions))
    assert list(depots.region_id) == list(regions.region_id)
    assert shapely.is_valid(shapes).all()
    assert not (shapely.is_empty(shapes) & ~depots.fixed).any()
    union = shapely.union_all(shapes)
    assert shapely.symmetric_difference(union, territory).area <= 1e-6 * territory.area
    assert shapely.area(shapes).sum() <= union.area * (1 + 1e-8)
    assert shapely.coverage_is_valid(shapes[~shapely.is_empty(shapes)])
    placed = np.array(depots.geometry)[~depots.fixed]
    assert shapely.distance(territory, placed).max(initial=0) <= 1e-9 * np.sqrt(territory.area)
    assert abs(regions.share.sum() - 1) < 1e-9
