"""The trips between clients and the sites that could serve them, without holding every pair."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..arrays import Array, squared_norm

# What is read at once. Larger blocks make fewer calls, but hold more pairs that are not wanted.
BLOCK_CLIENTS = 96
BLOCK_ENTRIES = 200_000


class Entries(NamedTuple):
    """Some pairs of a client and a site. Each array is (pairs,)."""

    client: Array
    site: Array  # its position among the sites asked about
    trip: Array


class ClientBlock(NamedTuple):
    """Clients that lie together."""

    clients: Array
    middle: Array  # a point
    offsets: Array  # each client's distance from it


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
        """Return each client's nearest of `sites`, by position, and its two shortest trips.

        The shapes are (clients,) and (clients, 2).
        """

    def shorter(self, limit: Array, sites: Array) -> Iterator[Entries]:
        """Yield, a few clients at a time, the trips to `sites` that are within their `limit`."""

    def rivals(self, count: int) -> Array:
        """Return the sites nearest to each site, itself first: (sites, up to `count`)."""


@dataclass(frozen=True, eq=False)
class Straight:
    """Straight lines in the plane; or, on a sphere of some `radius`, great circles."""

    clients: Array  # (n, 2), or (n, 3) from the sphere's centre
    sites: Array  # likewise
    radius: float | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.clients), len(self.sites)

    @cached_property
    def homes(self) -> Array:
        return self._tree.query(self.sites)[1]

    def between(self, clients: Array, sites: Array) -> Array:
        return self._arcs(np.sqrt(self._squared_chords(clients, sites)))

    def squared_to_every_site(self, clients: Array) -> Array:
        """Return the squared chords, (clients, sites), by one product of matrices."""
        points = self.clients[clients]
        products = points @ (-2 * self.sites.T)
        return products + squared_norm(self.sites) + squared_norm(points)[:, None]

    def nearest(self, sites: Array) -> tuple[Array, Array]:
        chords, order = cKDTree(self.sites[sites]).query(self.clients, 2)
        return order[:, 0], self._arcs(chords)

    def shorter(self, limit: Array, sites: Array) -> Iterator[Entries]:
        tree = cKDTree(self.sites[sites])
        longest_chord = limit * (1 + 1e-12)  # no chord is longer than its arc
        for block in self._blocks:
            search_radius = (block.offsets + longest_chord[block.clients]).max()
            near = np.array(tree.query_ball_point(block.middle, search_radius), int)
            parts = len(block.clients) * len(near) // BLOCK_ENTRIES + 1
            for clients in np.array_split(block.clients, parts):
                squared = self._squared_chords(clients[:, None], sites[near])
                is_short = squared <= longest_chord[clients, None] ** 2
                client, site, squared = _select_entries(clients, near, squared, is_short)
                yield Entries(client, site, self._arcs(np.sqrt(squared)))

    def rivals(self, count: int) -> Array:
        ranks = [*range(1, min(count, len(self.sites)) + 1)]
        near = cKDTree(self.sites).query(self.sites, ranks)[1]
        near[:, 0] = np.arange(len(near))
        return near

    def _squared_chords(self, clients: Array, sites: Array) -> Array:
        (client_x, site_x), *other_axes = self._axes
        squared = (client_x.take(clients) - site_x.take(sites)) ** 2
        for client_axis, site_axis in other_axes:
            squared += (client_axis.take(clients) - site_axis.take(sites)) ** 2
        return squared

    def _arcs(self, chords: Array) -> Array:
        if self.radius is None:
            return chords
        arcs = 2 * self.radius * np.arcsin(np.minimum(chords / (2 * self.radius), 1))
        return np.maximum(arcs, chords)

    @cached_property
    def _axes(self) -> list[tuple[Array, Array]]:
        """The clients' and the sites' coordinates on each axis, contiguous for speed."""
        return list(zip(self.clients.T.copy(), self.sites.T.copy(), strict=True))

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.clients, BLOCK_CLIENTS)

    @cached_property
    def _blocks(self) -> list[ClientBlock]:
        """The leaves of the clients' k-d tree."""
        blocks = []
        nodes = [self._tree.tree]
        for node in nodes:
            if node.lesser is None:
                points = self.clients[node.indices]
                middle = (points.min(axis=0) + points.max(axis=0)) / 2
                offsets = np.sqrt(squared_norm(points - middle))
                blocks.append(ClientBlock(node.indices, middle, offsets))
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
        trips = self.table.take(sites, 1).astype(float)
        clients = np.arange(len(trips))
        owner = trips.argmin(axis=1)
        first = trips[clients, owner]
        trips[clients, owner] = np.inf
        second = trips.min(axis=1)
        return owner, np.column_stack([first, second])

    def shorter(self, limit: Array, sites: Array) -> Iterator[Entries]:
        rows = BLOCK_ENTRIES // max(len(sites), 1) + 1
        for start in range(0, len(self.table), rows):
            trips = self.table[start : start + rows].take(sites, 1)
            is_short = trips <= limit[start : start + rows, None]
            is_short &= np.isfinite(trips)
            clients = start + np.arange(len(trips))
            yield _select_entries(clients, np.arange(len(sites)), trips, is_short)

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
        owner = np.zeros(self.shape[0], int)
        trips = np.full((self.shape[0], 2), self.beyond)
        sizes = np.diff(rows.indptr)
        served = np.flatnonzero(sizes)
        if not len(served):
            return owner, trips
        starts = rows.indptr[served]
        saved = rows.data.copy()
        most = np.maximum.reduceat(saved, starts)
        ties = np.flatnonzero(saved == most.repeat(sizes[served]))
        best = ties[ties.searchsorted(starts)]  # the first of each client
        owner[served] = rows.indices[best]
        saved[best] = 0
        second_most = np.maximum.reduceat(saved, starts)
        trips[served] -= np.column_stack([most, second_most])
        return owner, trips

    def shorter(self, limit: Array, sites: Array) -> Iterator[Entries]:
        entries = self.savings[:, sites].tocoo()
        trips = self.beyond - entries.data
        short = trips <= limit[entries.row]
        yield Entries(entries.row[short], entries.col[short], trips[short])

    def rivals(self, count: int) -> Array:
        saved = self._by_client[self.homes].toarray()
        np.fill_diagonal(saved, np.inf)
        return np.argsort(-saved, axis=1)[:, :count]

    @cached_property
    def _by_client(self) -> sparse.csr_matrix:
        return self.savings.tocsr()


def _select_entries(clients: Array, sites: Array, trips: Array, is_wanted: Array) -> Entries:
    """Return some of a (clients, sites) block. This is much quicker than `nonzero` on two axes."""
    flat = np.flatnonzero(is_wanted)
    row = np.arange(len(clients)).repeat(np.count_nonzero(is_wanted, axis=1))
    column = flat - row * len(sites)
    return Entries(clients[row], sites[column], trips.take(flat).astype(float, copy=False))
