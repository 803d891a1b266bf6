"""The peer: weighted k-means on cell centres, then a clipped Voronoi diagram.

python -m benchmarks.kmeans BOUNDARY RASTER OUTPUT COUNT STARTS SEED
"""

from __future__ import annotations

import sys

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from exactextract import exact_extract
from pyproj import Transformer
from sklearn.cluster import KMeans


def weighted_cells(boundary: str, raster: str) -> tuple[gpd.GeoSeries, np.ndarray, np.ndarray]:
    """Return the territory in a metric CRS, and the centre and demand of its populated cells."""
    territory = gpd.read_file(boundary).dissolve()[["geometry"]]
    middle = territory.to_crs(4326).geometry[0].centroid
    metric = f"+proj=aeqd +lat_0={middle.y} +lon_0={middle.x} +datum=WGS84"
    with rasterio.open(raster) as source:
        fields = ["values", "coverage", "center_x", "center_y"]
        cells = exact_extract(source, territory.to_crs(source.crs), fields)[0]["properties"]
        to_metric = Transformer.from_crs(source.crs, metric, always_xy=True)
    demand = np.nan_to_num(np.ma.filled(cells["values"], 0)) * cells["coverage"]
    held = demand > 0
    xy = np.column_stack(to_metric.transform(cells["center_x"][held], cells["center_y"][held]))
    return territory.to_crs(metric).geometry, xy, demand[held].astype(float)


def main(boundary: str, raster: str, output: str, count: str, starts: str, seed: str) -> None:
    territory, xy, demand = weighted_cells(boundary, raster)
    model = KMeans(int(count), n_init=int(starts), random_state=int(seed))
    depots = shapely.points(model.fit(xy, sample_weight=demand).cluster_centers_)
    shape = shapely.make_valid(territory[0])
    cells = shapely.get_parts(
        shapely.voronoi_polygons(shapely.multipoints(depots), extend_to=shape)
    )
    depot, cell = shapely.STRtree(cells).query(depots, predicate="within")
    regions = shapely.intersection(cells[cell[np.argsort(depot)]], shape)
    crs = gpd.read_file(boundary, rows=0).crs
    ids = {"region_id": np.arange(1, len(depots) + 1)}
    for name, shapes in (("regions", shapely.segmentize(regions, 5000)), ("depots", depots)):
        gpd.GeoDataFrame(ids, geometry=shapes, crs=territory.crs).to_crs(crs).to_file(
            output, layer=name
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
