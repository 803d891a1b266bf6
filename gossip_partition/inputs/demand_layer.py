"""Read a layer of points or polygons as demand."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback, amount
from ..geometry.polygons import crs_of, polygon_layer, simple_parts, valid
from ..geometry.projection import transform_between
from ..geometry.rings import densify_polygons
from ..geometry.territory import Territory
from ..model.data import Layer
from .coordinates import locate_rows
from .demand_fields import warn_of_density, warn_of_unused_fields
from .numerals import read_quantities

NEGLIGIBLE_WEIGHT = 1e-30  # of the largest: too small to show in any sum
PIECES_PER_OUTLINE = 50  # before it changes CRS: more follow a curve better, and are slower


def read_demand_layer(
    layer: Layer,
    field: str | None,
    territory: Territory,
    feedback: Feedback,
    *,
    keep_empty: bool = False,
) -> tuple[Array, Array]:
    """Return the places that hold demand, in the boundary's CRS, and the demand of each.

    The places are (n, 2) coordinates for points, and an object array for polygons. A multipoint's
    demand is shared equally among its points. Points with no demand are kept: with `keep_empty`,
    for the sake of their loads, with a negligible weight.
    """
    geodesy = territory.projection.geodesy
    layer = locate_rows(layer, geodesy)
    weight = read_weights(layer, field, feedback)
    to_boundary = transform_between(geodesy, crs_of(layer), territory.crs)
    if (shapely.get_dimensions(layer.shapes) == 2).any():
        shapes = polygon_layer(layer, feedback, fit=False).shapes
        _warn_of_loss(layer, weight, shapely.is_empty(shapes), "have no area", feedback)
        keep = ~shapely.is_empty(shapes) & (weight > 0)
        return polygons_on(territory, layer, shapes[keep]), weight[keep]

    shapes = layer.shapes
    row = np.arange(len(layer))  # the feature of each shape, and then of each point
    if (shapely.get_type_id(shapes) > shapely.GeometryType.POINT).any():
        shapes, row = simple_parts(shapes)
        if (shapely.get_dimensions(shapes) > 0).any():
            raise InputError(f"The demand layer '{layer.name}' has lines: give points or polygons.")
    points, index = shapely.get_coordinates(shapes, return_index=True)
    row = row[index]
    point_counts = np.bincount(row, minlength=len(layer))
    _warn_of_loss(layer, weight, point_counts == 0, "have no place", feedback)
    points = to_boundary(points)
    points[~np.isfinite(points).all(axis=1)] = np.nan
    weight = weight[row] / point_counts[row]
    if keep_empty:
        weight = np.maximum(weight, NEGLIGIBLE_WEIGHT * weight.max(initial=0))
    return territory.on_own_turn(points), weight


class Features(NamedTuple):
    """A layer of demand as the user gave it."""

    layer: Layer  # with valid geometries, in the boundary's CRS
    weight: Array  # the demand of each feature
    territory: Territory | None = None  # for which it was read, unless it was shared out whole
    nearby: float = 0.0  # metres outside that, within which it counts
    region: Array | None = None  # of each feature, where they were shared out whole

    @property
    def total(self) -> float:
        has_geometry = shapely.get_num_coordinates(self.layer.shapes) > 0
        return float(self.weight[has_geometry].sum())

    @classmethod
    def of(cls, layer: Layer, field: str | None, territory: Territory, nearby: float) -> Features:
        """Read a layer that `read_demand_layer` has accepted, and warned of."""
        weight = read_weights(layer, field, Feedback())
        if (shapely.get_dimensions(layer.shapes) == 2).any():
            polygons = polygon_layer(layer, Feedback(), fit=False).shapes
            shapes = polygons_on(territory, layer, polygons)
            geometry_type = "MultiPolygon"
        elif _are_plain_points(layer, territory):
            shapes = layer.shapes
            geometry_type = "Point"
        else:
            shapes, geometry_type = _reproject_points(layer, territory)
        layer = Layer(
            layer.name,
            layer.columns,
            geometries=shapes,
            crs=territory.crs,
            geometry_type=geometry_type,
        )
        return cls(layer, weight, territory, nearby)


def _reproject_points(layer: Layer, territory: Territory) -> tuple[Array, str]:
    """Return each feature's points in the boundary's CRS, or None; and the type of them all."""
    points, row = shapely.get_coordinates(layer.shapes, return_index=True)
    to_boundary = transform_between(territory.projection.geodesy, crs_of(layer), territory.crs)
    points = to_boundary(points)
    is_finite = np.isfinite(points).all(axis=1)
    points = territory.on_own_turn(points[is_finite])
    row = row[is_finite]
    shapes = np.full(len(layer), None, object)
    if np.diff(row).all():  # no feature has two points
        shapes[row] = shapely.points(points)
        return shapes, "Point"
    shapely.multipoints(points, indices=row, out=shapes)
    return shapes, "MultiPoint"


def _are_plain_points(layer: Layer, territory: Territory) -> bool:
    """Tell whether a layer's geometries can stand in a result as they are."""
    west, _, east, _ = territory.shape.bounds
    turn = territory.crs.turn
    reaches_antimeridian = turn and max(-west, east) >= turn / 2
    if crs_of(layer).wkt != territory.crs.wkt or reaches_antimeridian:
        return False
    x = shapely.get_x(layer.shapes)  # NaN for anything but a point
    max_x = (turn or 1e300) / 2
    return not shapely.has_z(layer.shapes).any() and bool((np.abs(x) <= max_x).all())


def read_weights(layer: Layer, field: str | None, feedback: Feedback) -> Array:
    """Return each feature's demand: the value of `field`, or one."""
    if field is None:
        warn_of_unused_fields(layer, feedback)
        return np.ones(len(layer))
    warn_of_density(layer, field, feedback)
    weight = read_quantities(layer, field, "mend or remove them")
    if np.isnan(weight).any():
        feedback.warn(
            f"The field '{field}' of '{layer.name}' is empty in {np.isnan(weight).sum():,}"
            " features, which count as no demand."
        )
    return np.nan_to_num(weight)


def polygons_on(territory: Territory, layer: Layer, shapes: Array) -> Array:
    """Return valid polygons of a layer's CRS in the boundary's CRS."""
    if layer.known_crs.wkt == territory.crs.wkt:
        return shapes
    transform = territory.projection.geodesy.transform(layer.known_crs, territory.crs)
    shapes = densify_polygons(shapes, shapely.length(shapes) / PIECES_PER_OUTLINE)
    moved = shapely.transform(shapes, lambda points: territory.on_own_turn(transform(points)))
    if not np.isfinite(shapely.get_coordinates(moved)).all():
        raise InputError(
            f"Some of '{layer.name}' cannot be shown in {territory.crs.name}, the CRS of"
            f" '{territory.name}': check both CRSs, or clip the layer."
        )
    return valid(moved)


def _warn_of_loss(layer: Layer, weight: Array, lost: Array, why: str, feedback: Feedback) -> None:
    if weight[lost].sum() > 0:
        feedback.warn(
            f"{lost.sum():,} features of '{layer.name}' {why}, so their demand of"
            f" {amount(weight[lost].sum())} is not counted."
        )
