"""The mean trip from each of many small polygons to each depot, for a table of clients."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ...arrays import Array, least_by
from ...feedback import Feedback
from ...gossip.graph.coarsen import merge_nodes
from .space import Travel
from .surface import Shares

FULL_SEARCHES = 5e6  # nodes times depots: past that, trips run between the polygons' main nodes
TRACE = 1e-9  # of a mean polygon's demand: what empty ground weighs


class MeanTrips:
    """Polygons, given by their `shares` of the surface's clients and by a point `xy` in each."""

    def __init__(self, travel: Travel, shares: Shares, xy: Array) -> None:
        self._graph = travel.graph
        count = len(xy)
        # A polygon that covers no cell to speak of has the node that is under it.
        polygon = np.r_[shares.region, :count]
        node = np.r_[travel.node_of_client[shares.client], travel.find_nodes(xy)]
        weight = np.r_[shares.demand, np.zeros(count)] + TRACE * travel.total / count
        share = weight / np.bincount(polygon, weight)[polygon]
        self._shares = sparse.csr_matrix((share, (polygon, node)), (count, len(self._graph)))
        self._main_node = node[least_by(polygon, -weight)]
        self.network = self._graph.component[self._main_node]  # (polygons,) the one that each is on

    def measure(self, depots: Array, feedback: Feedback) -> Array:
        """Return the (polygons, depots) minutes to depots on these nodes: infinite with no way."""
        graph = self._graph
        shares = self._shares
        is_on_network = self.network[:, None] == graph.component[depots]
        if len(graph) * len(depots) > FULL_SEARCHES:
            one_in_each_network = least_by(graph.component, -graph.load)
            kept = np.union1d(self._main_node, one_in_each_network)
            graph, depots, _, cluster = merge_nodes(graph, depots, kept, feedback)
            shape = len(self.network), len(graph)
            shares = sparse.csr_matrix((shares.data, cluster[shares.indices], shares.indptr), shape)
        trips = np.empty(is_on_network.shape, np.float32)
        for region, depot in enumerate(depots):
            feedback.progress(region / len(depots))
            minutes = dijkstra(graph.lengths, indices=depot)
            has_way = np.isfinite(minutes)
            share_with_way = np.maximum(shares @ has_way, 1e-300)
            trips[:, region] = shares @ np.where(has_way, minutes, 0) / share_with_way
        trips[~is_on_network] = np.inf
        return trips
