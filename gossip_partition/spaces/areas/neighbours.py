"""Which polygons are neighbours, despite small gaps and open sea."""

from __future__ import annotations

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ...arrays import Array, least_by, ranges, sums_by
from ...feedback import Feedback
from ...geometry.cover import Outlines
from ...geometry.territory import Territory
from ...gossip.schedule import distinct_pairs
from ...model.data import Transform
from ...model.network import Edges, components, symmetric

GAP = 0.01  # by default, the widest gap between neighbours, as a share of the smaller one's width
PROBES = 10  # to an area's width, along the sides that it shares exactly with no other
BATCH = 2000  # areas between checks for cancelling


def neighbours(
    shapes: Array, flat: Array, territory: Territory, tolerance: float | None, feedback: Feedback
) -> tuple[Array, Array]:
    """Return the (m, 2) pairs of neighbours, and the links that join them all into one graph.

    `shapes` are the polygons as drawn and `flat` the same in metres. Areas are neighbours along a
    side, not at a corner. An island is joined to the area nearest to it.
    """
    pairs, loose = _shared_sides(shapes)
    feedback.check()
    near = _across_gaps(flat, loose, territory.projection.forward, tolerance, feedback)
    exact = len(pairs)
    left, right = np.vstack([pairs, near]).T
    pairs = distinct_pairs(left, right, len(shapes))
    if len(pairs) > exact:
        feedback.info(
            f"'{territory.name}': {len(pairs) - exact:,} pairs of areas are neighbours although"
            " their sides do not match exactly."
        )
    links = _island_links(flat, pairs, feedback)
    if len(links):
        feedback.info(
            f"'{territory.name}': {len(links):,} islands were linked to their nearest neighbour."
        )
    return pairs, links


def _shared_sides(shapes: Array) -> tuple[Array, Outlines]:
    """Return the pairs of areas that have an edge in common, and the edges that only one has."""
    edges = Outlines.of(shapes)
    ends = np.sort(np.column_stack([edges.start @ [1, 1j], edges.end @ [1, 1j]]), axis=1)
    order = np.lexsort(ends.view(float).T)
    order = order[ends[order, 0] != ends[order, 1]]
    same = (ends[order[:-1]] == ends[order[1:]]).all(axis=1)
    pairs = distinct_pairs(edges.owner[order[:-1][same]], edges.owner[order[1:][same]], len(shapes))
    alone = order[~(np.r_[same, False] | np.r_[False, same])]
    return pairs, Outlines(edges.start[alone], edges.end[alone], edges.owner[alone])


def _across_gaps(
    flat: Array, loose: Outlines, to_plane: Transform, tolerance: float | None, feedback: Feedback
) -> Array:
    """Return the pairs of areas where a stretch of one's loose edges runs close to the other."""
    width = np.sqrt(shapely.area(flat))
    gap = GAP * width if tolerance is None else np.full(len(flat), tolerance)
    length = np.linalg.norm(to_plane(loose.end) - to_plane(loose.start), axis=1)
    probes = np.clip(np.ceil(PROBES * length / width[loose.owner]), 1, 10 * PROBES).astype(int)
    step, edge = ranges(np.zeros_like(probes), probes)
    along = ((step + 0.5) / probes[edge])[:, None]
    spots = shapely.points(to_plane(loose.start[edge] + (loose.end - loose.start)[edge] * along))
    owner, stretch = loose.owner[edge], (length / probes)[edge]
    tree = shapely.STRtree(spots)

    found = [np.zeros((0, 2), int)]
    for start in range(0, len(flat), BATCH):
        feedback.check()
        batch = slice(start, start + BATCH)
        area, spot = tree.query(flat[batch], predicate="dwithin", distance=gap[batch] + 1e-6)
        area += start
        # The smaller area's gap counts: a town is not the neighbour of all that a county nears.
        keep = area != owner[spot]
        check = np.flatnonzero(keep & (gap[owner[spot]] < gap[area]))
        limit = gap[owner[spot[check]]] + 1e-6
        keep[check] = shapely.distance(flat[area[check]], spots[spot[check]]) <= limit
        keys, pair = np.unique(area[keep] * len(flat) + owner[spot[keep]], return_inverse=True)
        pairs = np.column_stack(np.divmod(keys, len(flat)))
        shared = sums_by(pair, stretch[spot[keep]], len(keys))
        # Two edges of one gap's length each lie that close to a mere corner.
        least = np.minimum(3 * gap[pairs].min(axis=1), width[pairs].min(axis=1) / 2)
        found.append(pairs[shared > least])
    return np.vstack(found)


def _island_links(flat: Array, pairs: Array, feedback: Feedback) -> Array:
    """Return the shortest links that join the groups of neighbours into one (Borůvka's method)."""
    links = np.zeros((0, 2), int)
    tree, bounds = shapely.STRtree(flat), shapely.bounds(flat)
    spots = shapely.get_coordinates(shapely.point_on_surface(flat))
    while True:
        tail, head = np.vstack([pairs, links]).T
        part = components(symmetric(Edges(tail, head, np.ones(len(tail))), len(flat)))
        if not part.any():
            return links
        # No link is longer than the way from one inner point to another's, so only look that far.
        reach = _nearest_other(spots, part, feedback)
        islands = np.flatnonzero(part != np.bincount(part).argmax())
        found = []
        for batch in np.array_split(islands, len(islands) // 200 + 1):
            feedback.check()
            margin = reach[part[batch], None] * np.array([-1, -1, 1, 1])
            own, other = tree.query(shapely.box(*(bounds[batch] + margin).T))
            found.append(np.column_stack([batch[own], other])[part[batch[own]] != part[other]])
        near = np.vstack(found)
        best = near[least_by(part[near[:, 0]], _distances(flat, near, feedback))]
        ends = np.sort(part[best], axis=1)
        once = np.unique(ends[:, 0].astype(np.int64) * len(flat) + ends[:, 1], return_index=True)[1]
        links = np.vstack([links, best[once]])


def _nearest_other(spots: Array, part: Array, feedback: Feedback) -> Array:
    """Return each part's least distance from one of its points to a point of another part."""
    least = np.full(part.max() + 1, np.inf)
    for bit in range(int(part.max()).bit_length()):  # any two parts differ in some bit
        feedback.check()
        side = (part >> bit) % 2 == 1
        for own in (side, ~side):
            np.minimum.at(least, part[own], cKDTree(spots[~own]).query(spots[own])[0])
    return least


def _distances(flat: Array, pairs: Array, feedback: Feedback) -> Array:
    result = np.empty(len(pairs))
    for start in range(0, len(pairs), BATCH):
        feedback.check()
        result[start : start + BATCH] = shapely.distance(*flat[pairs[start : start + BATCH].T])
    return result
