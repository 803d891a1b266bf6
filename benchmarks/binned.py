"""The first peer: weighted k-means on the raster summed into bins, then a Voronoi diagram.

python -m benchmarks.binned BOUNDARY RASTER OUTPUT COUNT STARTS SEED
"""

from __future__ import annotations

import sys
from functools import partial

import geopandas as gpd
import numpy as np
import rasterio
from pyproj import Transformer
from rasterio.mask import raster_geometry_mask
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans
from threadpoolctl import threadpool_limits

from .voronoi import in_metres, read_territory, write

BINS_PER_REGION = 60
TRIALS = 12  # for each seed of k-means++: twice scikit-learn's, for 1% less cost at N = 100


def weighted_bins(
    territory: gpd.GeoSeries, metric: gpd.GeoSeries, raster: str, bins: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the centre of demand and the demand of each populated bin, a square of whole cells."""
    with rasterio.open(raster) as source:
        shapes = territory.to_crs(source.crs)
        outside, transform, window = raster_geometry_mask(source, shapes, crop=True)
        values = source.read(1, window=window)
        populated = ~outside & (values > 0) & (values != source.nodata)
        to_metric = Transformer.from_crs(source.crs, metric.crs, always_xy=True)

    def placed(column: np.ndarray, row: np.ndarray) -> np.ndarray:
        return np.column_stack(to_metric.transform(*(transform * (column + 0.5, row + 0.5))))

    height, width = values.shape
    steps = placed(width / 2 + np.array([0, 1, 0]), height / 2 + np.array([0, 0, 1]))
    cell = np.linalg.norm(steps[1:] - steps[0], axis=1)
    across, down = np.maximum(np.rint(np.sqrt(metric[0].area / bins) / cell), 1).astype(int)
    row, column = np.divmod(np.flatnonzero(populated), width)
    weight = values[row, column].astype(float)
    index = row // down * (width // across + 1) + column // across
    demand, x, y = (np.bincount(index, weight * factor) for factor in (1, column, row))
    held = demand > 0
    return placed(x[held] / demand[held], y[held] / demand[held]), demand[held]


def seeds(
    weight: np.ndarray, xy: np.ndarray, count: int, random_state: np.random.RandomState
) -> np.ndarray:
    """Return greedy k-means++ seeds. In the plane, `cdist` is quicker than scikit-learn's way."""
    chosen = [random_state.choice(len(xy), p=weight / weight.sum())]
    nearest = cdist(xy[chosen], xy, "sqeuclidean")[0]
    while len(chosen) < count:
        running = np.cumsum(weight * nearest)
        trials = running.searchsorted(random_state.random(TRIALS) * running[-1])
        squares = cdist(xy[trials], xy, "sqeuclidean")
        best = (np.minimum(squares, nearest, out=squares) @ weight).argmin()
        chosen.append(trials[best])
        nearest = squares[best]
    return xy[chosen]


def clustered(xy: np.ndarray, weight: np.ndarray, count: int, starts: int, seed: int) -> KMeans:
    model = KMeans(count, init=partial(seeds, weight), n_init=starts, random_state=seed)
    with threadpool_limits(1):  # on so few points, threads mostly wait for each other
        return model.fit(xy, sample_weight=weight)


def main(boundary: str, raster: str, output: str, count: str, starts: str, seed: str) -> None:
    territory = read_territory(boundary)
    metric = in_metres(territory)
    xy, weight = weighted_bins(territory, metric, raster, BINS_PER_REGION * int(count))
    model = clustered(xy, weight, int(count), int(starts), int(seed))
    region, sites = model.labels_, model.cluster_centers_
    distance = np.linalg.norm(xy - sites[region], axis=1)
    demand, metres, squares = (
        np.bincount(region, weight * distance**power, len(sites)) for power in range(3)
    )
    columns = {"demand": demand, "mean_m": metres / demand, "rms_m": np.sqrt(squares / demand)}
    write(output, territory.crs, metric, sites, **columns)


if __name__ == "__main__":
    main(*sys.argv[1:])
