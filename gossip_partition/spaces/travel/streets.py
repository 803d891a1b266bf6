"""A layer of lines as a graph in minutes, joined where they share a vertex."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ...arrays import Array, ranges
from ...errors import InputError
from ...feedback import Feedback
from ...geometry.globe import ground_distance
from ...geometry.polygons import crs_of, simple_parts
from ...geometry.projection import transform_between
from ...geometry.territory import Territory
from ...inputs.coordinates import quantities
from ...model.data import Layer
from ...model.network import Edges, check_size, joined, shortest_of
from ...model.sizes import MAX_NODES
from ...naming import called

KMH = 1000 / 60  # metres per minute


class Streets(NamedTuple):
    """Points along roads, and the minutes between those that follow each other."""

    xy: Array  # (n, 2) in the plane
    edges: Edges


def road_speeds(layer: Layer, field: str | None, default: float, feedback: Feedback) -> Array:
    """Return each feature's speed in km/h."""
    if field is None:
        feedback.info(f"No speed field was given, so every road is taken at {default:g} km/h.")
        return np.full(len(layer), default)
    speed = quantities(layer, field, "give speeds in km/h")
    unknown = ~(speed > 0)
    if unknown.any():
        feedback.warn(
            f"The field '{field}' of '{layer.name}' is empty or zero in {unknown.sum():,} of"
            f" {len(layer):,} features, which are taken at {default:g} km/h."
        )
    return np.where(unknown, default, speed)


def streets(
    layer: Layer,
    speed: Array,
    territory: Territory,
    tolerance: float,
    spacing: float,
    feedback: Feedback,
) -> Streets:
    """Return the roads in and around the territory, with a point at least every `spacing` m."""
    projection = territory.projection
    to_plane = transform_between(projection.geodesy, crs_of(layer), projection.crs)
    parts, row = simple_parts(layer.shapes)
    is_line = shapely.get_dimensions(parts) == 1
    if not is_line.any():
        raise InputError(
            f"The road layer '{layer.name}' has no lines: give the roads' centre lines."
        )
    points, line = shapely.get_coordinates(parts[is_line], return_index=True)
    points = to_plane(points)
    feedback.check()

    # Segments whose box comes near the territory's. A route may make a wide detour.
    first = np.flatnonzero(line[:-1] == line[1:])
    ends = np.stack([points[first], points[first + 1]])
    low, high = territory.frame[:2] - territory.size, territory.frame[2:] + territory.size
    near = (ends.max(axis=0) >= low) & (ends.min(axis=0) <= high) & np.isfinite(ends).all(axis=0)
    near = near.all(axis=1)
    if not near.any():
        raise InputError(
            f"No road of '{layer.name}' is near '{territory.name}': check that both are of the same"
            " place, and that their CRSs are right."
        )
    pace = 1 / (KMH * speed[row[is_line][line[first[near]]]])  # minutes per metre
    places, vertex = np.unique(ends[:, near].reshape(-1, 2) @ [1, 1j], return_inverse=True)
    xy = np.column_stack([places.real, places.imag])
    tail, head = vertex.reshape(2, -1)
    earth = projection.earth(xy)
    segments = Edges(tail, head, ground_distance(earth[tail], earth[head]) * pace)
    feedback.check()

    vertex_pace = np.zeros(len(xy))
    vertex_pace[tail], vertex_pace[head] = pace, pace
    joints = _joints(xy, tolerance, vertex_pace, layer.name)
    xy, pieces = _divided(xy, shortest_of(segments, len(xy)), spacing, territory.frame, layer.name)
    return Streets(xy, shortest_of(joined(pieces, joints), len(xy)))


def _joints(xy: Array, tolerance: float, pace: Array, name: str) -> Edges:
    """Return an edge between every two vertices that are within `tolerance` of each other."""
    tree = cKDTree(xy)
    sample = xy[:: len(xy) // 2000 + 1]
    if (
        tree.query_ball_point(sample, tolerance, return_length=True).mean() * len(xy)
        > 2 * MAX_NODES
    ):
        raise InputError(
            f"A tolerance of {tolerance:g} m would join most vertices of '{name}' to many others:"
            f" lower {called('tolerance')}."
        )
    tail, head = tree.query_pairs(tolerance, output_type="ndarray").T
    gap = np.linalg.norm(xy[tail] - xy[head], axis=1)
    return Edges(tail, head, gap * np.maximum(pace[tail], pace[head]))


def _divided(
    xy: Array, edges: Edges, spacing: float, frame: Array, name: str
) -> tuple[Array, Edges]:
    """Cut the edges in `frame` into equal pieces, so that a road can be reached anywhere along it.

    The new points join nothing else, so a bridge stays apart from the road beneath it.
    """
    start, end = xy[edges.tail], xy[edges.head]
    inside = (np.maximum(start, end) >= frame[:2]) & (np.minimum(start, end) <= frame[2:])
    pieces = np.ceil(np.linalg.norm(end - start, axis=1) / spacing * inside.all(axis=1))
    pieces = np.maximum(pieces, 1).astype(int)
    check_size(
        int(pieces.sum()), f"The roads of '{name}'", "give a larger cell size or fewer roads"
    )
    step, edge = ranges(np.zeros_like(pieces), pieces)
    is_last = step == pieces[edge] - 1
    head = np.where(is_last, edges.head[edge], len(xy) + np.cumsum(~is_last) - 1)
    tail = np.where(step == 0, edges.tail[edge], np.roll(head, 1))
    along = start[edge] + (end - start)[edge] * ((step + 1) / pieces[edge])[:, None]
    return np.vstack([xy, along[~is_last]]), Edges(tail, head, (edges.length / pieces)[edge])
