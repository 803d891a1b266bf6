"""Demand on a grid of the plane, integrated along edges by Green's theorem."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array, squared_norm, sums_by
from ...geometry.walk import walk
from ...model.cloud import Cloud

# The columns of an array of moments.
DEMAND = 0
FIRST_MOMENTS = slice(1, 3)  # the demand times x, and times y
SECOND_MOMENT = 3  # the demand times x² + y²

GAUSS_NODES = (0.5 - 12**-0.5, 0.5 + 12**-0.5)  # of two-point quadrature, exact for cubics


class EdgeDensity(NamedTuple):
    """The demand that lies along edges."""

    integral: Array  # (e,) of the density: the demand swept for each metre that the edge moves
    centre: Array  # (e, 2) where that demand balances; the midpoint of an edge that has none


class Field:
    """Demand that is even within each cell of a rectilinear grid, and zero outside it.

    The *moments* of an area are its demand, the demand times x and times y, and the demand times
    x² + y², measured from `origin`. Each is the integral, up the area's outline, of that
    quantity's running sum along the grid's rows. So an edge costs one step for each cell that it
    crosses, and an area smaller than a cell is still exact.
    """

    def __init__(self, xs: Array, ys: Array, demand: Array) -> None:
        """`demand` is (rows, columns), between the ascending grid lines `ys` and `xs`."""
        self.grid_lines = xs, ys
        self.origin = np.array([xs[len(xs) // 2], ys[len(ys) // 2]])
        self._xs = xs - self.origin[0]
        self._ys = ys - self.origin[1]
        west = self._xs[:-1]
        east = self._xs[1:]
        width = east - west

        # For each cell, and one more beyond each end of its row: the density, and the sums of
        # demand times 1, x and x² over the cells to its west. It is large, and so filled in place.
        cells = np.zeros((4, len(ys) - 1, len(xs) + 1))
        density = cells[0, :, 1:-1]
        np.multiply(demand, 1 / np.diff(ys)[:, None], out=density)
        density /= width
        mean_x = (west + east) / 2
        mean_xx = (west * west + west * east + east * east) / 3
        for running_sum, mean in zip(cells[1:, :, 2:], (1, mean_x, mean_xx), strict=True):
            np.multiply(density, width * mean, out=running_sum)
            np.cumsum(running_sum, axis=1, out=running_sum)
        self._cells = cells.reshape(4, -1)
        self._west = np.r_[0.0, west, 0.0]  # the west side of each of those columns

    @classmethod
    def of(cls, cloud: Cloud, xs: Array, ys: Array) -> Field:
        """Share each point bilinearly among four cells, which keeps demand and centroid."""
        column, east_share = _locate_between_centres(cloud.xy[:, 0], xs)
        row, north_share = _locate_between_centres(cloud.xy[:, 1], ys)
        rows = len(ys) - 1
        columns = len(xs) - 1
        four_cells = row * columns + column + np.array([[0], [1], [columns], [columns + 1]])
        shares = np.array([1 - north_share, north_share]) * cloud.weight  # (2, n)
        shares = shares[:, None] * [1 - east_share, east_share]  # (2, 2, n)
        demand = np.bincount(four_cells.ravel(), shares.ravel(), rows * columns)
        return cls(xs, ys, demand.reshape(rows, columns))

    def integrate(self, start: Array, end: Array) -> Array:
        """Return what each edge adds to the moments of the area on its left, (e, 4)."""
        steps = walk(start - self.origin, end - self.origin, self._xs, self._ys)
        column = steps.column + 1
        cell = steps.row * len(self._west) + column
        density, west_demand, west_x, west_xx = self._cells.take(cell, 1)
        west = self._west[column]
        dx = steps.x1 - steps.x0
        dy = steps.y1 - steps.y0

        # At each node, the moments of the row as far as x: of the cells to the west, and of the
        # part of this one.
        sums = np.zeros((4, len(dx)))
        for node in GAUSS_NODES:
            x = steps.x0 + node * dx
            y = steps.y0 + node * dy
            cell_demand = density * (x - west)
            row_demand = west_demand + cell_demand
            x_plus_west = x + west
            row_xx = west_xx + cell_demand * (x * x_plus_west + west * west) / 3
            sums[0] += row_demand
            sums[1] += west_x + cell_demand * x_plus_west / 2
            sums[2] += row_demand * y
            sums[3] += row_xx + row_demand * y * y
        return sums_by(steps.edge, (sums * (steps.rise / 2)).T, len(start))

    def weigh_edges(self, start: Array, end: Array) -> EdgeDensity:
        """Return the integral of the density along each edge, and the point where it balances."""
        steps = walk(start - self.origin, end - self.origin, self._xs, self._ys)
        density = self._cells[0, steps.row * len(self._west) + steps.column + 1]
        weight = density * np.hypot(steps.x1 - steps.x0, steps.rise)
        # Each step's weight times 1, and times twice the x and y of its midpoint.
        terms = np.array([np.ones(len(weight)), steps.x0 + steps.x1, steps.y0 + steps.y1]) * weight
        sums = sums_by(steps.edge, terms.T, len(start))
        integral = sums[:, :1]
        centre = self.origin + sums[:, 1:] / np.maximum(2 * integral, 1e-300)
        return EdgeDensity(integral[:, 0], np.where(integral > 0, centre, (start + end) / 2))

    def moments_of(self, cloud: Cloud, count: int) -> Array:
        """Return the moments of each owner's points, (count, 4)."""
        xy = cloud.xy - self.origin
        terms = np.array([np.ones(len(xy)), *xy.T, squared_norm(xy)]) * cloud.weight
        return sums_by(cloud.owner, terms.T, count)

    def centroids(self, moments: Array) -> Array:
        """Return the centroid of each area's demand."""
        return self.origin + moments[:, FIRST_MOMENTS] / moments[:, DEMAND, None]

    def costs(self, moments: Array, sites: Array) -> Array:
        """Return each area's demand times its mean squared distance to its site."""
        sites = sites - self.origin
        cross_term = (moments[:, FIRST_MOMENTS] * sites).sum(axis=1)
        return moments[:, SECOND_MOMENT] - 2 * cross_term + moments[:, DEMAND] * squared_norm(sites)


def _locate_between_centres(values: Array, grid_lines: Array) -> tuple[Array, Array]:
    """Return the cell whose centre is before each value, and the share of the way to the next."""
    centres = (grid_lines[:-1] + grid_lines[1:]) / 2
    position = np.interp(values, centres, np.arange(len(centres)))
    cell = np.minimum(position.astype(int), len(centres) - 2)
    return cell, position - cell
