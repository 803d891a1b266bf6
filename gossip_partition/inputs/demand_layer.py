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
from ..geometry.rings import densified
from ..geometry.territory import Territory
from ..model.data import Layer
from .coordinates import located, quantities
from .weight_warning import review_unweighted


def read_demand_layer(
    layer: Layer, field: str | None, territory: Territory, feedback: Feedback, idle: bool = False
) -> tuple[Array, Array]:
    """Return the places that hold demand, in the boundary's CRS, and the demand of each.

    The places are (n, 2) coordinates for points, and an object array for polygons. A multipoint's
    demand is shared equally among its points. Points with no demand are kept if they are `idle` but
    have loads, with a weight too small to show in any sum.
    """
    geodesy = territory.projection.geodesy
    layer = located(layer, geodesy)
    weight = weights(layer, field, feedback)
    to_boundary = transform_between(geodesy, crs_of(layer), territory.crs)
    if (shapely.get_dimensions(layer.shapes) == 2).any():
        shapes = polygon_layer(layer, feedback, fit=False).shapes
        _warn_of_loss(layer, weight, shapely.is_empty(shapes), "have no area", feedback)
        keep = ~shapely.is_empty(shapes) & (weight > 0)
        return polygons_on(territory, layer, shapes[keep]), weight[keep]

    shapes, row = layer.shapes, np.arange(len(layer))
    if (shapely.get_type_id(shapes) > 0).any():
        shapes, row = simple_parts(shapes)
        if (shapely.get_dimensions(shapes) > 0).any():
            raise InputError(f"The demand layer '{layer.name}' has lines: give points or polygons.")
    points, index = shapely.get_coordinates(shapes, return_index=True)
    row = row[index]
    parts = np.bincount(row, minlength=len(layer))
    _warn_of_loss(layer, weight, parts == 0, "have no place", feedback)
    points, weight = to_boundary(points), weight[row] / parts[row]
    points[~np.isfinite(points).all(axis=1)] = np.nan
    weight = np.maximum(weight, 1e-30 * weight.max(initial=0) * idle)
    return territory.on_own_turn(points[weight > 0]), weight[weight > 0]


class Features(NamedTuple):
    """A layer of demand as the user gave it."""

    layer: Layer  # with valid geometries, in the boundary's CRS
    weight: Array
    nearby: float = 0.0  # metres outside the territory, within which it counts
    region: Array | None = None  # of each feature, where they were shared out whole

    @property
    def total(self) -> float:
        return float(self.weight[shapely.get_num_coordinates(self.layer.shapes) > 0].sum())

    @classmethod
    def of(cls, layer: Layer, field: str | None, territory: Territory, nearby: float) -> Features:
        """Read a layer that `read_demand_layer` has accepted, and warned of."""
        weight, crs = weights(layer, field, Feedback()), territory.crs
        if (shapely.get_dimensions(layer.shapes) == 2).any():
            shapes, kind = polygon_layer(layer, Feedback(), fit=False).shapes, "MultiPolygon"
            shapes = polygons_on(territory, layer, shapes)
        elif _are_plain_points(layer, territory):
            shapes, kind = layer.shapes, "Point"
        else:
            points, row = shapely.get_coordinates(layer.shapes, return_index=True)
            points = transform_between(territory.projection.geodesy, crs_of(layer), crs)(points)
            known, shapes = np.isfinite(points).all(axis=1), np.full(len(layer), None, object)
            points, row = territory.on_own_turn(points[known]), row[known]
            kind = "Point" if np.diff(row).all() else "MultiPoint"
            if kind == "Point":
                shapes[row] = shapely.points(points)
            else:
                shapely.multipoints(points, indices=row, out=shapes)
        return cls(Layer(layer.name, layer.columns, shapes, crs, kind), weight, nearby)


def _are_plain_points(layer: Layer, territory: Territory) -> bool:
    """Tell whether a layer's geometries can stand in a result as they are."""
    west, _, east, _ = territory.shape.bounds
    turn, shapes = territory.crs.turn, layer.shapes
    if crs_of(layer).wkt != territory.crs.wkt or (turn and max(-west, east) >= turn / 2):
        return False
    x = shapely.get_x(shapes)  # NaN for anything but a point
    return not shapely.has_z(shapes).any() and bool((np.abs(x) <= (turn or 1e300) / 2).all())


def weights(layer: Layer, field: str | None, feedback: Feedback) -> Array:
    """Return each feature's demand: the value of `field`, or one."""
    if field is None:
        review_unweighted(layer, feedback)
        return np.ones(len(layer))
    weight = quantities(layer, field, "mend or remove them")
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
    shapes = densified(shapes, shapely.length(shapes) / 50)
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
