"""The second peer: weighted k-means on every cell's centre, then a clipped Voronoi diagram.

python -m benchmarks.kmeans BOUNDARY RASTER OUTPUT COUNT STARTS SEED
"""

from __future__ import annotations

import sys

import geopandas as gpd
import numpy as np
import rasterio
from exactextract import exact_extract
from pyproj import Transformer
from sklearn.cluster import KMeans

from .voronoi import in_metres, read_territory, write


def weighted_cells(boundary: str, raster: str) -> tuple[gpd.GeoSeries, np.ndarray, np.ndarray]:
    """Return the territory in a metric CRS, and the centre and demand of its populated cells."""
    territory = read_territory(boundary)
    metric = in_metres(territory)
    with rasterio.open(raster) as source:
        fields = ["values", "coverage", "center_x", "center_y"]
        shapes = territory.to_crs(source.crs).to_frame()
        cells = exact_extract(source, shapes, fields)[0]["properties"]
        to_metric = Transformer.from_crs(source.crs, metric.crs, always_xy=True)
    demand = np.nan_to_num(np.ma.filled(cells["values"], 0)) * cells["coverage"]
    held = demand > 0
    xy = np.column_stack(to_metric.transform(cells["center_x"][held], cells["center_y"][held]))
    return metric, xy, demand[held].astype(float)


def main(boundary: str, raster: str, output: str, count: str, starts: str, seed: str) -> None:
    territory, xy, demand = weighted_cells(boundary, raster)
    model = KMeans(int(count), n_init=int(starts), random_state=int(seed))
    sites = model.fit(xy, sample_weight=demand).cluster_centers_
    write(output, gpd.read_file(boundary, rows=0).crs, territory, sites)


if __name__ == "__main__":
    main(*sys.argv[1:])
