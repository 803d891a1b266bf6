"""Which polygons are neighbours, despite small gaps, streets and open sea."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ...arrays import Array, as_complex, least_by, pack_keys, ranges, sums_by
from ...feedback import Feedback
from ...geometry.cover import Outlines
from ...geometry.territory import Territory
from ...gossip.schedule import distinct_pairs
from ...model.data import Transform
from ...model.network import Edges, components, symmetric

GAP = 0.01  # by default, the widest gap between neighbours, as a share of the smaller one's width
PROBES = 10  # to an area's width, along the sides that it shares exactly with no other
BATCH = 2000  # areas between checks for cancelling
ISLAND_BATCH = 200  # likewise, for the wider search around islands
ROUNDING_M = 1e-6
STREET_M = 80.0  # the widest street: more would also take the straits between islands for streets
NUDGE_M = 0.1  # off an edge, to tell its inside from its outside
RAYS = 2  # to an area's width, that look across a street: more find more, and are slower


class _Probes(NamedTuple):
    """Points along the edges of areas. All arrays are (n,)."""

    points: Array  # geometries in the plane
    owner: Array  # the area
    length: Array  # the metres of edge that the point stands for


def neighbours(
    shapes: Array, flat: Array, territory: Territory, tolerance: float | None, feedback: Feedback
) -> tuple[Array, Array]:
    """Return the (m, 2) pairs of neighbours, and the links that join them all into one graph.

    `shapes` are the polygons as drawn and `flat` the same in metres. Areas are neighbours along a
    side, not at a corner, and with no `tolerance` also across a street. An island is joined to the
    area nearest to it.
    """
    pairs, loose = _find_shared_sides(shapes)
    feedback.check()
    near = _pair_across_gaps(flat, loose, territory.projection.forward, tolerance, feedback)
    exact_count = len(pairs)
    left, right = np.vstack([pairs, near]).T
    pairs = distinct_pairs(left, right, len(shapes))
    if len(pairs) > exact_count:
        feedback.info(
            f"'{territory.name}': {len(pairs) - exact_count:,} pairs of areas are neighbours"
            " although their sides do not match exactly."
        )
    if tolerance is None:
        facing = _pair_across_streets(flat, pairs, loose, territory.projection.forward, feedback)
        pairs = np.vstack([pairs, facing])
        if len(facing):
            feedback.info(
                f"'{territory.name}': {len(facing):,} pairs of areas are neighbours across a"
                " street."
            )
    links = _link_islands(flat, pairs, feedback)
    if len(links):
        feedback.info(
            f"'{territory.name}': {len(links):,} islands were linked to their nearest neighbour."
        )
    return pairs, links


def _find_shared_sides(shapes: Array) -> tuple[Array, Outlines]:
    """Return the pairs of areas that have an edge in common, and the edges that only one has."""
    edges = Outlines.of(shapes)
    # With its ends in order, an edge looks the same from both sides, and sorts next to its twin.
    ends = np.sort(np.column_stack([as_complex(edges.start), as_complex(edges.end)]), axis=1)
    order = np.lexsort(ends.view(float).T)
    order = order[ends[order, 0] != ends[order, 1]]
    earlier = order[:-1]
    later = order[1:]
    are_twins = (ends[earlier] == ends[later]).all(axis=1)
    pairs = distinct_pairs(
        edges.owner[earlier[are_twins]], edges.owner[later[are_twins]], len(shapes)
    )
    has_twin = np.r_[are_twins, False] | np.r_[False, are_twins]
    loose = order[~has_twin]
    return pairs, Outlines(edges.start[loose], edges.end[loose], edges.owner[loose])


def _pair_across_gaps(
    flat: Array, loose: Outlines, to_plane: Transform, tolerance: float | None, feedback: Feedback
) -> Array:
    """Return the pairs of areas where a stretch of one's loose edges runs close to the other."""
    width = np.sqrt(shapely.area(flat))
    gap = GAP * width if tolerance is None else np.full(len(flat), tolerance)
    probes = _place_probes(loose, width, to_plane)
    tree = shapely.STRtree(probes.points)

    batches = [np.zeros((0, 2), int)]
    for start in range(0, len(flat), BATCH):
        feedback.check()
        batch = slice(start, start + BATCH)
        area, probe = tree.query(flat[batch], predicate="dwithin", distance=gap[batch] + ROUNDING_M)
        area += start
        other = probes.owner[probe]
        is_close = area != other
        # The smaller area's gap counts: a town is not the neighbour of all that a county nears.
        doubtful = np.flatnonzero(is_close & (gap[other] < gap[area]))
        distance = shapely.distance(flat[area[doubtful]], probes.points[probe[doubtful]])
        is_close[doubtful] = distance <= gap[other[doubtful]] + ROUNDING_M

        keys, pair = np.unique(area[is_close] * len(flat) + other[is_close], return_inverse=True)
        pairs = np.column_stack(np.divmod(keys, len(flat)))
        shared_length = sums_by(pair, probes.length[probe[is_close]], len(keys))
        # Two edges of one gap's length each lie that close to a mere corner.
        least_length = np.minimum(3 * gap[pairs].min(axis=1), width[pairs].min(axis=1) / 2)
        batches.append(pairs[shared_length > least_length])
    return np.vstack(batches)


def _place_probes(edges: Outlines, width: Array, to_plane: Transform) -> _Probes:
    """Return evenly spaced points along edges. `width` is each area's, in metres."""
    length = np.linalg.norm(to_plane(edges.end) - to_plane(edges.start), axis=1)
    count = np.clip(np.ceil(PROBES * length / width[edges.owner]), 1, 10 * PROBES).astype(int)
    step, edge = ranges(np.zeros_like(count), count)
    along = ((step + 0.5) / count[edge])[:, None]
    xy = to_plane(edges.start[edge] + (edges.end - edges.start)[edge] * along)
    return _Probes(shapely.points(xy), owner=edges.owner[edge], length=(length / count)[edge])


def _pair_across_streets(
    flat: Array, pairs: Array, loose: Outlines, to_plane: Transform, feedback: Feedback
) -> Array:
    """Return the pairs of areas in different blocks that face each other across a narrow gap."""
    block = _group_areas(pairs, len(flat))
    if not block.any():
        return np.zeros((0, 2), int)
    rays = _cast_rays(flat, loose, to_plane)
    tree = shapely.STRtree(flat)
    batches = [np.zeros((0, 2), int)]
    for first in range(0, len(rays.owner), 10 * BATCH):
        feedback.check()
        batch = slice(first, first + 10 * BATCH)
        start = rays.start[batch]
        owner = rays.owner[batch]
        lines = shapely.linestrings(np.stack([start, rays.end[batch]], axis=1))
        ray, area = tree.query(lines, predicate="intersects")
        is_other = area != owner[ray]
        ray = ray[is_other]
        area = area[is_other]
        nearest = least_by(ray, shapely.distance(shapely.points(start)[ray], flat[area]))
        batches.append(np.column_stack([owner[ray[nearest]], area[nearest]]))
    left, right = np.vstack(batches).T
    is_across = block[left] != block[right]
    return distinct_pairs(left[is_across], right[is_across], len(flat))


def _cast_rays(flat: Array, edges: Outlines, to_plane: Transform) -> Outlines:
    """Return lines in the plane, a street long, that point outwards from along these edges."""
    order = np.argsort(edges.owner, kind="stable")
    owner = edges.owner[order]
    start = to_plane(edges.start[order])
    along = to_plane(edges.end[order]) - start
    length = np.linalg.norm(along, axis=1)
    # Rays are spaced along all edges end to end, so that a curve's many short edges get few.
    share = np.minimum(RAYS * length / np.sqrt(shapely.area(flat))[owner], 10 * RAYS)
    passed = np.cumsum(share)
    marks = np.arange(0.5, share.sum() - 0.5)
    edge = np.searchsorted(passed, marks)
    fraction = 1 - (passed[edge] - marks) / share[edge]
    origin = start[edge] + along[edge] * fraction[:, None]
    normal = along[edge, ::-1] * (1, -1) / length[edge, None]
    is_inward = shapely.contains_xy(flat[owner[edge]], *(origin + NUDGE_M * normal).T)
    normal[is_inward] *= -1
    return Outlines(origin, origin + STREET_M * normal, owner[edge])


def _group_areas(pairs: Array, count: int) -> Array:
    """Return each area's group, of those that these pairs connect."""
    tail, head = pairs.T
    return components(symmetric(Edges(tail, head, np.ones(len(tail))), count))


def _link_islands(flat: Array, pairs: Array, feedback: Feedback) -> Array:
    """Return the shortest links that join the groups of neighbours into one (Borůvka's method)."""
    tree = shapely.STRtree(flat)
    bounds = shapely.bounds(flat)
    inner_xy = shapely.get_coordinates(shapely.point_on_surface(flat))
    links = np.zeros((0, 2), int)
    while True:
        group = _group_areas(np.vstack([pairs, links]), len(flat))
        if not group.any():
            return links
        # No link is longer than the way from one inner point to another's, so only look that far.
        radius = _measure_to_other_group(inner_xy, group, feedback)
        islands = np.flatnonzero(group != np.bincount(group).argmax())
        batches = []
        for batch in np.array_split(islands, len(islands) // ISLAND_BATCH + 1):
            feedback.check()
            margin = radius[group[batch], None] * np.array([-1, -1, 1, 1])
            box, other = tree.query(shapely.box(*(bounds[batch] + margin).T))
            island = batch[box]
            batches.append(np.column_stack([island, other])[group[island] != group[other]])
        possible = np.vstack(batches)
        lengths = _measure_gaps(flat, possible, feedback)
        shortest = possible[least_by(group[possible[:, 0]], lengths)]
        # Two groups may each choose the other, and need only one link.
        low, high = np.sort(group[shortest], axis=1).T
        _, distinct = np.unique(pack_keys(low, high, len(flat)), return_index=True)
        links = np.vstack([links, shortest[distinct]])


def _measure_to_other_group(xy: Array, group: Array, feedback: Feedback) -> Array:
    """Return each group's least distance from one of its points to a point of another group."""
    least = np.full(group.max() + 1, np.inf)
    for bit in range(int(group.max()).bit_length()):  # any two groups differ in some bit
        feedback.check()
        has_bit = (group >> bit) % 2 == 1
        for half in (has_bit, ~has_bit):
            distance, _ = cKDTree(xy[~half]).query(xy[half])
            np.minimum.at(least, group[half], distance)
    return least


def _measure_gaps(flat: Array, pairs: Array, feedback: Feedback) -> Array:
    """Return the metres between the two areas of each pair."""
    metres = np.empty(len(pairs))
    for start in range(0, len(pairs), BATCH):
        feedback.check()
        batch = slice(start, start + BATCH)
        metres[batch] = shapely.distance(flat[pairs[batch, 0]], flat[pairs[batch, 1]])
    return metres
