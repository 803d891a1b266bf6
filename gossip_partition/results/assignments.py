"""Who belongs where: each demand point or polygon, with its region and its trip."""

from __future__ import annotations

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..arrays import Array, least_by
from ..demand.vector import locate
from ..geometry.globe import ground_distance
from ..geometry.territory import Territory
from ..inputs.demand import DemandSource
from ..inputs.demand_layer import Features
from ..model.cloud import Cloud
from ..model.data import Layer, picked
from ..spaces.figures import Figures, Trips
from .attributes import with_attributes, without_figures


def regions_of(features: Features, territory: Territory, polygons: Array) -> Array:
    """Return the polygon that holds each feature, or most of it; -1 if it is not counted."""
    if features.region is not None:
        return features.region
    shapes, region = features.layer.shapes, np.full(len(features.layer), -1)
    if features.layer.geometry_type == "MultiPolygon":
        owner, row = shapely.STRtree(shapes).query(polygons, predicate="intersects")
        shapely.prepare(polygons)
        share, cut = np.ones(len(row)), ~shapely.contains_properly(polygons[owner], shapes[row])
        share[cut] = shapely.area(shapely.intersection(polygons[owner[cut]], shapes[row[cut]]))
        share[cut] /= shapely.area(shapes[row[cut]])
        row, owner, share = (values[share > 1e-9] for values in (row, owner, share))
    else:
        points, feature = shapely.get_coordinates(shapes, return_index=True)
        point, owner = locate(points, polygons)
        row, share = feature[point], np.ones(len(point))
        if features.layer.geometry_type == "MultiPoint":
            keys, share = np.unique(row * len(polygons) + owner, return_counts=True)
            row, owner = np.divmod(keys, len(polygons))
    best = least_by(row, -share)
    region[row[best]] = owner[best]
    left = np.flatnonzero((region < 0) & (shapely.get_num_coordinates(shapes) > 0))
    if features.nearby and len(left):
        xy = territory.projection.forward(_spots(shapes[left]))
        close = np.isfinite(xy).all(axis=1)
        close[close] = territory.distances(xy[close]) <= features.nearby
        point, owner = locate(territory.placed(territory.nearest(xy[close])), polygons)
        region[left[close][point]] = owner
    return region


def assignments_layer(
    features: Features,
    region: Array,
    ids: Array,
    sites: Array,
    territory: Territory,
    figures: Figures,
) -> Layer:
    """Return the features, each with the `region` that it is in. `sites` are in the plane."""
    layer, rows, earth = features.layer, np.flatnonzero(region >= 0), territory.projection.earth
    xy, metres = (
        territory.projection.forward(_spots(layer.shapes[rows])),
        np.full(len(layer), np.nan),
    )
    metres[rows] = ground_distance(earth(xy), earth(sites)[region[rows]])
    columns = {"region_id": picked(ids, region), "dist_m": metres}
    if figures.minutes is not None:
        # A point with no demand is no traveller, and its neighbour's time is not its own.
        timed = (features.weight[rows] > 0) | (layer.geometry_type == "MultiPolygon")
        origins = np.vstack([origin() for origin in figures.origins])
        apart = 10 * territory.size  # regions, along a third axis
        tree = cKDTree(
            np.column_stack([origins, apart * figures.minutes.region]), balanced_tree=False
        )
        away, trip = tree.query(np.column_stack([xy, apart * region[rows]])[timed])
        columns["minutes"] = np.full(len(layer), np.nan)
        columns["minutes"][rows[timed]] = np.where(
            away < apart, figures.minutes.length[trip], np.nan
        )
    own = Layer("assignments", columns, layer.shapes, layer.crs, layer.geometry_type)
    return with_attributes(own, without_figures(layer, "assignments"), np.arange(len(layer)))


def farthest(
    given: DemandSource | Features,
    polygons: Array,
    sites: Array,
    territory: Territory,
    figures: Figures,
) -> Array:
    """Return the metres from each depot to its farthest demand."""
    if isinstance(given, DemandSource):
        if given.uniform:
            return figures.max_m
        edges = given.edges(polygons)
    else:
        region = regions_of(given, territory, polygons)
        corners, row = shapely.get_coordinates(given.layer.shapes, return_index=True)
        edges = Cloud(territory.projection.forward(corners), given.weight[row], region[row])
    trips = figures.metres if edges is None else Trips.straight(territory, edges, sites)
    return np.minimum(trips.longest(len(sites)), figures.max_m)


def _spots(shapes: Array) -> Array:
    """Return a point for each shape: itself, or its centre."""
    others = shapely.get_type_id(shapes) != 0
    spots = shapes.copy()
    spots[others] = shapely.centroid(shapes[others])
    return shapely.get_coordinates(spots)
