"""Shortest paths over a grid of cells, found a band at a time (delta-stepping).

scipy's Dijkstra holds Python's global lock until it returns, which over a territory's cells is
long enough for QGIS's window to stall. Where edges are of about one length there are few bands, so
this is also quicker.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix

from ..arrays import Array, ranges
from ..feedback import Feedback

BAND_EDGES = 2  # a band's width, in mean edges: a wider one takes fewer rounds, but repeats more


def spread_from(
    lengths: csr_matrix, sources: Array, limit: float, feedback: Feedback
) -> tuple[Array, Array]:
    """Return each node's distance from the nearest of `sources`, and that one's position.

    Beyond `limit`, and where there is no path, they are infinite and -1.
    """
    size = lengths.shape[0]
    distance = np.full(size, np.inf)
    distance[sources] = 0
    owner = np.full(size, -1, np.int32)
    owner[sources] = np.arange(len(sources))
    band_width = BAND_EDGES * lengths.data.sum() / max(lengths.nnz, 1)
    edge_counts = np.diff(lengths.indptr)
    front = sources  # the nodes whose neighbours have yet to hear of their distance
    while len(front):
        feedback.check()
        is_in_band = distance[front] <= distance[front].min() + band_width
        band = front[is_in_band]
        edge, row = ranges(lengths.indptr[band], edge_counts[band])
        head = lengths.indices[edge]
        offer = distance[band][row] + lengths.data[edge]
        better = np.flatnonzero((offer < distance[head]) & (offer <= limit))
        np.minimum.at(distance, head[better], offer[better])
        best = better[offer[better] == distance[head[better]]]
        reached, first = np.unique(head[best], return_index=True)
        owner[reached] = owner[band[row[best[first]]]]
        front = np.union1d(front[~is_in_band], reached)
    return distance, owner
