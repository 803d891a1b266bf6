"""Shortest paths from one depot among many, without searching the whole graph."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from ..arrays import Array

FIRST_DETOUR = 0.5  # of the mean distance, where nothing tells how far a search must go
WIDENINGS = 4  # of a search, before it is given no limit
WIDENING_FACTOR = 3.0  # a larger one repeats fewer searches, but overshoots by more
MARGIN_EDGES = 3  # a search goes so many mean edges past the detour that it expects


class Detours:
    """A search that goes by how much farther a node is from one depot than from its nearest.

    It covers that depot's catchment first, however remote its corners, and then ever wider bands.
    This is Dijkstra's algorithm on reduced costs, with each node's distance from its nearest depot
    as the potential.
    """

    def __init__(self, lengths: csr_matrix, nearest_distance: Array) -> None:
        self._potential = np.nan_to_num(nearest_distance, posinf=0)
        reduced = lengths.data + np.repeat(self._potential, np.diff(lengths.indptr))
        reduced -= self._potential.take(lengths.indices)
        self._reduced_lengths = csr_matrix(
            (np.maximum(reduced, 0), lengths.indices, lengths.indptr), lengths.shape
        )
        self._margin = MARGIN_EDGES * float(lengths.data.sum()) / max(lengths.nnz, 1)

    def of(self, nodes: Array, distance: Array) -> float:
        """Return the longest detour of nodes that are at these distances."""
        return float((distance - self._potential[nodes]).max(initial=0))

    def paths(
        self, depot: int, nodes: Array, detour: float | None = None, spare: float = 0
    ) -> tuple[Array, Array]:
        """Return each node's distance from `depot`, infinite beyond the search, and its parent.

        The search goes as far as a `detour`, and on until it lacks only a `spare` share of `nodes`.
        """
        if detour is None:
            detour = FIRST_DETOUR * float(self._potential[nodes].mean())
        at_depot = self._potential[depot]
        limits = (detour + self._margin) * WIDENING_FACTOR ** np.arange(WIDENINGS) + at_depot
        for limit in [*limits, np.inf]:
            reduced, parent = dijkstra(
                self._reduced_lengths, indices=depot, return_predecessors=True, limit=limit
            )
            if np.isinf(reduced[nodes]).mean() <= spare:
                break
        parent[depot] = depot
        return reduced + (self._potential - at_depot), parent
