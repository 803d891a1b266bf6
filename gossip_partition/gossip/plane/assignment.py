"""Each point's two nearest sites, kept up to date cheaply while sites move, come and go."""

from __future__ import annotations

from copy import copy

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Array, squared_norm
from ...model.cloud import Cloud

DENSE_SITES = 200  # up to here, all distances at once are quicker than a tree


class Assignment:
    """`members.owner` is each point's nearest site, and `runner_up` its next.

    A point is looked at again only when those two may have swapped. A third site can overtake
    them unseen, so `refresh` makes it exact. A lone site is its own runner-up.
    """

    def __init__(self, cloud: Cloud, sites: Array) -> None:
        self.sites, self.members = sites, Cloud(cloud.xy, cloud.weight, np.zeros(len(cloud), int))
        self.runner_up, self._margin = np.zeros(len(cloud), int), np.zeros(len(cloud))
        self._origin = np.average(cloud.xy, axis=0, weights=cloud.weight)
        self._lifted = np.column_stack([cloud.xy - self._origin, np.ones(len(cloud))])
        self.refresh()

    def copy(self) -> Assignment:
        twin = copy(self)
        twin.members = Cloud(self.members.xy, self.members.weight, self.members.owner.copy())
        twin.runner_up, twin._margin = self.runner_up.copy(), self._margin.copy()
        return twin

    def distances(self, site: Array) -> Array:
        """Return each point's distance to the site given for it."""
        return np.sqrt(squared_norm(self.members.xy - self.sites.take(site, 0)))

    def move(self, sites: Array) -> None:
        length = np.sqrt(squared_norm(sites - self.sites))
        self.sites = sites
        self._margin -= length[self.members.owner] + length[self.runner_up]
        self.refresh(np.flatnonzero(self._margin < 0))

    def add(self, sites: Array) -> None:
        near = None
        if len(self.sites) <= DENSE_SITES:
            reach = self.distances(self.runner_up) ** 2 - squared_norm(self._lifted[:, :2])
            near = np.flatnonzero((self._squared(self._lifted, sites) < reach[:, None]).any(axis=1))
        self.sites = np.vstack([self.sites, sites])
        self.refresh(near)

    def remove(self, gone: Array) -> None:
        kept = np.ones(len(self.sites), bool)
        kept[gone] = False
        owner, number = self.members.owner, np.cumsum(kept) - 1
        bereft = np.flatnonzero(~(kept[owner] & kept[self.runner_up]))
        self.sites, owner[:], self.runner_up = (
            self.sites[kept],
            number[owner],
            number[self.runner_up],
        )
        self.refresh(bereft)

    def refresh(self, rows: Array | None = None) -> None:
        """Find the two nearest sites of these points, or of all."""
        rows = np.arange(len(self._margin)) if rows is None else rows
        if len(self.sites) > DENSE_SITES:
            found = cKDTree(self.sites, balanced_tree=False).query(self.members.xy.take(rows, 0), 2)
            distances, nearest = found[0].T, found[1].T
        else:
            points = self._lifted.take(rows, 0)
            squared = self._squared(points, self.sites)
            flat, offsets = squared.ravel(), np.arange(len(rows)) * len(self.sites)
            nearest, values = np.empty((2, len(rows)), int), np.empty((2, len(rows)))
            for rank in range(2):
                nearest[rank] = squared.argmin(axis=1)
                cells = offsets + nearest[rank]
                values[rank], flat[cells] = flat[cells], np.inf
            distances = np.sqrt(np.maximum(values + squared_norm(points[:, :2]), 0))
        self.members.owner[rows], self.runner_up[rows] = nearest
        self._margin[rows] = distances[1] - distances[0]

    def _squared(self, lifted: Array, sites: Array) -> Array:
        """Return each point's squared distance to each site, less that to the origin."""
        sites = sites - self._origin
        return lifted @ np.vstack([-2 * sites.T, squared_norm(sites)])
