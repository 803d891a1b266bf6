"""Draw each region around the points of demand that it has been given."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Array, squared_norm
from ...feedback import Feedback
from ...geometry.cut import STRAY_OF_TERRITORY, cut
from ...geometry.territory import Territory
from ...gossip.plane.power_diagram import diagram, frame_with, nearest_sites

CLEARANCE = 6 * STRAY_OF_TERRITORY  # of the territory's size: drawing may shift a border that far


def draw_around_points(
    territory: Territory,
    xy: Array,
    labels: Array,
    sites: Array,
    prices: Array | None,
    feedback: Feedback,
) -> Array:
    """Return regions that hold the points that have their labels.

    They are the power diagram of the sites. A point that this misplaces, or nearly does, takes
    along the ground that is nearer to it than to any other. With no `prices`, every point does.
    """
    frame = frame_with(territory.frame, sites)
    if prices is None:
        takes_ground = np.ones(len(xy), bool)
        borders = []
    else:
        takes_ground = _is_misplaced(xy, labels, sites, prices, CLEARANCE * territory.size)
        borders = [diagram(sites, prices, frame).inner]
    if takes_ground.any():
        cells = diagram(xy, np.zeros(len(xy)), frame).inner
        sides = np.where(takes_ground, labels, -1)[cells.sides]
        borders.append(cells.take(sides[:, 0] != sides[:, 1]))
    tree = cKDTree(xy)

    def region_at(places: Array) -> Array:
        _, point = tree.query(places)
        return np.where(takes_ground[point], labels[point], nearest_sites(places, sites, prices))

    starts = np.vstack([edges.start for edges in borders])
    ends = np.vstack([edges.end for edges in borders])
    return cut(territory, (starts, ends), region_at, len(sites), feedback)


def _is_misplaced(xy: Array, labels: Array, sites: Array, prices: Array, clearance: float) -> Array:
    """Tell which points the power diagram puts in another region, or too near to a border."""
    first, second = nearest_sites(xy, sites, prices, 2).T
    lead = squared_norm(xy - sites[second]) - squared_norm(xy - sites[first])
    lead += prices[second] - prices[first]
    least_lead = clearance * np.hypot(*(sites[first] - sites[second]).T)
    return (first != labels) | (lead < least_lead)
