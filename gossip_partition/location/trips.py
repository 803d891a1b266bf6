"""The trips between clients and the sites that could serve them, without holding every pair."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array


class Trips(Protocol):
    """Clients and sites are numbered from 0. A trip that cannot be made is infinite."""

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of clients and of sites."""

    def between(self, clients: Array, sites: Array) -> Array:
        """Return the trips between clients and sites, which are broadcast together."""

    def rivals(self, count: int) -> Array:
        """Return the sites nearest to each site, itself first: (sites, up to `count`)."""


@dataclass(frozen=True, eq=False)
class Straight:
    """Straight lines between points of the plane."""

    clients: Array  # (n, 2)
    sites: Array  # (m, 2)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.clients), len(self.sites)

    def between(self, clients: Array, sites: Array) -> Array:
        (x, y), (u, v) = self._columns
        across, up = x[clients] - u[sites], y[clients] - v[sites]
        across *= across
        across += up * up
        return np.sqrt(across, out=across)

    def rivals(self, count: int) -> Array:
        near = cKDTree(self.sites).query(self.sites, [*range(1, min(count, len(self.sites)) + 1)])[
            1
        ]
        near[:, 0] = np.arange(len(near))
        return near

    @cached_property
    def _columns(self) -> tuple[Array, Array]:
        return self.clients.T.copy(), self.sites.T.copy()


@dataclass(frozen=True, eq=False)
class Tabled:
    """Trips that were measured beforehand."""

    table: Array  # (clients, sites)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.table), self.table.shape[1]

    def between(self, clients: Array, sites: Array) -> Array:
        return self.table[clients, sites].astype(float)

    def rivals(self, count: int) -> Array:
        """A site is taken to stand at its nearest client."""
        apart = self.table[self.table.argmin(axis=0)]
        np.fill_diagonal(apart, -1)
        return np.argsort(apart, axis=1)[:, :count]
