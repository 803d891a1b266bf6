"""Regions of a few weighted points, on which gossip is cheap enough to search with."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import Delaunay

from ...arrays import Array, run_starts, sums_by
from ...model.cloud import Cloud
from ...model.history import Stage
from ...model.objective import Objective
from ..schedule import joined
from ..settle import Review
from .centres import stiffness

NODES_EACH = 25  # of a region's points, on average: enough to tell its neighbours, and quick
TOLERANCE = 0.015  # of a region's radius; a summary's few points tell no smaller move from noise


def to_complex(xy: Array) -> Array:
    """Return (n, 2) points as (n,) complex numbers."""
    return xy @ [1, 1j]


def to_xy(z: Array) -> Array:
    """Return (n,) complex numbers as (n, 2) points."""
    return np.column_stack([z.real, z.imag])


def delaunay_edges(xy: Array) -> Array:
    """Return the (2, e) edges that join each point to its natural neighbours."""
    if len(xy) < 5:
        return np.array(np.triu_indices(len(xy), 1))
    # Joggled, so that points in a line are joined too.
    starts, heads = Delaunay(xy - xy.mean(axis=0), qhull_options="QJ").vertex_neighbor_vertices
    tails = np.repeat(np.arange(len(xy)), np.diff(starts))
    return np.array([tails, heads])[:, tails < heads]


@dataclass(frozen=True)
class Mesh:
    """Weighted points, as complex numbers, with the Delaunay graph of an even share of them."""

    z: Array
    weight: Array
    edges: Array  # (2, e)
    objective: Objective  # smooth

    @classmethod
    def of(cls, cloud: Cloud, objective: Objective, count: int, copies: int) -> Mesh:
        """Return so many copies of a summary for `count` regions, one after another."""
        stride = max(
            len(cloud) // (NODES_EACH * count), 1
        )  # neighbours follow each other in a summary
        edges = stride * delaunay_edges(cloud.xy[::stride])
        edges = np.hstack([edges + copy * len(cloud) for copy in range(copies)])
        z, weight = (np.tile(values, copies) for values in (cloud.xy @ [1, 1j], cloud.weight))
        return cls(z, weight, edges, objective)

    @cached_property
    def terms(self) -> Array:
        """Each point's weight times 1, x and y, (3, n)."""
        return np.array([np.ones(len(self.z)), self.z.real, self.z.imag]) * self.weight


@dataclass
class PointPartition:
    """Each point has an `owner`. Two regions are adjacent where an edge of the mesh joins them."""

    mesh: Mesh
    owner: Array  # (n,)
    sites: Array  # (N,) the depots, as complex numbers
    free: Array  # (N,) which of them may move
    zone: Array  # (N,) only regions of the same zone meet

    stage = Stage.GOSSIP

    def __post_init__(self) -> None:
        self.owner, self.sites = self.owner.copy(), self.sites.copy()
        self._announced = self.sites.copy()  # where each depot was when it last woke its neighbours
        self._rows = self.count * np.arange(3)[:, None]

    @property
    def count(self) -> int:
        return len(self.sites)

    def measure_trips(self, sites: Array | None = None) -> Array:
        """Return each point's distance to its depot, or to its region's entry in `sites`."""
        offset = self.mesh.z - (self.sites if sites is None else sites).take(self.owner)
        return np.sqrt(offset.real * offset.real + offset.imag * offset.imag)

    def pairs(self) -> Array:
        """Return the adjacent pairs, and make ready for a sweep."""
        edges, count = self.mesh.edges, self.count
        left, right = self.owner.take(edges)
        border = np.flatnonzero(left != right)
        left, right = left.take(border), right.take(border)
        keys = np.minimum(left, right) * count + np.maximum(left, right)
        keys, edge = np.divmod(np.sort(keys * edges.shape[1] + border), edges.shape[1])
        once = run_starts(keys)
        # One edge vouches for each pair. If that changes hands, the pair waits for the next sweep.
        self._witnesses, self._before_sweep = edges.take(edge[once], 1), self.sites.copy()
        self._weigh()
        pairs = np.column_stack(np.divmod(keys[once], count))
        return pairs[self.zone[pairs[:, 0]] == self.zone[pairs[:, 1]]]

    def exchange(self, pairs: Array) -> int:
        pairs = joined(pairs, self.owner.take(self._witnesses), self.count)
        self.split(pairs)
        return len(pairs)

    def split(self, pairs: Array) -> None:
        """Let each pair part its points along its bisector, and move to the new centres."""
        count, sites, owner = self.count, self.sites, self.owner
        partner = np.arange(count)  # a region that meets nobody is its own
        partner[pairs] = pairs[:, ::-1]
        other = sites.take(partner)
        normal = (other - sites).conj()
        middle = ((other + sites) * normal).real / 2
        leaving = ((self.mesh.z * normal.take(owner)).real > middle.take(owner)).nonzero()[0]
        giver = owner.take(leaving)
        owner[leaving] = partner.take(giver)

        cells = (giver + self._rows).ravel()
        given = np.bincount(cells, self._terms.take(leaving, 1).ravel(), 3 * count).reshape(3, -1)
        self._sums += given.take(partner, 1) - given
        mass, x, y = self._sums
        moves = (normal != 0) & (mass > self._least)
        np.divide(x, mass, out=sites.real, where=moves)
        np.divide(y, mass, out=sites.imag, where=moves)

    def review(self) -> Review:
        weight, trips = self.mesh.weight, self.measure_trips()
        demand = sums_by(self.owner, weight, self.count)
        spread = sums_by(self.owner, weight * trips * trips, self.count)
        awake = demand * np.abs(self.sites - self._announced) ** 2 > TOLERANCE**2 * spread
        self._announced[awake] = self.sites[awake]
        shift = np.abs(self.sites - self._before_sweep).max()
        return Review(float(weight @ self.mesh.objective.f(trips) / demand.sum()), shift, awake)

    def _weigh(self) -> None:
        """Sum each region's points, so that the ratio of the sums is its centre.

        For the length of a sweep, an objective other than the squared one weighs each point by its
        pull, and the rest of the curvature holds the depot back.
        """
        owner, count, terms, objective = (
            self.owner,
            self.count,
            self.mesh.terms,
            self.mesh.objective,
        )
        held = np.zeros(count)
        if not objective.is_squared:
            pull, curvature = stiffness(objective, owner, self.measure_trips(), count)
            terms, held = terms * pull, sums_by(owner, terms[0] * (curvature - pull), count)
        anchors = held * np.array([np.ones(count), self.sites.real, self.sites.imag])
        self._terms, self._sums = terms, sums_by(owner, terms.T, count).T + anchors
        self._least = np.where(self.free, 1e-9 * self._sums[0], np.inf)  # less is rounding error
