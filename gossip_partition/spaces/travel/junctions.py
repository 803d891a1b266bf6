"""Where streets meet: at crossings and close vertices, but not across levels or closed gates."""

from __future__ import annotations

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ...arrays import Array, squared_norm
from ...errors import InputError
from ...feedback import Feedback
from ...geometry.territory import Territory
from ...inputs.osm_tags import Tags, list_by_count
from ...inputs.ways import Ways
from ...model.sizes import MAX_NODES
from ...naming import name_option
from .streets import AT_VERTEX_M, Streets, project_points

ROUNDING_M = 1e-5  # by which a distance may exceed the tolerance


def join_crossings(
    streets: Streets, chosen: Array, tolerance: float, feedback: Feedback
) -> Streets:
    """Return the streets with a vertex in both of any two `chosen` segments where they meet."""
    first, second, xy = streets.find_crossings(chosen, chosen, tolerance)
    once = np.flatnonzero(first < second)  # each pair is found in both orders
    feedback.info(f"Lines were joined at {len(once):,} crossings.")
    snaps = streets.snap_to(np.r_[first[once], second[once]], np.tile(xy[once], (2, 1)))
    streets, _ = streets.split(snaps.segment, snaps.share)
    return streets


def join_close_vertices(streets: Streets, ways: Ways, gates: Array, tolerance: float) -> Streets:
    """Return the streets with a segment between every two vertices within `tolerance`.

    None leads from one level to another, or around the vertex of one of the closed `gates`.
    """
    xy = streets.xy
    tree = cKDTree(xy, balanced_tree=False)
    sample = xy[:: len(xy) // 2000 + 1]
    mean_neighbours = tree.query_ball_point(sample, tolerance, return_length=True).mean()
    if mean_neighbours * len(xy) > 2 * MAX_NODES:
        raise InputError(
            f"A tolerance of {tolerance:g} m would join most vertices of '{ways.layer.name}' to"
            f" many others: lower {name_option('tolerance')}."
        )
    pairs = tree.query_pairs(tolerance + ROUNDING_M, output_type="ndarray")
    is_by_gate = np.zeros(len(xy), bool)
    for vertices in tree.query_ball_point(xy[gates], tolerance + ROUNDING_M):
        is_by_gate[vertices] = True
    pairs = pairs[~is_by_gate[pairs].all(axis=1)]
    tail, head = pairs[_can_meet(streets, ways.level[streets.way], pairs)].T
    # A joint is as fast as a segment that ends at its tail, and runs both ways.
    segment_at = np.zeros(len(xy), int)
    segment_at[streets.tail] = segment_at[streets.head] = np.arange(len(streets.tail))
    adjoining = streets.take(segment_at[tail])
    relative_length = np.sqrt(squared_norm(xy[tail] - xy[head])) / np.maximum(
        adjoining.lengths, 1e-9
    )
    minutes = relative_length * np.minimum(adjoining.forward_minutes, adjoining.backward_minutes)
    return Streets(
        xy,
        tail=np.concatenate([streets.tail, tail]),
        head=np.concatenate([streets.head, head]),
        forward_minutes=np.concatenate([streets.forward_minutes, minutes]),
        backward_minutes=np.concatenate([streets.backward_minutes, minutes]),
        way=np.concatenate([streets.way, adjoining.way]),
    )


def _can_meet(streets: Streets, level: Array, pairs: Array) -> Array:
    """Tell which (n, 2) pairs of vertices share a level, given the `level` of each segment.

    A bridge or tunnel that ends loose meets whatever is there, as one drawn by hand is meant to.
    """
    vertex = np.r_[streets.tail, streets.head]
    is_loose_end = np.bincount(vertex, minlength=len(streets.xy)) == 1
    can_meet = np.zeros(len(pairs), bool)
    for one_level in np.unique(level):
        is_on_level = np.zeros(len(streets.xy), bool)
        is_on_level[vertex[np.tile(level == one_level, 2)]] = True
        can_meet |= is_on_level[pairs].all(axis=1)
        if one_level != 0:
            can_meet |= (is_on_level & is_loose_end)[pairs].any(axis=1)
    return can_meet


def find_gate_vertices(
    streets: Streets, ways: Ways, territory: Territory, feedback: Feedback
) -> Array:
    """Return the vertices on which a point stands that the mode cannot pass."""
    if not len(ways.gates):
        return np.zeros(0, int)
    points, row = shapely.get_coordinates(ways.gates.shapes, return_index=True)
    xy = project_points(points, ways.gates, territory)
    is_placed = np.isfinite(xy).all(axis=1)
    if not is_placed.any():
        return np.zeros(0, int)
    metres, gate = cKDTree(xy[is_placed]).query(streets.xy, distance_upper_bound=AT_VERTEX_M)
    vertices = np.flatnonzero(np.isfinite(metres))
    if len(vertices):
        kinds = Tags(ways.gates)["barrier"][row[is_placed][gate[vertices]]]
        feedback.info(f"Barriers that block a way in this mode: {list_by_count(kinds)}.")
    return vertices


def close_gates(streets: Streets, gates: Array) -> Streets:
    """Return the streets with an end of its own for each segment at one of these vertices."""
    if not len(gates):
        return streets
    ends = np.r_[streets.tail, streets.head]
    at_gate = np.flatnonzero(np.isin(ends, gates))
    xy = np.vstack([streets.xy, streets.xy[ends[at_gate]]])
    ends[at_gate] = len(streets.xy) + np.arange(len(at_gate))
    tail, head = np.split(ends, 2)
    return streets._replace(xy=xy, tail=tail, head=head).compacted()
