"""A layer of lines as straight segments in the plane, joined where they share a vertex."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ...arrays import Array, least_by, ranges, run_starts, squared_norm, unique_points
from ...errors import InputError
from ...feedback import Feedback
from ...geometry.globe import ground_distance
from ...geometry.interpolation import interpolate_transform
from ...geometry.polygons import crs_of, simple_parts
from ...geometry.projection import transform_between
from ...geometry.territory import Territory
from ...inputs.ways import USED, Ways
from ...model.data import Layer
from ...model.network import Edges, check_size, join_edges
from ...naming import name_option

ONE_KMH = 1000 / 60  # in metres per minute
AT_VERTEX_M = 0.05  # a point this near to the end of a segment joins the road there
NEAREST_VERTICES = 6  # a point looks for its nearest segment among those at so many vertices


class Snaps(NamedTuple):
    """Where points meet their nearest segments. All arrays are (n,)."""

    segment: Array
    share: Array  # of the way from its tail to its head
    metres: Array  # from the point to there


class SegmentCrossings(NamedTuple):
    """Pairs of segments that meet at no vertex."""

    first: Array  # (n,)
    second: Array  # (n,)
    xy: Array  # (n, 2) where they meet


class Streets(NamedTuple):
    """Vertices along roads, and the segments between them. All but `xy` have a row a segment."""

    xy: Array  # (vertices, 2) in the plane
    tail: Array
    head: Array
    forward_minutes: Array  # from the tail to the head; infinite against a one-way street
    backward_minutes: Array
    way: Array  # the feature of the layer that it is a part of

    @property
    def lengths(self) -> Array:
        """The metres of the plane along each segment."""
        return np.sqrt(squared_norm(self.xy.take(self.head, 0) - self.xy.take(self.tail, 0)))

    @property
    def arcs(self) -> Edges:
        """An edge for each direction in which a segment can be travelled."""
        arcs = join_edges(
            Edges(self.tail, self.head, self.forward_minutes),
            Edges(self.head, self.tail, self.backward_minutes),
        )
        return arcs.take(np.isfinite(arcs.length))

    def take(self, chosen: Array) -> Streets:
        """Return only these segments, with all the vertices."""
        return Streets(self.xy, *(values[chosen] for values in self[1:]))

    def compacted(self) -> Streets:
        """Return the streets without the vertices that no segment has."""
        is_used = np.bincount(np.r_[self.tail, self.head], minlength=len(self.xy)) > 0
        number = np.cumsum(is_used) - 1
        return self._replace(xy=self.xy[is_used], tail=number[self.tail], head=number[self.head])

    def reach_into(self, box: Array) -> Array:
        """Tell which segments may reach into a box: west, south, east, north."""
        start = self.xy.take(self.tail, 0)
        end = self.xy.take(self.head, 0)
        overlaps = (np.maximum(start, end) >= box[:2]) & (np.minimum(start, end) <= box[2:])
        return overlaps[:, 0] & overlaps[:, 1] & np.isfinite(squared_norm(end - start))

    def split(self, segment: Array, share: Array) -> tuple[Streets, Array]:
        """Put a vertex at each `share` of the way along a `segment`; return those vertices too.

        They join nothing else, so a bridge stays apart from the road beneath it.
        """
        inner = np.flatnonzero((share > 0) & (share < 1))
        inner = inner[np.lexsort((share[inner], segment[inner]))]
        is_distinct = np.zeros(len(inner), bool)
        is_distinct[run_starts(segment[inner])] = True
        is_distinct[run_starts(share[inner])] = True
        vertex = np.where(share < 1, self.tail[segment], self.head[segment])
        vertex[inner] = len(self.xy) + np.cumsum(is_distinct) - 1
        cuts = inner[is_distinct]
        return self._cut_segments(segment[cuts], share[cuts]), vertex

    def _cut_segments(self, segment: Array, share: Array) -> Streets:
        """Add a vertex for each cut. The cuts are distinct, and sorted by segment and share."""
        piece_counts = np.bincount(segment, minlength=len(self.tail)) + 1
        piece, parent = ranges(np.zeros_like(self.tail), piece_counts)
        before_cut = segment + np.arange(len(segment))  # the piece that ends at each cut
        head = self.head[parent]
        head[before_cut] = len(self.xy) + np.arange(len(segment))
        head_share = np.ones(len(parent))
        head_share[before_cut] = share
        # Each piece but a segment's first begins where the one before it ends.
        tail = np.where(piece == 0, self.tail[parent], np.roll(head, 1))
        fraction = head_share - np.where(piece == 0, 0, np.roll(head_share, 1))
        start = self.xy.take(self.tail[segment], 0)
        end = self.xy.take(self.head[segment], 0)
        return Streets(
            xy=np.vstack([self.xy, start + (end - start) * share[:, None]]),
            tail=tail,
            head=head,
            forward_minutes=self.forward_minutes[parent] * fraction,
            backward_minutes=self.backward_minutes[parent] * fraction,
            way=self.way[parent],
        )

    def densified(self, spacing: float, box: Array, name: str) -> Streets:
        """Return the streets with a vertex at least every `spacing` metres within a box."""
        pieces = np.maximum(np.ceil(self.lengths / spacing), 1)
        pieces = np.where(self.reach_into(box), pieces, 1).astype(np.int64)
        check_size(
            int(pieces.sum()), f"The roads of '{name}'", "give a larger cell size or fewer roads"
        )
        cut, segment = ranges(np.ones_like(pieces), pieces - 1)
        streets, _ = self.split(segment, cut / pieces[segment])
        return streets

    def snap_to_nearest(self, points: Array, chosen: Array) -> Snaps:
        """Return where each point meets the nearest of the `chosen` segments."""
        segments = np.flatnonzero(chosen)
        # Sort the segments' ends by vertex, so that each vertex has a run of them.
        ends = np.r_[self.tail[segments], self.head[segments]]
        order = np.argsort(ends)
        starts = np.append(run_starts(ends[order]), len(ends))
        tree = cKDTree(self.xy[ends[order[starts[:-1]]]], balanced_tree=False)
        tried = min(NEAREST_VERTICES, tree.n)
        vertex = tree.query(points, np.arange(tried) + 1)[1].ravel()
        sorted_end, trial = ranges(starts[vertex], np.diff(starts)[vertex])
        point = trial // tried
        snaps = self.snap_to(segments[order[sorted_end] % len(segments)], points[point])
        best = least_by(point, snaps.metres)
        return Snaps(snaps.segment[best], snaps.share[best], snaps.metres[best])

    def snap_to(self, segment: Array, points: Array) -> Snaps:
        """Return where each `segment` comes nearest to its point."""
        start = self.xy[self.tail[segment]]
        along = self.xy[self.head[segment]] - start
        share = ((points - start) * along).sum(axis=1) / np.maximum(squared_norm(along), 1e-300)
        # Just short of a junction on a one-way street is a long way round from the junction itself.
        nearer_end = np.clip(share, 0, 1).round()
        is_at_vertex = (share - nearer_end) ** 2 * squared_norm(along) < AT_VERTEX_M**2
        share = np.clip(np.where(is_at_vertex, nearer_end, share), 0, 1).round(9)
        metres = np.sqrt(squared_norm(start + along * share[:, None] - points))
        return Snaps(segment, share, metres)

    def find_crossings(self, chosen: Array, others: Array, tolerance: float) -> SegmentCrossings:
        """Return where a `chosen` segment meets one of the `others`, but not at a vertex."""
        chosen_lines = shapely.linestrings(self._end_points(chosen))
        other_lines = shapely.linestrings(self._end_points(others))
        tree = shapely.STRtree(other_lines)
        line, other_line = tree.query(chosen_lines, predicate="dwithin", distance=tolerance + 1e-6)
        first = np.flatnonzero(chosen)[line]
        second = np.flatnonzero(others)[other_line]
        # From each end of the first to each end of the second: (pairs, 2, 2).
        gaps = squared_norm(self._end_points(first)[:, :, None] - self._end_points(second)[:, None])
        ends_apart = gaps.min(axis=(1, 2), initial=np.inf) > tolerance**2
        links = shapely.shortest_line(
            chosen_lines[line[ends_apart]], other_lines[other_line[ends_apart]]
        )
        xy = shapely.get_coordinates(links)[::2]
        return SegmentCrossings(first[ends_apart], second[ends_apart], xy)

    def _end_points(self, segments: Array) -> Array:
        """The tail and the head of these segments in the plane, (n, 2 ends, 2)."""
        return self.xy[np.column_stack([self.tail[segments], self.head[segments]])]


def read_streets(ways: Ways, territory: Territory, feedback: Feedback) -> tuple[Streets, Array]:
    """Return the open roads in and around a territory, and the metres of each feature there."""
    layer = ways.layer
    streets = _read_segments(layer, territory, feedback)
    is_near = streets.reach_into(route_box(territory))
    if not is_near.any():
        raise InputError(
            f"No road of '{layer.name}' is near '{territory.name}': check that both are of the same"
            " place, and that their CRSs are right."
        )
    whole_metres = np.bincount(streets.way, streets.lengths, len(layer))
    with np.errstate(divide="ignore", invalid="ignore"):
        has_time = np.isfinite(ways.minutes)
        pace = np.where(has_time, ways.minutes / whole_metres, 1 / (ONE_KMH * ways.kmh))

    streets = streets.take(is_near).compacted()
    way = streets.way
    earth = interpolate_transform(territory.projection.earth, streets.xy)
    metres = ground_distance(earth.take(streets.tail, 0), earth.take(streets.head, 0))
    minutes = metres * pace[way]
    streets = streets._replace(
        forward_minutes=np.where(ways.forwards[way], minutes, np.inf),
        backward_minutes=np.where(ways.backwards[way], minutes, np.inf),
    )
    is_open = (ways.status == USED)[way]
    if not is_open.any():
        raise InputError(
            f"No line of '{layer.name}' near '{territory.name}' is open in the mode '{ways.mode}':"
            f" check its classes, or choose another {name_option('mode')}."
        )
    return streets.take(is_open).compacted(), np.bincount(way, metres, len(layer))


def _read_segments(layer: Layer, territory: Territory, feedback: Feedback) -> Streets:
    """Return all of a layer's lines in the plane, with their minutes still unknown."""
    parts, row = simple_parts(layer.shapes)
    is_line = shapely.get_dimensions(parts) == 1
    if not is_line.any():
        raise InputError(
            f"The road layer '{layer.name}' has no lines: give the roads' centre lines."
        )
    points, line = shapely.get_coordinates(parts[is_line], return_index=True)
    vertices, vertex = unique_points(points)
    xy = project_points(vertices, layer, territory)
    feedback.check()

    first = np.flatnonzero((line[:-1] == line[1:]) & (vertex[:-1] != vertex[1:]))
    unknown = np.broadcast_to(np.nan, len(first))
    return Streets(
        xy,
        tail=vertex[first],
        head=vertex[first + 1],
        forward_minutes=unknown,
        backward_minutes=unknown,
        way=row[is_line][line[first]],
    )


def project_points(points: Array, layer: Layer, territory: Territory) -> Array:
    """Return (n, 2) coordinates of a layer in the territory's plane."""
    projection = territory.projection
    to_plane = transform_between(projection.geodesy, crs_of(layer), projection.crs)
    return interpolate_transform(to_plane, points)


def route_box(territory: Territory) -> Array:
    """Return the box in which routes may run: one may make a wide detour."""
    return territory.frame + territory.size * np.array([-1, -1, 1, 1])
