"""Who belongs where: each demand point or polygon, with its region and its trip."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..arrays import Array, least_by
from ..geometry.globe import ground_distance
from ..geometry.locating import locate, rank_by_size
from ..geometry.territory import Territory
from ..inputs.demand import DemandSource, snap_nearby_points
from ..inputs.demand_layer import Features
from ..model.cloud import Cloud
from ..model.data import Layer, pick_rows
from ..spaces.figures import Figures, Trips
from .attributes import with_attributes, without_figures

LEAST_SHARE = 1e-9  # of a demand polygon: a region that holds no more of it only touches it


class Matches(NamedTuple):
    """Demand features and the regions that hold some of them. Arrays have a row for each match."""

    feature: Array
    region: Array
    share: Array  # of the feature's area, or of its points


class Membership(NamedTuple):
    """Where demand features are listed, and where they are counted."""

    region: Array  # (features,) that which holds most of each; -1 if it is not counted
    matches: Matches


def locate_features(features: Features, polygons: Array) -> Membership:
    """Return the polygon that holds each feature or most of it; the smallest, if several do."""
    if features.region is not None:
        counted = np.flatnonzero(features.region >= 0)
        matches = Matches(counted, features.region[counted], np.ones(len(counted)))
        return Membership(features.region, matches)
    layer = features.layer
    are_polygons = layer.geometry_type == "MultiPolygon"
    if are_polygons:
        matches = _match_polygons(layer.shapes, polygons)
    else:
        matches = _match_points(features, polygons)
    by_size = np.argsort(rank_by_size(polygons)[matches.region], kind="stable")
    largest = by_size[least_by(matches.feature[by_size], -matches.share[by_size])]
    region = np.full(len(layer), -1)
    region[matches.feature[largest]] = matches.region[largest]

    if are_polygons and features.nearby:
        outside = np.flatnonzero((region < 0) & ~shapely.is_empty(layer.shapes))
        point, point_region = locate(
            _move_inside(_centres(layer.shapes[outside]), features), polygons
        )
        region[outside[point]] = point_region
    return Membership(region, matches)


def _move_inside(points: Array, features: Features) -> Array:
    """Return where points count: those just outside the territory, at its nearest place."""
    territory = features.territory
    if territory is None or not features.nearby:
        return points
    inside, _ = locate(points, np.array([territory.shape]))
    outside = np.delete(np.arange(len(points)), inside)
    is_nearby, snapped = snap_nearby_points(points[outside], territory, features.nearby)
    points = points.copy()
    points[outside[is_nearby]] = snapped
    return points


def _match_polygons(shapes: Array, polygons: Array) -> Matches:
    """Return the share of each of the `shapes` that each of the regions' `polygons` holds."""
    region, feature = shapely.STRtree(shapes).query(polygons, predicate="intersects")
    shapely.prepare(polygons)
    is_cut = ~shapely.contains_properly(polygons[region], shapes[feature])
    cut_shapes = shapes[feature[is_cut]]
    area_inside = shapely.area(shapely.intersection(polygons[region[is_cut]], cut_shapes))
    share = np.ones(len(feature))
    share[is_cut] = area_inside / shapely.area(cut_shapes)
    counts = share > LEAST_SHARE
    return Matches(feature[counts], region[counts], share[counts])


def _match_points(features: Features, polygons: Array) -> Matches:
    """Return the share of each feature's points that each of the regions' `polygons` holds."""
    layer = features.layer
    points, feature_of_point = shapely.get_coordinates(layer.shapes, return_index=True)
    point, region = locate(_move_inside(points, features), polygons)
    feature = feature_of_point[point]
    if layer.geometry_type != "MultiPoint":
        return Matches(feature, region, np.ones(len(point)))
    keys, point_counts = np.unique(feature * len(polygons) + region, return_counts=True)
    feature, region = np.divmod(keys, len(polygons))
    return Matches(feature, region, point_counts / np.bincount(feature_of_point)[feature])


def build_assignments_layer(
    features: Features,
    region: Array,
    ids: Array,
    sites: Array,
    territory: Territory,
    figures: Figures,
) -> Layer:
    """Return the features, each with the `region` that it is in. `sites` are in the plane."""
    layer = features.layer
    rows = np.flatnonzero(region >= 0)
    xy = territory.projection.forward(_centres(layer.shapes[rows]))
    to_earth = territory.projection.earth
    metres = np.full(len(layer), np.nan)
    metres[rows] = ground_distance(to_earth(xy), to_earth(sites)[region[rows]])
    metres[rows[~figures.has_depot[region[rows]]]] = np.nan
    columns = {"region_id": pick_rows(ids, region), "dist_m": metres}
    if figures.minutes is not None:
        origins = np.vstack([list_origins() for list_origins in figures.origins])
        columns["minutes"] = np.full(len(layer), np.nan)
        columns["minutes"][rows] = _look_up_trips(
            figures.minutes, origins, xy, region[rows], territory
        )
    assignments = Layer("assignments", columns, layer.shapes, layer.crs, layer.geometry_type)
    attributes = without_figures(layer, "assignments")
    return with_attributes(assignments, attributes, np.arange(len(layer)))


def _look_up_trips(
    trips: Trips, origins: Array, xy: Array, region: Array, territory: Territory
) -> Array:
    """Return the length of the trip that starts nearest to each point, within its `region`.

    It is NaN if that region has no trip. `origins`, where the trips start, and `xy` are (n, 2).
    """
    # Regions are stacked far apart along a third axis, so that one tree serves them all.
    spacing = 10 * territory.size
    tree = cKDTree(np.column_stack([origins, spacing * trips.region]), balanced_tree=False)
    distance, nearest_trip = tree.query(np.column_stack([xy, spacing * region]))
    return np.where(distance < spacing, trips.length[nearest_trip], np.nan)


def measure_farthest_demand(
    demand: DemandSource | Features,
    polygons: Array,
    sites: Array,
    territory: Territory,
    figures: Figures,
) -> Array:
    """Return the metres from each depot to its farthest demand."""
    if isinstance(demand, DemandSource):
        if demand.uniform:
            return figures.max_m
        outermost = demand.edges(polygons)
    else:
        region = locate_features(demand, polygons).region
        corners, feature = shapely.get_coordinates(demand.layer.shapes, return_index=True)
        xy = territory.projection.forward(corners)
        outermost = Cloud(xy, demand.weight[feature], region[feature])
    trips = figures.metres if outermost is None else Trips.straight(territory, outermost, sites)
    return np.minimum(trips.longest(len(sites)), figures.max_m)


def _centres(shapes: Array) -> Array:
    """Return coordinates for each shape, (n, 2): a point's own, or else those of the centroid."""
    needs_centroid = shapely.get_type_id(shapes) != shapely.GeometryType.POINT
    points = shapes.copy()
    points[needs_centroid] = shapely.centroid(shapes[needs_centroid])
    return shapely.get_coordinates(points)
