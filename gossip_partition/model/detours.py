"""Shortest paths from one depot among many, without searching the whole graph."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from ..arrays import Array

FIRST_DETOUR = 0.5  # of the mean distance, where nothing tells how far a search must go
WIDENINGS = 4  # of a search, each three times as far, before it is given no limit


class Detours:
    """A search that goes by how much farther a node is from one depot than from its nearest.

    It covers that depot's catchment first, however remote its corners, and then ever wider bands.
    `least` is each node's distance from its nearest depot.
    """

    def __init__(self, lengths: csr_matrix, least: Array) -> None:
        self._least = least = np.nan_to_num(least, posinf=0)
        extra = (
            lengths.data + np.repeat(least, np.diff(lengths.indptr)) - least.take(lengths.indices)
        )
        self._extra = csr_matrix(
            (np.maximum(extra, 0), lengths.indices, lengths.indptr), lengths.shape
        )
        self._step = (
            3 * float(lengths.data.sum()) / max(lengths.nnz, 1)
        )  # the length of a few edges

    def of(self, nodes: Array, reach: Array) -> float:
        """Return the longest detour of nodes that are at these distances."""
        return float((reach - self._least[nodes]).max(initial=0))

    def paths(
        self, depot: int, nodes: Array, detour: float | None = None, spare: float = 0
    ) -> tuple[Array, Array]:
        """Return each node's reach, infinite beyond the search, and its parent.

        The search goes as far as a `detour`, and on until it lacks only a `spare` share of `nodes`.
        """
        start = self._least[depot]
        detour = FIRST_DETOUR * float(self._least[nodes].mean()) if detour is None else detour
        for limit in [*(detour + self._step) * 3.0 ** np.arange(WIDENINGS) + start, np.inf]:
            extra, parent = dijkstra(self._extra, True, depot, True, limit=limit)
            if np.isinf(extra[nodes]).mean() <= spare:
                break
        parent[depot] = depot
        return extra + (self._least - start), parent
