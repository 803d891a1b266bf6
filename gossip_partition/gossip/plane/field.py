"""Demand on a grid of the plane, integrated along edges by Green's theorem."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, squared_norm, sums_by
from ...geometry.walk import walk
from ...model.cloud import Cloud

# The most cells in a grid: so many for each site, within these bounds. A cell takes 40 bytes.
CELLS_EACH, FEW_CELLS, MANY_CELLS = 4000, 1_000_000, 5_000_000
GROWTH = 0.2  # of the scale that the grid resolves, for each metre from a site


class Field:
    """Demand that is even within each cell of a rectilinear grid, and zero outside it.

    The *moments* of an area are its demand, the demand times x and times y, and the demand times
    x² + y², measured from `origin`. Each is the integral, up the area's outline, of that
    quantity's running sum along the grid's rows. So an edge costs one step for each cell that it
    crosses, and an area smaller than a cell is still exact.
    """

    def __init__(self, xs: Array, ys: Array, demand: Array) -> None:
        """`demand` is (rows, columns), between the ascending grid lines `ys` and `xs`."""
        self.origin = np.array([xs[len(xs) // 2], ys[len(ys) // 2]])
        self.lines = xs, ys
        self._xs, self._ys = xs - self.origin[0], ys - self.origin[1]
        left, right = self._xs[:-1], self._xs[1:]
        # For each cell, and one more beyond each end of its row: the density, and the sums of
        # demand times 1, x and x² over the cells to its left.
        cells = np.zeros((4, len(ys) - 1, len(xs) + 1))
        density, width = cells[0, :, 1:-1], right - left
        np.multiply(demand, 1 / np.diff(ys)[:, None], out=density)
        density /= width
        means = (1, (left + right) / 2, (left * left + left * right + right * right) / 3)
        for running, mean in zip(cells[1:, :, 2:], means, strict=True):
            np.cumsum(np.multiply(density, width * mean, out=running), axis=1, out=running)
        self._cells = cells.reshape(4, -1)
        self._left = np.r_[0.0, left, 0.0]

    @classmethod
    def of(cls, cloud: Cloud, xs: Array, ys: Array) -> Field:
        """Share each point among its four nearest cells, which keeps demand and centroid."""
        (column, east), (row, north) = (
            _between_centres(cloud.xy[:, 0], xs),
            _between_centres(cloud.xy[:, 1], ys),
        )
        rows, columns = len(ys) - 1, len(xs) - 1
        corners = row * columns + column + np.array([[0], [1], [columns], [columns + 1]])
        shares = (np.array([1 - north, north]) * cloud.weight)[:, None] * [1 - east, east]
        demand = np.bincount(corners.ravel(), shares.ravel(), rows * columns)
        return cls(xs, ys, demand.reshape(rows, columns))

    def integrate(self, start: Array, end: Array) -> Array:
        """Return what each edge adds to the moments of the area on its left, (m, 4)."""
        steps = walk(start - self.origin, end - self.origin, self._xs, self._ys)
        column = steps.column + 1
        density, mass, first, second = self._cells.take(steps.row * len(self._left) + column, 1)
        left = self._left[column]
        run, climb = steps.x1 - steps.x0, steps.y1 - steps.y0
        means = np.zeros((4, len(run)))
        for node in (0.5 - 12**-0.5, 0.5 + 12**-0.5):  # Gauss's two points are exact for cubics
            x, y = steps.x0 + node * run, steps.y0 + node * climb
            part = density * (x - left)
            behind, both = mass + part, x + left
            means[0] += behind
            means[1] += first + part * both / 2
            means[2] += behind * y
            means[3] += second + part * (x * both + left * left) / 3 + behind * y * y
        return sums_by(steps.edge, (means * (steps.rise / 2)).T, len(start))

    def along(self, start: Array, end: Array) -> tuple[Array, Array]:
        """Return the integral of the density along each edge, and the point where it balances."""
        steps = walk(start - self.origin, end - self.origin, self._xs, self._ys)
        density = self._cells[0, steps.row * len(self._left) + steps.column + 1]
        demand = density * np.hypot(steps.x1 - steps.x0, steps.rise)
        terms = np.array([np.ones(len(demand)), steps.x0 + steps.x1, steps.y0 + steps.y1]) * demand
        sums = sums_by(steps.edge, terms.T, len(start))
        middle = self.origin + sums[:, 1:] / np.maximum(2 * sums[:, :1], 1e-300)
        return sums[:, 0], np.where(sums[:, :1] > 0, middle, (start + end) / 2)

    def moments_of(self, cloud: Cloud, count: int) -> Array:
        """Return the moments of each owner's points, (count, 4)."""
        xy = cloud.xy - self.origin
        terms = np.array([np.ones(len(xy)), *xy.T, squared_norm(xy)]) * cloud.weight
        return sums_by(cloud.owner, terms.T, count)

    def centroids(self, moments: Array) -> Array:
        return self.origin + moments[:, 1:3] / moments[:, :1]

    def costs(self, moments: Array, sites: Array) -> Array:
        """Return each area's demand times its mean squared distance to its site."""
        sites = sites - self.origin
        cross = (moments[:, 1:3] * sites).sum(axis=1)
        return moments[:, 3] - 2 * cross + moments[:, 0] * squared_norm(sites)


def choose_grid_lines(
    frame: Array, sites: Array, spacing: Array, cells: float, demand: Cloud | None = None
) -> tuple[Array, Array]:
    """Return grid lines across `frame` that put `cells` cells in the `spacing` around each site.

    Lines crowd where regions are small and thin out over the sea, so the grid follows the
    regions, not the extent. With `demand`, as many again follow that demand.
    """
    axes = []
    for axis, (low, high) in enumerate(frame.reshape(2, 2).T):
        centres = np.clip(sites[:, axis], low, high)
        breaks, scale = _graded(centres, np.minimum(spacing, (high - low) / 2), low, high)
        ahead = np.r_[0, np.cumsum(np.diff(breaks) * 2 / (scale[1:] + scale[:-1]))]
        if demand is not None:
            order = np.argsort(demand.xy[:, axis])
            place, running = demand.xy[order, axis], np.cumsum(demand.weight[order])
            marks = place[running.searchsorted(np.linspace(0, 0.999, 100) * running[-1])]
            finer = np.unique(np.r_[breaks, marks])
            behind = np.interp(finer, marks, np.linspace(0, ahead[-1], 100))
            breaks, ahead = finer, np.interp(finer, breaks, ahead) + behind
        axes.append((ahead, breaks))
    most = np.clip(CELLS_EACH * len(sites), FEW_CELLS, MANY_CELLS)
    cells = min(cells, (most / (axes[0][0][-1] * axes[1][0][-1])) ** 0.5)
    xs, ys = (
        np.unique(
            np.interp(np.linspace(0, ahead[-1], max(int(ahead[-1] * cells), 3)), ahead, breaks)
        )
        for ahead, breaks in axes
    )
    return xs, ys


def _graded(centres: Array, spacing: Array, low: float, high: float) -> tuple[Array, Array]:
    """Return places on an axis, and at each the least spacing once grown by its distance away."""
    away = spacing[:, None] * 2.0 ** np.arange(-1, np.log2((high - low) / spacing.min()) + 1)
    places = np.r_[centres, low, high, (centres[:, None] + np.c_[away, -away]).ravel()]
    breaks, index = np.unique(np.clip(places, low, high), return_inverse=True)
    scale = np.full(len(breaks), np.inf)
    np.minimum.at(scale, index[: len(centres)], spacing)
    growth = GROWTH * breaks
    scale = np.minimum.accumulate(scale - growth) + growth
    return breaks, np.minimum.accumulate((scale + growth)[::-1])[::-1] - growth


def _between_centres(values: Array, lines: Array) -> tuple[Array, Array]:
    """Return the cell whose centre is before each value, and the share of the way to the next."""
    centres = (lines[:-1] + lines[1:]) / 2
    place = np.interp(values, centres, np.arange(len(centres)))
    before = np.minimum(place.astype(int), len(centres) - 2)
    return before, place - before
