"""A layer of lines as straight segments in the plane, joined where they share a vertex."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ...arrays import Array, least_by, ranges, run_starts, squared_norm
from ...errors import InputError
from ...feedback import Feedback
from ...geometry.globe import ground_distance
from ...geometry.interpolation import interpolated
from ...geometry.polygons import crs_of, simple_parts
from ...geometry.projection import transform_between
from ...geometry.territory import Territory
from ...inputs.ways import USED, Ways
from ...model.network import Edges, check_size, join_edges
from ...model.sizes import MAX_NODES
from ...naming import called

KMH = 1000 / 60  # metres per minute
AT_VERTEX_M = 0.05  # a point this near to the end of a segment joins the road there
NEAREST_VERTICES = 6  # a point looks for its nearest segment among those at so many vertices


class Streets(NamedTuple):
    """Points along roads, and the segments between them. All but `xy` have a row for each."""

    xy: Array  # (n, 2) in the plane
    tail: Array
    head: Array
    there: Array  # minutes from the tail to the head; infinite against a one-way street
    back: Array
    way: Array  # the feature of the layer that it is a part of

    def take(self, chosen: Array) -> Streets:
        return Streets(self.xy, *(values[chosen] for values in self[1:]))

    def compacted(self) -> Streets:
        """Return the streets without the points that no segment has."""
        used = np.bincount(np.r_[self.tail, self.head], minlength=len(self.xy)) > 0
        number = np.cumsum(used) - 1
        return Streets(self.xy[used], number[self.tail], number[self.head], *self[3:])

    def arcs(self) -> Edges:
        """Return an edge for each direction in which a segment can be travelled."""
        arcs = join_edges(
            Edges(self.tail, self.head, self.there), Edges(self.head, self.tail, self.back)
        )
        return arcs.take(np.isfinite(arcs.length))

    def within(self, box: Array) -> Array:
        """Tell which segments may reach into a box: west, south, east, north."""
        return _in_box(self.xy.take(self.tail, 0), self.xy.take(self.head, 0), box)

    def split(self, segment: Array, share: Array) -> tuple[Streets, Array]:
        """Put a point at each `share` of the way along a `segment`; return those points too.

        They join nothing else, so a bridge stays apart from the road beneath it.
        """
        inner = np.flatnonzero((share > 0) & (share < 1))
        inner = inner[np.lexsort((share[inner], segment[inner]))]
        is_new = np.zeros(len(inner), bool)
        is_new[run_starts(segment[inner])] = is_new[run_starts(share[inner])] = True
        point = np.where(share < 1, self.tail[segment], self.head[segment])
        point[inner] = len(self.xy) + np.cumsum(is_new) - 1
        segment, share, new = (values[inner[is_new]] for values in (segment, share, point))

        step, parent = ranges(
            np.zeros_like(self.tail), np.bincount(segment, minlength=len(self.tail)) + 1
        )
        head, reach = self.head[parent], np.ones(len(parent))
        head[segment + np.arange(len(new))], reach[segment + np.arange(len(new))] = new, share
        tail = np.where(step == 0, self.tail[parent], np.roll(head, 1))
        part = reach - np.where(step == 0, 0, np.roll(reach, 1))
        start, end = self.xy.take(self.tail[segment], 0), self.xy.take(self.head[segment], 0)
        xy = np.vstack([self.xy, start + (end - start) * share[:, None]])
        return Streets(
            xy, tail, head, self.there[parent] * part, self.back[parent] * part, self.way[parent]
        ), point

    def divided(self, spacing: float, box: Array, name: str) -> Streets:
        """Return the streets with a point at least every `spacing` metres within a box."""
        length = np.sqrt(squared_norm(self.xy.take(self.head, 0) - self.xy.take(self.tail, 0)))
        pieces = np.maximum(np.ceil(length / spacing * self.within(box)), 1).astype(int)
        check_size(
            int(pieces.sum()), f"The roads of '{name}'", "give a larger cell size or fewer roads"
        )
        step, segment = ranges(np.ones_like(pieces), pieces - 1)
        return self.split(segment, step / pieces[segment])[0]

    def nearest(self, points: Array, chosen: Array) -> tuple[Array, Array, Array]:
        """Return each point's nearest `chosen` segment, the share along it, and the metres."""
        rows = np.flatnonzero(chosen)
        ends = np.r_[self.tail[rows], self.head[rows]]
        order = np.argsort(ends)
        starts = np.append(run_starts(ends[order]), len(ends))
        tree = cKDTree(self.xy[ends[order[starts[:-1]]]], balanced_tree=False)
        vertex = tree.query(points, np.arange(min(NEAREST_VERTICES, tree.n)) + 1)[1]
        slot, which = ranges(starts[vertex.ravel()], np.diff(starts)[vertex.ravel()])
        point, segment = which // vertex.shape[1], rows[order[slot] % len(rows)]
        share, metres = self.foot(segment, points[point])
        best = least_by(point, metres)
        return segment[best], share[best], metres[best]

    def foot(self, segment: Array, points: Array) -> tuple[Array, Array]:
        """Return the share along each segment that is nearest to a point, and the metres to it."""
        start = self.xy[self.tail[segment]]
        along = self.xy[self.head[segment]] - start
        share = ((points - start) * along).sum(axis=1) / np.maximum(squared_norm(along), 1e-300)
        # Just short of a junction on a one-way street is a long way round from the junction itself.
        end = np.clip(share, 0, 1).round()
        share = np.where((share - end) ** 2 * squared_norm(along) < AT_VERTEX_M**2, end, share)
        share = np.clip(share, 0, 1).round(9)
        return share, np.sqrt(squared_norm(start + along * share[:, None] - points))

    def crossings(
        self, chosen: Array, others: Array, tolerance: float
    ) -> tuple[Array, Array, Array]:
        """Return pairs of a `chosen` segment and another that meet at no vertex, and where."""
        rows = [np.flatnonzero(mask) for mask in (chosen, others)]
        lines = [shapely.linestrings(self.xy[np.c_[self.tail[k], self.head[k]]]) for k in rows]
        one, other = shapely.STRtree(lines[1]).query(lines[0], "dwithin", tolerance + 1e-6)
        ends = [np.c_[self.tail[k], self.head[k]] for k in (rows[0][one], rows[1][other])]
        gaps = squared_norm(self.xy[ends[0]][:, :, None] - self.xy[ends[1]][:, None])
        apart = gaps.min(axis=(1, 2), initial=np.inf) > tolerance**2
        links = shapely.shortest_line(lines[0][one[apart]], lines[1][other[apart]])
        return rows[0][one[apart]], rows[1][other[apart]], shapely.get_coordinates(links)[::2]


def read_streets(ways: Ways, territory: Territory, feedback: Feedback) -> tuple[Streets, Array]:
    """Return the open roads in and around a territory, and the metres of each feature there."""
    layer, projection = ways.layer, territory.projection
    parts, row = simple_parts(layer.shapes)
    is_line = shapely.get_dimensions(parts) == 1
    if not is_line.any():
        raise InputError(
            f"The road layer '{layer.name}' has no lines: give the roads' centre lines."
        )
    points, line = shapely.get_coordinates(parts[is_line], return_index=True)
    places, vertex = np.unique(points @ [1, 1j], return_inverse=True)
    to_plane = transform_between(projection.geodesy, crs_of(layer), projection.crs)
    xy = interpolated(to_plane, np.column_stack([places.real, places.imag]))
    feedback.check()

    first = np.flatnonzero((line[:-1] == line[1:]) & (vertex[:-1] != vertex[1:]))
    tail, head, way = vertex[first], vertex[first + 1], row[is_line][line[first]]
    near = _in_box(xy.take(tail, 0), xy.take(head, 0), detours(territory))
    if not near.any():
        raise InputError(
            f"No road of '{layer.name}' is near '{territory.name}': check that both are of the same"
            " place, and that their CRSs are right."
        )
    whole = np.bincount(way, np.sqrt(squared_norm(xy.take(head, 0) - xy.take(tail, 0))), len(layer))
    streets = Streets(xy, tail, head, near, near, way).take(near).compacted()
    earth, way = interpolated(projection.earth, streets.xy), streets.way
    metres = ground_distance(earth.take(streets.tail, 0), earth.take(streets.head, 0))
    used = ways.status == USED
    with np.errstate(divide="ignore", invalid="ignore"):
        pace = np.where(np.isfinite(ways.minutes), ways.minutes / whole, 1 / (KMH * ways.kmh))
    there, back = (
        np.where(open_[way], metres * pace[way], np.inf)
        for open_ in (ways.forwards, ways.backwards)
    )
    if not used[way].any():
        raise InputError(
            f"No line of '{layer.name}' near '{territory.name}' is open in the mode '{ways.mode}':"
            f" check its classes, or choose another {called('mode')}."
        )
    return streets._replace(there=there, back=back).take(used[way]).compacted(), np.bincount(
        way, metres, len(layer)
    )


def detours(territory: Territory) -> Array:
    """Return the box in which routes may run: one may make a wide detour."""
    return territory.frame + territory.size * np.array([-1, -1, 1, 1])


def with_crossings_joined(
    streets: Streets, chosen: Array, tolerance: float, feedback: Feedback
) -> Streets:
    """Return the streets with a vertex in both of any two `chosen` segments where they meet."""
    one, other, where = streets.crossings(chosen, chosen, tolerance)
    segment, where = (
        np.r_[one[one < other], other[one < other]],
        np.tile(where[one < other], (2, 1)),
    )
    feedback.info(f"Lines were joined at {len(segment) // 2:,} crossings.")
    return streets.split(segment, streets.foot(segment, where)[0])[0]


def with_joints(streets: Streets, tolerance: float, name: str) -> Streets:
    """Return the streets with a segment between every two vertices within `tolerance`."""
    xy = streets.xy
    tree, sample = cKDTree(xy, balanced_tree=False), xy[:: len(xy) // 2000 + 1]
    if (
        tree.query_ball_point(sample, tolerance, return_length=True).mean() * len(xy)
        > 2 * MAX_NODES
    ):
        raise InputError(
            f"A tolerance of {tolerance:g} m would join most vertices of '{name}' to many others:"
            f" lower {called('tolerance')}."
        )
    tail, head = tree.query_pairs(tolerance + 1e-5, output_type="ndarray").T
    segment = np.zeros(len(xy), int)  # one that ends at each vertex
    segment[streets.tail] = segment[streets.head] = np.arange(len(streets.tail))
    like = streets.take(segment[tail])
    length = np.sqrt(squared_norm(xy[like.head] - xy[like.tail]))
    minutes = (
        np.sqrt(squared_norm(xy[tail] - xy[head]))
        / np.maximum(length, 1e-9)
        * np.minimum(like.there, like.back)
    )
    joints = tail, head, minutes, minutes, like.way
    return Streets(xy, *map(np.concatenate, zip(streets[1:], joints, strict=True)))


def _in_box(start: Array, end: Array, box: Array) -> Array:
    inside = (np.maximum(start, end) >= box[:2]) & (np.minimum(start, end) <= box[2:])
    return inside[:, 0] & inside[:, 1] & np.isfinite(squared_norm(end - start))
