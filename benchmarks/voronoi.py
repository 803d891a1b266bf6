"""What both k-means peers share: a local metric projection, and a clipped Voronoi diagram."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import shapely


def read_territory(boundary: str) -> gpd.GeoSeries:
    """Return the boundary as one shape."""
    shapes = gpd.read_file(boundary, columns=[]).geometry
    return shapes if len(shapes) == 1 else gpd.GeoSeries([shapes.union_all()], crs=shapes.crs)


def in_metres(territory: gpd.GeoSeries) -> gpd.GeoSeries:
    middle = territory.to_crs(4326)[0].centroid
    return territory.to_crs(f"+proj=aeqd +lat_0={middle.y} +lon_0={middle.x} +datum=WGS84")


def write(
    output: str, crs: object, territory: gpd.GeoSeries, sites: np.ndarray, **columns: np.ndarray
) -> None:
    """Write the sites and their Voronoi cells within the metric territory, in `crs`."""
    depots, shape = shapely.points(sites), shapely.make_valid(territory[0])
    cells = shapely.get_parts(
        shapely.voronoi_polygons(shapely.multipoints(depots), extend_to=shape)
    )
    depot, cell = shapely.STRtree(cells).query(depots, predicate="within")
    regions = shapely.segmentize(shapely.intersection(cells[cell[np.argsort(depot)]], shape), 5000)
    ids = {"region_id": np.arange(1, len(depots) + 1)}
    for name, fields, shapes in (("regions", ids | columns, regions), ("depots", ids, depots)):
        layer = gpd.GeoDataFrame(fields, geometry=shapes, crs=territory.crs)
        layer.to_crs(crs).to_file(output, layer=name)
