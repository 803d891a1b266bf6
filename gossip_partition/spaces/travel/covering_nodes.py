"""The nodes from which a few points of demand are best covered."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...arrays import Array
from ...feedback import Feedback
from .surface import Surface

MOST_PAIRS = 4e7  # of a point and a node: with more, a search from each point takes too long


def find_covering_nodes(surface: Surface, sites: Array, limit: float, feedback: Feedback) -> Array:
    """Return one of the `sites` for each set of points that no neighbouring site adds to.

    Some best choice is made of such nodes. There are none unless the demand lies at few points.
    """
    clients = surface.clients
    rows = np.flatnonzero((clients.demand > 0) & (clients.node >= 0) & (clients.leg <= limit))
    are_points = len(rows) and rows.min() >= len(surface.grid.land)
    if not are_points or len(rows) * surface.minutes.shape[0] > MOST_PAIRS:
        return sites[:0]
    covered = _mark_covered_points(surface, rows, limit, feedback)[sites]
    as_items = covered.view(f"V{covered.shape[1]}").ravel()
    _, first_site, set_of_site = np.unique(as_items, return_index=True, return_inverse=True)
    sets = covered[first_site]

    steps = surface.minutes[sites][:, sites]
    one, other = set_of_site[np.array((steps + steps.T).nonzero())]
    one, other = one[one != other], other[one != other]
    is_subset = ~(sets[one] & ~sets[other]).any(axis=1)
    is_useful = sets.any(axis=1)
    is_useful[one[is_subset]] = False
    return sites[first_site[is_useful]]


def _mark_covered_points(surface: Surface, rows: Array, limit: float, feedback: Feedback) -> Array:
    """Return which of these clients each node covers: (nodes, bytes), with a bit for each."""
    clients = surface.clients
    ways_back = surface.minutes.T.tocsr()
    columns = []
    for start in range(0, len(rows), 8):
        feedback.check()
        eight = rows[start : start + 8]
        minutes = dijkstra(ways_back, indices=clients.node[eight], limit=limit)
        columns.append(np.packbits(minutes + clients.leg[eight, None] <= limit, axis=0)[0])
    return np.column_stack(columns)
