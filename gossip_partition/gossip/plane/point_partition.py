"""Regions of a few weighted points, on which gossip is cheap enough to search with.

Places are complex numbers, x + iy, which numpy gathers and multiplies quicker than rows of two.
The real part of `a * b.conj()` is the dot product of a and b.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import Delaunay

from ...arrays import Array, pack_keys, run_starts, sums_by
from ...model.cloud import Cloud
from ...model.history import Stage
from ...model.objective import Objective
from ..schedule import select_adjacent
from ..settle import Review
from .centres import differentiate_costs

NODES_EACH = 25  # of a region's points, on average: enough to tell its neighbours, and quick
TOLERANCE = 0.015  # of a region's radius; a summary's few points tell no smaller move from noise
NO_WEIGHT = 1e-9  # of what a region had when a sweep began: less is rounding error


def to_complex(xy: Array) -> Array:
    """Return (n, 2) points as (n,) complex numbers."""
    return xy @ [1, 1j]


def to_xy(z: Array) -> Array:
    """Return (n,) complex numbers as (n, 2) points."""
    return np.column_stack([z.real, z.imag])


def delaunay_edges(xy: Array) -> Array:
    """Return the (2, e) edges that join each point to its natural neighbours."""
    if len(xy) < 5:  # too few to triangulate, so all are joined
        return np.array(np.triu_indices(len(xy), 1))
    # Joggled, so that points in a line are joined too.
    starts, heads = Delaunay(xy - xy.mean(axis=0), qhull_options="QJ").vertex_neighbor_vertices
    tails = np.repeat(np.arange(len(xy)), np.diff(starts))
    return np.array([tails, heads])[:, tails < heads]


@dataclass(frozen=True)
class Mesh:
    """Weighted points, with the Delaunay graph of an even share of them."""

    z: Array  # (n,) complex
    weight: Array  # (n,)
    edges: Array  # (2, e) the points that each edge joins
    objective: Objective  # a smooth one

    @classmethod
    def of(cls, cloud: Cloud, objective: Objective, count: int, copies: int) -> Mesh:
        """Return so many copies of a summary for `count` regions, one after another."""
        # Neighbours follow each other in a summary, so every so many points are an even share.
        stride = max(len(cloud) // (NODES_EACH * count), 1)
        edges = stride * delaunay_edges(cloud.xy[::stride])
        return cls(
            z=np.tile(to_complex(cloud.xy), copies),
            weight=np.tile(cloud.weight, copies),
            edges=np.hstack([edges + copy * len(cloud) for copy in range(copies)]),
            objective=objective,
        )

    @cached_property
    def terms(self) -> Array:
        """Each point's weight times 1, x and y, (3, n)."""
        return np.array([np.ones(len(self.z)), self.z.real, self.z.imag]) * self.weight


@dataclass
class PointPartition:
    """Regions of the points of a mesh. Two are adjacent where an edge of the mesh joins them."""

    mesh: Mesh
    owner: Array  # (n,) each point's region
    sites: Array  # (N,) the depots, as complex numbers
    free: Array  # (N,) which of them may move
    zone: Array  # (N,) only regions of the same zone meet

    stage = Stage.GOSSIP

    def __post_init__(self) -> None:
        self.owner = self.owner.copy()
        self.sites = self.sites.copy()
        self._sites_when_last_awake = self.sites.copy()
        self._row_starts = self.count * np.arange(3)[:, None]  # in a flattened (3, N) array

    @property
    def count(self) -> int:
        return len(self.sites)

    def measure_trips(self, sites: Array | None = None) -> Array:
        """Return each point's distance to its depot, or to its region's entry in `sites`."""
        sites = self.sites if sites is None else sites
        offset = self.mesh.z - sites.take(self.owner)
        return np.sqrt(offset.real * offset.real + offset.imag * offset.imag)

    def pairs(self) -> Array:
        """Return the adjacent pairs of the same zone, and make ready for a sweep."""
        edges = self.mesh.edges
        left, right = self.owner.take(edges)
        border_edges = np.flatnonzero(left != right)
        left = left.take(border_edges)
        right = right.take(border_edges)
        pair_keys = pack_keys(np.minimum(left, right), np.maximum(left, right), self.count)

        # Packing each edge's number under its key sorts both, quicker than `argsort` would.
        edge_count = edges.shape[1]
        packed = np.sort(pack_keys(pair_keys, border_edges, edge_count))
        pair_keys, border_edges = np.divmod(packed, edge_count)
        first_of_pair = run_starts(pair_keys)
        pairs = np.column_stack(np.divmod(pair_keys[first_of_pair], self.count))

        # One edge stands for each pair. If it changes hands, the pair waits for the next sweep.
        self._pair_edges = edges.take(border_edges[first_of_pair], 1)
        self._sites_before_sweep = self.sites.copy()
        self._sum_regions()
        return pairs[self.zone[pairs[:, 0]] == self.zone[pairs[:, 1]]]

    def exchange(self, pairs: Array) -> int:
        """Let those of these disjoint pairs that are still adjacent exchange; return how many."""
        pairs = select_adjacent(pairs, self.owner.take(self._pair_edges), self.count)
        self.split(pairs)
        return len(pairs)

    def split(self, pairs: Array) -> None:
        """Split each pair's points along its bisector, and move the depots to the new centres."""
        count = self.count
        sites = self.sites
        owner = self.owner
        partner = np.arange(count)  # a region that meets nobody is its own
        partner[pairs] = pairs[:, ::-1]

        # A point goes to the partner if it lies further towards it than the depots' midpoint does.
        partner_sites = sites.take(partner)
        normal = (partner_sites - sites).conj()
        midpoint_height = ((partner_sites + sites) * normal).real / 2
        beyond = (self.mesh.z * normal.take(owner)).real > midpoint_height.take(owner)
        leaving = beyond.nonzero()[0]
        giver = owner.take(leaving)
        owner[leaving] = partner.take(giver)

        # Only those points change the regions' sums. One `bincount` serves all three rows.
        bins = (giver + self._row_starts).ravel()
        given = np.bincount(bins, self._terms.take(leaving, 1).ravel(), 3 * count).reshape(3, -1)
        self._sums += given.take(partner, 1) - given

        weight, weighted_x, weighted_y = self._sums
        moves = (normal != 0) & (weight > self._least_weight_to_move)
        np.divide(weighted_x, weight, out=sites.real, where=moves)
        np.divide(weighted_y, weight, out=sites.imag, where=moves)

    def review(self) -> Review:
        """Close a sweep. A region is awake if its depot has moved far since it last was."""
        weight = self.mesh.weight
        trips = self.measure_trips()
        demand = sums_by(self.owner, weight, self.count)
        squared_trips = sums_by(self.owner, weight * trips * trips, self.count)
        drift = np.abs(self.sites - self._sites_when_last_awake)
        awake = demand * drift**2 > TOLERANCE**2 * squared_trips  # drift > TOLERANCE * radius
        self._sites_when_last_awake[awake] = self.sites[awake]

        cost = float(weight @ self.mesh.objective.f(trips) / demand.sum())
        shift = np.abs(self.sites - self._sites_before_sweep).max()
        return Review(cost, shift, awake)

    def _sum_regions(self) -> None:
        """Sum each region's weight times 1, x and y, so that the ratio of the sums is its centre.

        For the length of a sweep, an objective other than the squared one weighs each point by its
        pull. The rest of the curvature is a weight at the depot, which holds it back.
        """
        count = self.count
        objective = self.mesh.objective
        terms = self.mesh.terms
        depot_weight = np.zeros(count)
        if not objective.is_squared:
            trips = self.measure_trips()
            pull, curvature = differentiate_costs(objective, self.owner, trips, count)
            depot_weight = sums_by(self.owner, terms[0] * (curvature - pull), count)
            terms = terms * pull
        depot_terms = depot_weight * np.array([np.ones(count), self.sites.real, self.sites.imag])
        self._terms = terms  # (3, n)
        self._sums = sums_by(self.owner, terms.T, count).T + depot_terms  # (3, N)
        self._least_weight_to_move = np.where(self.free, NO_WEIGHT * self._sums[0], np.inf)
