"""Where a simulation starts: the default rectangle, and a random partition."""

from __future__ import annotations

import numpy as np
import shapely

from ..arrays import Array, reading_order
from ..demand.spreading import spread
from ..feedback import Feedback
from ..geometry.cut import cut
from ..geometry.projection import Projection
from ..geometry.territory import Territory
from ..gossip.plane.power_diagram import diagram, nearest_sites
from ..model.data import Crs, Geodesy
from .outlines import relabelled

RECTANGLE_M = (1600, 1000)
# Coordinates are true metres from the rectangle's corner, in the open sea at 0°N 0°E.
RECTANGLE_CRS = "+proj=tmerc +lat_0=0 +lon_0=0 +k=1 +x_0=0 +y_0=0 +datum=WGS84 +units=m"
CELLS_EACH = 6  # in a random region, on average


def rectangle(geodesy: Geodesy, crs: Crs | None) -> Territory:
    """Return the synthetic territory of the paper's experiment."""
    name, own = "synthetic rectangle", geodesy.crs(RECTANGLE_CRS)
    shape = shapely.MultiPolygon([shapely.box(0, 0, *RECTANGLE_M)])
    return Territory(shape, name, Projection(shape, name, own, geodesy, crs or own))


def random_regions(
    territory: Territory, count: int, rng: np.random.Generator, feedback: Feedback
) -> Array:
    """Return `count` ragged regions of unequal size, in the boundary's CRS and ordered by place.

    Each is a clump of the cells around random points, grown from one of them at random.
    """
    cells = CELLS_EACH * count
    ground = spread(np.array([territory.flat]), np.ones(1), np.array([200.0 * cells]))
    sites = ground.xy[rng.choice(len(ground), cells, replace=False, p=ground.weight)]
    sites = territory.nearest(sites + rng.normal(0, 1e-5 * territory.size, sites.shape))
    sites[:count] = sites[reading_order(sites[:count])]
    table = diagram(sites, np.zeros(cells), territory.frame)
    links = np.vstack([table.pairs(), table.pairs()[:, ::-1]])
    owner = np.where(np.arange(cells) < count, np.arange(cells), -1)
    while len(frontier := links[(owner[links[:, 0]] >= 0) & (owner[links[:, 1]] < 0)]):
        feedback.check()
        held, free = frontier[rng.integers(len(frontier))]
        owner[free] = owner[held]

    def region_at(xy: Array) -> Array:
        return owner[nearest_sites(xy, sites, np.zeros(cells))]

    borders = relabelled(table, owner, count).inner
    return cut(territory, (borders.start, borders.end), region_at, count, feedback)
