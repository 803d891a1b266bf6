"""The trips between clients and the sites that could serve them, without holding every pair."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..arrays import Array, squared_norm

BLOCK_CLIENTS, BLOCK_ENTRIES = 96, 200_000  # that are read at once

Entries = tuple[Array, Array, Array]  # clients, positions among the sites asked about, and trips


class TripSource(Protocol):
    """Clients and sites are numbered from 0. A trip that cannot be made is infinite."""

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of clients and of sites."""

    @property
    def homes(self) -> Array:
        """The client nearest to each site."""

    def between(self, clients: Array, sites: Array) -> Array:
        """Return the trips between clients and sites, which are broadcast together."""

    def nearest(self, sites: Array) -> tuple[Array, Array]:
        """Return each client's nearest of `sites`, by position, and its two shortest trips."""

    def shorter(self, limit: Array, sites: Array) -> Iterator[Entries]:
        """Yield, a few clients at a time, the trips to `sites` that are within their `limit`."""

    def rivals(self, count: int) -> Array:
        """Return the sites nearest to each site, itself first: (sites, up to `count`)."""


@dataclass(frozen=True, eq=False)
class Straight:
    """Straight lines in the plane; or, on a sphere of some `radius`, great circles."""

    clients: Array  # (n, 2), or (n, 3) from the sphere's centre
    sites: Array
    radius: float | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.clients), len(self.sites)

    @cached_property
    def homes(self) -> Array:
        return self._tree.query(self.sites)[1]

    def between(self, clients: Array, sites: Array) -> Array:
        return self._along(np.sqrt(self._squared(clients, sites)))

    def squared_to_every_site(self, clients: Array) -> Array:
        """Return the squared chords, (clients, sites), by one product of matrices."""
        points = self.clients[clients]
        crossed = points @ (-2 * self.sites.T)
        return crossed + squared_norm(self.sites) + squared_norm(points)[:, None]

    def nearest(self, sites: Array) -> tuple[Array, Array]:
        chords, order = cKDTree(self.sites[sites]).query(self.clients, 2)
        return order[:, 0], self._along(chords)

    def shorter(self, limit: Array, sites: Array) -> Iterator[Entries]:
        tree, limit = (
            cKDTree(self.sites[sites]),
            limit * (1 + 1e-12),
        )  # no chord is longer than its arc
        for block, middle, away in self._blocks:
            near = np.array(tree.query_ball_point(middle, (away + limit[block]).max()), int)
            for clients in np.array_split(block, len(block) * len(near) // BLOCK_ENTRIES + 1):
                squared = self._squared(clients[:, None], sites[near])
                row, column = np.nonzero(squared <= limit[clients, None] ** 2)
                yield clients[row], near[column], self._along(np.sqrt(squared[row, column]))

    def rivals(self, count: int) -> Array:
        ranks = [*range(1, min(count, len(self.sites)) + 1)]
        near = cKDTree(self.sites).query(self.sites, ranks)[1]
        near[:, 0] = np.arange(len(near))
        return near

    def _squared(self, clients: Array, sites: Array) -> Array:
        (first, own), *others = self._columns
        squared = (first[clients] - own[sites]) ** 2
        for one, other in others:
            squared += (one[clients] - other[sites]) ** 2
        return squared

    def _along(self, chords: Array) -> Array:
        if self.radius is None:
            return chords
        arcs = 2 * self.radius * np.arcsin(np.minimum(chords / (2 * self.radius), 1))
        return np.maximum(arcs, chords)

    @cached_property
    def _columns(self) -> list[tuple[Array, Array]]:
        return list(zip(self.clients.T.copy(), self.sites.T.copy(), strict=True))

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.clients, BLOCK_CLIENTS)

    @cached_property
    def _blocks(self) -> list[tuple[Array, Array, Array]]:
        """Clients that lie together, with their middle and their distances from it."""
        nodes, blocks = [self._tree.tree], []
        for node in nodes:
            if node.lesser is None:
                own = self.clients[node.indices]
                middle = (own.min(axis=0) + own.max(axis=0)) / 2
                blocks.append((node.indices, middle, np.sqrt(squared_norm(own - middle))))
            else:
                nodes += [node.lesser, node.greater]
        return blocks


@dataclass(frozen=True, eq=False)
class Tabled:
    """Trips that were measured beforehand."""

    table: Array  # (clients, sites)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.table), self.table.shape[1]

    @cached_property
    def homes(self) -> Array:
        return self.table.argmin(axis=0)

    def between(self, clients: Array, sites: Array) -> Array:
        return self.table[clients, sites].astype(float)

    def nearest(self, sites: Array) -> tuple[Array, Array]:
        trips, rows = self.table.take(sites, 1).astype(float), np.arange(len(self.table))
        best = trips.argmin(axis=1)
        first, trips[rows, best] = trips[rows, best], np.inf
        return best, np.column_stack([first, trips.min(axis=1)])

    def shorter(self, limit: Array, sites: Array) -> Iterator[Entries]:
        rows = BLOCK_ENTRIES // max(len(sites), 1) + 1
        for start in range(0, len(self.table), rows):
            trips = self.table[start : start + rows].take(sites, 1)
            row, column = np.nonzero(
                (trips <= limit[start : start + rows, None]) & np.isfinite(trips)
            )
            yield row + start, column, trips[row, column].astype(float)

    def rivals(self, count: int) -> Array:
        apart = self.table[self.homes]
        np.fill_diagonal(apart, -1)
        return np.argsort(apart, axis=1)[:, :count]


@dataclass(frozen=True, eq=False)
class Listed:
    """Only the short trips were measured. All others count as `beyond`."""

    savings: sparse.csc_matrix  # (clients, sites): how much shorter than that each trip is
    beyond: float

    @property
    def shape(self) -> tuple[int, int]:
        return self.savings.shape

    @cached_property
    def homes(self) -> Array:
        return np.asarray(self.savings.argmax(axis=0)).ravel()

    def between(self, clients: Array, sites: Array) -> Array:
        clients, sites = np.broadcast_arrays(clients, sites)
        if not clients.size:
            return np.zeros(clients.shape)
        saved = np.asarray(self._by_client[clients.ravel(), sites.ravel()])
        return self.beyond - saved.reshape(clients.shape)

    def nearest(self, sites: Array) -> tuple[Array, Array]:
        rows = self.savings[:, sites].tocsr()
        owner, trips = np.zeros(self.shape[0], int), np.full((self.shape[0], 2), self.beyond)
        sizes, saved = np.diff(rows.indptr), rows.data.copy()
        served = np.flatnonzero(sizes)
        if len(served):
            starts = rows.indptr[served]
            most = np.maximum.reduceat(saved, starts)
            best = np.flatnonzero(saved == most.repeat(sizes[served]))
            best = best[best.searchsorted(starts)]
            owner[served], saved[best] = rows.indices[best], 0
            trips[served] -= np.column_stack([most, np.maximum.reduceat(saved, starts)])
        return owner, trips

    def shorter(self, limit: Array, sites: Array) -> Iterator[Entries]:
        entries = self.savings[:, sites].tocoo()
        trips = self.beyond - entries.data
        short = trips <= limit[entries.row]
        yield entries.row[short], entries.col[short], trips[short]

    def rivals(self, count: int) -> Array:
        saved = self._by_client[self.homes].toarray()
        np.fill_diagonal(saved, np.inf)
        return np.argsort(-saved, axis=1)[:, :count]

    @cached_property
    def _by_client(self) -> sparse.csr_matrix:
        return self.savings.tocsr()
