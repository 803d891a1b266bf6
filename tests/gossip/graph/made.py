"""Synthetic graphs, maps and rasters, and the checks that their tests share."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components

UTM = "EPSG:32632"
ORIGIN = np.array([495_000.0, 5_000_000.0])  # near the central meridian
SCALE = 1 / 0.9996  # ground metres in a metre of the map there


def lattice(rows, columns, rng=None):
    """Return a grid graph, with edges of length 1 or of random lengths."""
    node = np.arange(rows * columns).reshape(rows, columns)
    tail = np.r_[node[:, :-1].ravel(), node[:-1].ravel()]
    head = np.r_[node[:, 1:].ravel(), node[1:].ravel()]
    lengths = np.ones(len(tail)) if rng is None else rng.uniform(1, 3, len(tail))
    return sparse.csr_matrix((lengths, (tail, head)), shape=(node.size, node.size))


def pieces(lengths, labels):
    """Return how many connected pieces the labelled nodes form."""
    edges = lengths.tocoo()
    same = labels[edges.row] == labels[edges.col]
    inner = sparse.csr_matrix(
        (np.ones(same.sum()), (edges.row[same], edges.col[same])), edges.shape
    )
    return len(set(connected_components(inner, directed=False)[1][labels >= 0]))


def layer(*shapes, **columns):
    """Return shapes, given in metres from `ORIGIN`, as a frame."""
    moved = shapely.transform(np.array(shapes, object), lambda points: points + ORIGIN)
    return gpd.GeoDataFrame(columns, geometry=moved, crs=UTM)


def local(frame):
    """Return a frame's shapes in metres from `ORIGIN`."""
    return shapely.transform(np.array(frame.to_crs(UTM).geometry), lambda points: points - ORIGIN)


def raster(path, values, cell=100, transform=None, crs=UTM):
    """Write a raster, by default with its south-west corner at `ORIGIN`. NaN is nodata."""
    rows, columns = values.shape
    transform = transform or rasterio.Affine(cell, 0, ORIGIN[0], 0, -cell, ORIGIN[1] + rows * cell)
    with rasterio.open(
        path, "w", "GTiff", columns, rows, 1, crs, transform, "float64", np.nan
    ) as f:
        f.write(values, 1)
    return path


def time_raster(result, folder):
    """Return a function from metres from `ORIGIN`, or from points in `crs`, to minutes."""
    result.to_file(folder / "result.gpkg")
    with rasterio.open(folder / "result_travel_time.tif") as source:
        values, transform, own = source.read(1, masked=True), source.transform, source.crs

    def minutes(x, y, crs=None):
        point = shapely.Point(x, y)
        frame = layer(point) if crs is None else gpd.GeoSeries([point], crs=crs)
        x, y = frame.to_crs(own).geometry[0].coords[0]
        if own.is_geographic:
            x = transform.c + (x - transform.c) % 360
        return float(values.filled(np.nan)[rasterio.transform.rowcol(transform, x, y)])

    return minutes


def assert_covers(result, boundary):
    """The regions are valid, share their borders exactly, and make up the boundary."""
    regions, territory = np.array(result.regions.geometry), boundary.union_all()
    assert result.regions.region_id.tolist() == list(range(1, len(regions) + 1))
    assert shapely.is_valid(regions).all()
    if hasattr(shapely, "coverage_is_valid"):
        assert shapely.coverage_is_valid(regions)
    assert shapely.area(regions).sum() == pytest.approx(territory.area, rel=1e-8)
    assert shapely.union_all(regions).symmetric_difference(territory).area < 1e-8 * territory.area
