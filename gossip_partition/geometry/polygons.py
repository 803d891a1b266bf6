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
from .enclosure import fill_ring, polygonize_lines
from .fitting import fit_sides

EMPTY = shapely.MultiPolygon()
UNION_BATCH = 2000  # polygons: a union cannot be interrupted, and this many take a moment
SLIVER = 1e-6  # a hole thinner than this share of the territory's width is a digitising gap


def crs_of(layer: Layer) -> Crs:
    """Return the layer's CRS, checked against its coordinates."""
    points = shapely.get_coordinates(layer.shapes)
    crs = layer.known_crs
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


def polygon_layer(layer: Layer, feedback: Feedback, *, fit: bool = True) -> Layer:
    """Return `layer` with a valid, flat MultiPolygon in each row; empty where it has no area.

    With `fit`, features whose sides differ only by rounding come to share them.
    """
    crs = crs_of(layer)
    polygons = _extract_polygons(layer, crs, feedback)
    feedback.check()

    invalid = np.flatnonzero(~shapely.is_valid(polygons))
    for index in invalid:
        feedback.check()
        polygons[index] = repair_polygon(polygons[index])
    _log_repair(layer, invalid, "were invalid, and were repaired", feedback)
    fitted = fit_sides(polygons, crs.turn) if fit else polygons
    if fitted is not polygons:
        feedback.info(f"'{layer.name}': sides that differed only by rounding were made one.")
        fitted = valid(fitted)
        polygons = np.where(shapely.is_empty(fitted), polygons, fitted)
    empty = shapely.is_empty(polygons)
    if empty.all():
        raise InputError(
            f"The layer '{layer.name}' has no polygons: give polygons or closed lines, and check"
            " the selection."
        )
    if empty.any():
        feedback.warn(f"'{layer.name}': {empty.sum():,} of {len(empty):,} features have no area.")
    return replace(layer, geometries=polygons)


def _extract_polygons(layer: Layer, crs: Crs, feedback: Feedback) -> Array:
    """Return a flat MultiPolygon for each row, split at the antimeridian but perhaps invalid."""
    with_heights = np.flatnonzero(shapely.has_z(layer.shapes))
    _log_repair(layer, with_heights, "had heights, which were dropped", feedback)
    parts, row = simple_parts(shapely.force_2d(layer.shapes))
    if not (shapely.get_dimensions(parts) == 2).any():
        is_line = shapely.get_dimensions(parts) == 1
        shapes, row = polygonize_lines(parts[is_line], row[is_line], layer.name)
        parts, index = simple_parts(shapes)
        row = row[index]
        _log_repair(layer, row, "were closed lines, and were read as polygons", feedback)
    is_polygon = shapely.get_dimensions(parts) == 2
    parts = parts[is_polygon]
    row = row[is_polygon]
    if crs.turn:
        crosses = _crosses_seam(parts, crs.turn)
        parts[crosses] = [split_at_seam(part, crs.turn) for part in parts[crosses]]
        _log_repair(layer, row[crosses], "crossed the antimeridian, and were split", feedback)
        parts, index = simple_parts(parts)
        row = row[index]
    return collect_polygons(parts, row, len(layer))


def _log_repair(layer: Layer, rows: Array, repair: str, feedback: Feedback) -> None:
    """Log what was done to the features in these `rows`, which may repeat."""
    if len(rows):
        count = len(np.unique(rows))
        feedback.info(f"'{layer.name}': {count:,} of {len(layer):,} features {repair}.")


def simple_parts(geometries: Array) -> tuple[Array, Array]:
    """Return every point, line and polygon in `geometries`, and the index each came from."""
    parts, row = shapely.get_parts(geometries, return_index=True)
    while (shapely.get_type_id(parts) >= GeometryType.MULTIPOINT).any():
        parts, index = shapely.get_parts(parts, return_index=True)
        row = row[index]
    present = ~shapely.is_empty(parts)
    return parts[present], row[present]


def collect_polygons(parts: Array, owner: Array, count: int) -> Array:
    """Gather polygons into `count` MultiPolygons."""
    result = np.full(count, EMPTY, object)
    if len(parts):
        order = np.argsort(owner, kind="stable")
        shapely.multipolygons(parts[order], indices=owner[order], out=result)
    return result


def areas_only(geometries: Array) -> Array:
    """Return each geometry's polygons as a MultiPolygon, without its lines and points."""
    parts, row = simple_parts(geometries)
    has_area = shapely.area(parts) > 0
    return collect_polygons(parts[has_area], row[has_area], len(geometries))


def union(polygons: Array, feedback: Feedback | None = None) -> shapely.MultiPolygon:
    """Return the ground that valid polygons cover together, heeding `feedback` meanwhile."""
    if feedback and len(polygons) > UNION_BATCH:
        feedback.check()
        corners = np.nan_to_num(shapely.bounds(polygons)[:, :2])
        longer_axis = np.ptp(corners, axis=0).argmax()
        order = np.argsort(corners[:, longer_axis])
        halves = np.array_split(polygons[order], 2)
        polygons = np.array([union(half, feedback) for half in halves])
        feedback.check()
    merged = polygons[0] if len(polygons) == 1 else shapely.union_all(polygons)
    return areas_only(np.array([merged], object))[0]


def repair_polygon(shape: shapely.Geometry) -> shapely.MultiPolygon:
    """Return the ground within any of a broken polygon's shells and none of that shell's holes."""
    pieces = []
    for part in shapely.get_parts(shape):
        shell, *holes = (fill_ring(ring) for ring in shapely.get_rings(part))
        pieces.append(shapely.difference(shell, shapely.union_all(holes)) if holes else shell)
    return union(np.array(pieces, object))


def without_slivers(shape: shapely.MultiPolygon) -> tuple[shapely.MultiPolygon, int]:
    """Fill hairline holes and drop hairline parts; return the shape and how many there were."""
    rings, part = shapely.get_rings(shapely.get_parts(shape), return_index=True)
    area = shapely.area(shapely.polygons(rings))
    length = shapely.length(rings)
    is_thin = 2 * area / length < SLIVER * np.sqrt(shape.area)
    is_elongated = area < 1e-3 * length**2
    is_sliver = is_thin & is_elongated
    shell = part.searchsorted(part)  # of each ring
    keep = ~is_sliver & ~is_sliver[shell]
    if keep.all() or not keep.any():
        return shape, 0
    _, kept_part = np.unique(part[keep], return_inverse=True)
    polygons = shapely.polygons(rings[keep], indices=kept_part)
    result = shapely.multipolygons(polygons)
    if not result.is_valid:
        result = union(polygons)
    return result, int(is_sliver.sum())


def _crosses_seam(parts: Array, turn: float) -> Array:
    """Tell which polygons have an edge like 179° to -179°, which must mean the short way."""
    rings, part = shapely.get_rings(parts, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    is_edge = np.diff(ring) == 0
    jump = np.abs(np.diff(points[:, 0]))
    crosses = is_edge & (jump > 0.75 * turn) & (jump < turn * (1 - 1e-6))
    return np.isin(np.arange(len(parts)), part[ring[1:][crosses]])


def split_at_seam(polygon: shapely.Polygon, turn: float) -> shapely.Geometry:
    """Return a polygon that crosses the antimeridian as its parts on either side."""
    world = shapely.box(-turn / 2, -turn / 4, turn / 2, turn / 4)
    areas = []
    for ring in shapely.get_rings(polygon):
        x, y = shapely.get_coordinates(ring).T
        x = np.unwrap(x, period=turn)
        if abs(x[-1] - x[0]) > turn / 2:  # it circles a pole
            pole = np.sign(y.mean()) * turn / 4
            x = np.r_[x, x[-1], x[0]]
            y = np.r_[y, pole, pole]
        copies = [fill_ring(shapely.linearrings(x + shift, y)) for shift in (-turn, 0, turn)]
        areas.append(union(areas_only(shapely.intersection(copies, world))))
    shell, *holes = areas
    return shapely.difference(shell, shapely.union_all([EMPTY, *holes]))


def valid(polygons: Array) -> Array:
    """Mend, in place, the polygons that a change of CRS has made invalid."""
    for index in np.flatnonzero(~shapely.is_valid(polygons)):
        polygons[index] = repair_polygon(polygons[index])
    return polygons
