"""How demand flows across borders as prices change: the linear model in a Newton step.

A region whose price falls gains demand from its neighbours, in proportion to the demand along their
borders. So the Hessian of the transport problem is a weighted Laplacian of the adjacency graph.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ...arrays import Array, squared_norm, sums_by
from ...geometry.mosaic import clusters
from .edge_table import EdgeTable
from .field import Field

DENSE_REGIONS = 120  # up to here, a dense solve is quicker than a sparse one
RIDGE = 1e-11  # of the diagonal, added to it, since a Laplacian alone is singular


@dataclass(frozen=True)
class Flows:
    """The rates at which demand crosses the inner edges of a partition.

    An edge's *shift* is how much further the price on its left has fallen than that on its right,
    in m². A *damping*, (N,), imagines that much even demand along each region's borders, so that
    those in empty ground do not leap.
    """

    sides: Array  # (e, 2) the region on the left and on the right
    rate: Array  # (e,) demand that the left gains for each m² of shift
    centre: Array  # (e, 2) where that demand lies
    even_rate: Array  # (e,) the rate if a region's demand lay evenly between the two sites

    @classmethod
    def of(cls, table: EdgeTable, field: Field, sites: Array, mean_load: float) -> Flows:
        inner = table.inner
        density = field.weigh_edges(inner.start, inner.end)
        left_sites, right_sites = sites[inner.sides.T]
        separation = np.sqrt(squared_norm(left_sites - right_sites)) + 1e-9
        length = np.minimum(np.sqrt(squared_norm(inner.end - inner.start)), separation)
        return cls(
            sides=inner.sides,
            rate=density.integral / (2 * separation),
            centre=density.centre,
            even_rate=mean_load * length / (2 * separation**3),
        )

    def solve_price_falls(
        self, wanted: Array, active: Array, damping: Array, shift: Array | float = 0
    ) -> Array:
        """Return the (N,) falls of the `active` prices that bring those regions `wanted` demand.

        The other prices stay. The edges have already moved by `shift`.
        """
        count = len(wanted)
        left, right = self.sides.T
        rate = self.damped_rate(damping)
        wanted = wanted - self.sum_gains(rate * shift, count)
        diagonal = (sums_by(left, rate, count) + sums_by(right, rate, count)) * (1 + RIDGE)

        # The equation of a price that stays is 1 * fall = 0.
        active = active & (diagonal > 0)
        wanted = np.where(active, wanted, 0.0)
        diagonal = np.where(active, diagonal, 1.0)
        off_diagonal = np.where(active[left] & active[right], -rate, 0.0)

        rows = np.r_[left, right, :count]
        columns = np.r_[right, left, :count]
        values = np.r_[off_diagonal, off_diagonal, diagonal]
        if count <= DENSE_REGIONS:
            matrix = np.bincount(rows * count + columns, values, count * count)
            return np.linalg.solve(matrix.reshape(count, count), wanted)
        return spsolve(sparse.csc_matrix((values, (rows, columns)), (count, count)), wanted)

    def damped_rate(self, damping: Array) -> Array:
        """Return each edge's rate, with the greater damping of its two regions."""
        return self.rate + self.even_rate * damping[self.sides].max(axis=1, initial=0)

    def shift_from_prices(self, falls: Array) -> Array:
        """Return each edge's shift when the prices fall by so much."""
        left_fall, right_fall = falls[self.sides.T]
        return left_fall - right_fall

    def shift_from_move(self, old_sites: Array, new_sites: Array) -> Array:
        """Return the shift that would move each edge as this move of the sites does."""
        left_nearer, right_nearer = (
            squared_norm(self.centre - old_sites[side])
            - squared_norm(self.centre - new_sites[side])
            for side in self.sides.T
        )
        return left_nearer - right_nearer

    def sum_gains(self, leftward: Array, count: int) -> Array:
        """Return what each region gains when so much demand crosses each edge to its left."""
        left, right = self.sides.T
        return sums_by(left, leftward, count) - sums_by(right, leftward, count)

    def limit_to_attainable(self, wanted: Array, active: Array) -> Array:
        """Return as much of the `wanted` demand as flows across borders can bring.

        Linked regions that are all active have nobody to draw on, so they share what they lack.
        """
        count = len(wanted)
        left, right = self.sides.T
        group = clusters(left, right, count)
        all_active = sums_by(group, ~active, count)[group] == 0
        mean_wanted = sums_by(group, wanted, count)[group] / np.bincount(group)[group]
        return np.where(all_active, wanted - mean_wanted, wanted)
