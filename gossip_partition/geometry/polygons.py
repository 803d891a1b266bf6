"""Turn a layer as people really have it into valid polygons, logging each repair."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely
from shapely import GeometryType

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..model.data import Crs, Layer
from ..model.sizes import MAX_VERTICES
from .enclosure import enclosed, within
from .fitting import fitted

EMPTY = shapely.MultiPolygon()
UNION_BATCH = 2000  # polygons: a union cannot be interrupted, and this many take a moment
SLIVER = 1e-6  # a hole thinner than this share of the territory's width is a digitising gap


def crs_of(layer: Layer) -> Crs:
    """Return the layer's CRS, checked against its coordinates."""
    points, crs = shapely.get_coordinates(layer.shapes), layer.known_crs
    if len(points) > MAX_VERTICES:
        raise InputError(
            f"The layer '{layer.name}' has {len(points):,} vertices, over the limit of"
            f" {MAX_VERTICES:,}: simplify it."
        )
    if not np.isfinite(points).all():
        raise InputError(
            f"The layer '{layer.name}' has coordinates that are not numbers: mend them."
        )
    turn = crs.turn
    if turn and len(points):
        x, y = np.abs(points).max(axis=0)
        if x > 1.5 * turn or y > turn / 4 * (1 + 1e-6):
            raise InputError(
                f"The layer '{layer.name}' is in {crs.name}, which is in degrees, but its"
                f" coordinates reach {x:,.0f}, {y:,.0f}: assign its true CRS, or swap x and y."
            )
    return crs


def polygon_layer(layer: Layer, feedback: Feedback, fit: bool = True) -> Layer:
    """Return `layer` with a valid, flat MultiPolygon in each row; empty where it has no area.

    With `fit`, features whose sides differ only by rounding come to share them.
    """
    crs = crs_of(layer)

    def log(rows: Array, what: str) -> None:
        if rows.any():
            feedback.info(f"'{layer.name}': {rows.sum():,} of {len(rows):,} features {what}.")

    log(shapely.has_z(layer.shapes), "had heights, which were dropped")
    parts, row = simple_parts(shapely.force_2d(layer.shapes))
    if not (shapely.get_dimensions(parts) == 2).any():
        is_line = shapely.get_dimensions(parts) == 1
        shapes, row = enclosed(parts[is_line], row[is_line], layer.name)
        parts, index = simple_parts(shapes)
        row = row[index]
        log(np.isin(np.arange(len(layer)), row), "were closed lines, and were read as polygons")
    is_polygon = shapely.get_dimensions(parts) == 2
    parts, row = parts[is_polygon], row[is_polygon]
    if crs.turn:
        jumps = _jumps_seam(parts, crs.turn)
        parts[jumps] = [_split_at_seam(part, crs.turn) for part in parts[jumps]]
        log(np.isin(np.arange(len(layer)), row[jumps]), "crossed the antimeridian, and were split")
        parts, index = simple_parts(parts)
        row = row[index]
    polygons = collected(parts, row, len(layer))
    feedback.check()

    invalid = ~shapely.is_valid(polygons)
    for index in np.flatnonzero(invalid):
        feedback.check()
        polygons[index] = repaired(polygons[index])
    log(invalid, "were invalid, and were repaired")
    if fit and (closer := fitted(polygons, crs.turn)) is not polygons:
        feedback.info(f"'{layer.name}': sides that differed only by rounding were made one.")
        polygons = np.where(shapely.is_empty(valid(closer)), polygons, closer)
    empty = shapely.is_empty(polygons)
    if empty.all():
        raise InputError(
            f"The layer '{layer.name}' has no polygons: give polygons or closed lines, and check"
            " the selection."
        )
    if empty.any():
        feedback.warn(f"'{layer.name}': {empty.sum():,} of {len(empty):,} features have no area.")
    return replace(layer, geometries=polygons)


def simple_parts(geometries: Array) -> tuple[Array, Array]:
    """Return every point, line and polygon in `geometries`, and the index each came from."""
    parts, row = shapely.get_parts(geometries, return_index=True)
    while (shapely.get_type_id(parts) >= GeometryType.MULTIPOINT).any():
        parts, index = shapely.get_parts(parts, return_index=True)
        row = row[index]
    present = ~shapely.is_empty(parts)
    return parts[present], row[present]


def collected(parts: Array, owner: Array, count: int) -> Array:
    """Gather polygons into `count` MultiPolygons."""
    result = np.full(count, EMPTY, object)
    if len(parts):
        order = np.argsort(owner, kind="stable")
        shapely.multipolygons(parts[order], indices=owner[order], out=result)
    return result


def areas_only(geometries: Array) -> Array:
    """Return each geometry's polygons as a MultiPolygon, without its lines and points."""
    parts, row = simple_parts(geometries)
    solid = shapely.area(parts) > 0
    return collected(parts[solid], row[solid], len(geometries))


def union(polygons: Array, feedback: Feedback | None = None) -> shapely.MultiPolygon:
    """Return the ground that valid polygons cover together, heeding `feedback` meanwhile."""
    if feedback and len(polygons) > UNION_BATCH:
        feedback.check()
        corners = np.nan_to_num(shapely.bounds(polygons)[:, :2])
        order = np.argsort(corners[:, np.ptp(corners, axis=0).argmax()])
        halves = np.array_split(polygons[order], 2)
        polygons = np.array([union(half, feedback) for half in halves])
        feedback.check()
    merged = polygons[0] if len(polygons) == 1 else shapely.union_all(polygons)
    return areas_only(np.array([merged], object))[0]


def repaired(shape: shapely.Geometry) -> shapely.MultiPolygon:
    """Return the ground within any of a broken polygon's shells and none of that shell's holes."""
    pieces = []
    for part in shapely.get_parts(shape):
        shell, *holes = (within(ring) for ring in shapely.get_rings(part))
        pieces.append(shapely.difference(shell, shapely.union_all(holes)) if holes else shell)
    return union(np.array(pieces, object))


def without_slivers(shape: shapely.MultiPolygon) -> tuple[shapely.MultiPolygon, int]:
    """Fill hairline holes and drop hairline parts; return the shape and how many there were."""
    rings, part = shapely.get_rings(shapely.get_parts(shape), return_index=True)
    area, length = shapely.area(shapely.polygons(rings)), shapely.length(rings)
    thin = (2 * area / length < SLIVER * np.sqrt(shape.area)) & (area < 1e-3 * length**2)
    keep = ~thin & ~thin[part.searchsorted(part)]
    if keep.all() or not keep.any():
        return shape, 0
    polygons = shapely.polygons(rings[keep], indices=np.unique(part[keep], return_inverse=True)[1])
    result = shapely.multipolygons(polygons)
    return result if result.is_valid else union(polygons), int(thin.sum())


def _jumps_seam(parts: Array, turn: float) -> Array:
    """Tell which polygons have an edge like 179° to -179°, which must mean the short way."""
    rings, part = shapely.get_rings(parts, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    jump = np.abs(np.diff(points[:, 0])) * (np.diff(ring) == 0)
    crosses = (jump > 0.75 * turn) & (jump < turn * (1 - 1e-6))
    return np.isin(np.arange(len(parts)), part[ring[1:][crosses]])


def _split_at_seam(polygon: shapely.Polygon, turn: float) -> shapely.Geometry:
    world = shapely.box(-turn / 2, -turn / 4, turn / 2, turn / 4)
    areas = []
    for ring in shapely.get_rings(polygon):
        x, y = shapely.get_coordinates(ring).T
        x = np.unwrap(x, period=turn)
        if abs(x[-1] - x[0]) > turn / 2:  # it circles a pole
            x, y = np.r_[x, x[-1], x[0]], np.r_[y, [np.sign(y.mean()) * turn / 4] * 2]
        copies = [within(shapely.linearrings(x + shift, y)) for shift in (-turn, 0, turn)]
        areas.append(union(areas_only(shapely.intersection(copies, world))))
    return shapely.difference(areas[0], shapely.union_all([EMPTY, *areas[1:]]))


def valid(polygons: Array) -> Array:
    """Mend, in place, the polygons that a change of CRS has made invalid."""
    for index in np.flatnonzero(~shapely.is_valid(polygons)):
        polygons[index] = repaired(polygons[index])
    return polygons
