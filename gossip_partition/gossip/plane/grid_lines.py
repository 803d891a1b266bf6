"""Where to put the lines of a grid of demand, so that it follows the regions and not the extent."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...model.cloud import Cloud

# The most cells in a grid. More follow the demand better, and each takes 40 bytes.
CELLS_EACH = 4000  # for each site,
FEW_CELLS = 1_000_000  # but at least so many,
MANY_CELLS = 5_000_000  # and at most so many
GROWTH = 0.2  # of the local spacing, for each metre from a site: more leaves fewer lines at sea
QUANTILES = 100  # of the demand along an axis, where lines follow that too


class GradedAxis(NamedTuple):
    """An axis with a measure along it, in which the grid's lines are evenly spread."""

    places: Array  # (k,) ascending, in metres
    measure: Array  # (k,) up to each place; it grows by about one from a site to the next

    def spread_lines(self, cells: float) -> Array:
        """Return grid lines, with so many cells to each unit of the measure."""
        lines = max(int(self.measure[-1] * cells), 3)
        even_steps = np.linspace(0, self.measure[-1], lines)
        return np.unique(np.interp(even_steps, self.measure, self.places))


def choose_grid_lines(
    frame: Array, sites: Array, spacing: Array, cells: float, demand: Cloud | None = None
) -> tuple[Array, Array]:
    """Return the x and y of lines across `frame`, with `cells` cells in each site's `spacing`.

    Lines crowd where regions are small and thin out over the sea. With `demand`, as many again
    crowd where that is dense.
    """
    axes = []
    for dimension, (low, high) in enumerate(frame.reshape(2, 2).T):
        axis = _grade_by_sites(sites[:, dimension], spacing, low, high)
        if demand is not None:
            axis = _grade_by_demand(axis, demand.xy[:, dimension], demand.weight)
        axes.append(axis)
    x_axis, y_axis = axes
    most_cells = np.clip(CELLS_EACH * len(sites), FEW_CELLS, MANY_CELLS)
    cells = min(cells, (most_cells / (x_axis.measure[-1] * y_axis.measure[-1])) ** 0.5)
    return x_axis.spread_lines(cells), y_axis.spread_lines(cells)


def _grade_by_sites(sites: Array, spacing: Array, low: float, high: float) -> GradedAxis:
    """Return the axis from `low` to `high`, measured in the local spacing of the (N,) sites."""
    sites = np.clip(sites, low, high)
    spacing = np.minimum(spacing, (high - low) / 2)

    # The places are the sites, the ends, and doubling distances to either side of each site.
    doublings = np.arange(-1, np.log2((high - low) / spacing.min()) + 1)
    distances = spacing[:, None] * 2.0**doublings
    around_sites = sites[:, None] + np.c_[distances, -distances]
    places = np.clip(np.r_[sites, low, high, around_sites.ravel()], low, high)
    places, place_index = np.unique(places, return_inverse=True)

    # The local spacing is the least of any site's, once grown by its distance: a lower envelope,
    # found by one pass in each direction.
    local_spacing = np.full(len(places), np.inf)
    np.minimum.at(local_spacing, place_index[: len(sites)], spacing)
    growth = GROWTH * places
    local_spacing = np.minimum.accumulate(local_spacing - growth) + growth
    local_spacing = np.minimum.accumulate((local_spacing + growth)[::-1])[::-1] - growth

    lengths = np.diff(places) * 2 / (local_spacing[1:] + local_spacing[:-1])
    return GradedAxis(places, measure=np.r_[0, np.cumsum(lengths)])


def _grade_by_demand(axis: GradedAxis, positions: Array, weight: Array) -> GradedAxis:
    """Return the axis with as much measure again, spread like the demand at these positions."""
    order = np.argsort(positions)
    running_demand = np.cumsum(weight[order])
    quantile_demand = np.linspace(0, 0.999, QUANTILES) * running_demand[-1]
    quantiles = positions[order[running_demand.searchsorted(quantile_demand)]]
    places = np.unique(np.r_[axis.places, quantiles])
    by_sites = np.interp(places, axis.places, axis.measure)
    by_demand = np.interp(places, quantiles, np.linspace(0, axis.measure[-1], QUANTILES))
    return GradedAxis(places, measure=by_sites + by_demand)
