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
from .outlines import merge_regions

RECTANGLE_M = (1600, 1000)
# Coordinates are true metres from the rectangle's corner, in the open sea at 0°N 0°E.
RECTANGLE_CRS = "+proj=tmerc +lat_0=0 +lon_0=0 +k=1 +x_0=0 +y_0=0 +datum=WGS84 +units=m"
CELLS_PER_REGION = 6  # on average: more make the random regions more ragged
POINTS_PER_CELL = 200.0  # from which the cells' sites are drawn: more are more evenly random
JITTER = 1e-5  # of the territory's size, to move the sites off their lattice
UNCLAIMED = -1


def make_rectangle(geodesy: Geodesy, working_crs: Crs | None) -> Territory:
    """Return the synthetic territory of the paper's experiment."""
    name = "synthetic rectangle"
    crs = geodesy.crs(RECTANGLE_CRS)
    shape = shapely.MultiPolygon([shapely.box(0, 0, *RECTANGLE_M)])
    return Territory(shape, name, Projection(shape, name, crs, geodesy, working_crs or crs))


def draw_random_regions(
    territory: Territory, count: int, rng: np.random.Generator, feedback: Feedback
) -> Array:
    """Return `count` ragged regions of unequal size, in the boundary's CRS and ordered by place.

    Each is a clump of the Voronoi cells of random sites, grown from one of them at random.
    """
    cell_count = CELLS_PER_REGION * count
    sites = _draw_sites(territory, cell_count, rng)
    sites[:count] = sites[reading_order(sites[:count])]
    no_prices = np.zeros(cell_count)
    cells = diagram(sites, no_prices, territory.frame)
    region_of_cell = _grow_regions(cells.pairs(), cell_count, count, rng, feedback)

    def region_at(xy: Array) -> Array:
        return region_of_cell[nearest_sites(xy, sites, no_prices)]

    borders = merge_regions(cells, region_of_cell, count).inner
    return cut(territory, (borders.start, borders.end), region_at, count, feedback)


def _draw_sites(territory: Territory, count: int, rng: np.random.Generator) -> Array:
    """Return (count, 2) points drawn evenly from the territory."""
    ground = spread(np.array([territory.flat]), np.ones(1), np.array([POINTS_PER_CELL * count]))
    sites = ground.xy[rng.choice(len(ground), count, replace=False, p=ground.weight)]
    return territory.nearest(sites + rng.normal(0, JITTER * territory.size, sites.shape))


def _grow_regions(
    pairs: Array, cell_count: int, region_count: int, rng: np.random.Generator, feedback: Feedback
) -> Array:
    """Return each cell's region. Region r starts as cell r, and claims adjacent cells at random."""
    links = np.vstack([pairs, pairs[:, ::-1]])
    region_of_cell = np.full(cell_count, UNCLAIMED)
    region_of_cell[:region_count] = np.arange(region_count)
    while True:
        is_claimed = region_of_cell != UNCLAIMED
        frontier = links[is_claimed[links[:, 0]] & ~is_claimed[links[:, 1]]]
        if not len(frontier):
            return region_of_cell
        feedback.check()
        claimed_cell, free_cell = frontier[rng.integers(len(frontier))]
        region_of_cell[free_cell] = region_of_cell[claimed_cell]
