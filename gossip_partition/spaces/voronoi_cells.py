"""Small Voronoi cells over a territory, more of them where there is more demand."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..demand.base import Demand
from ..demand.vector import AreaDemand
from ..geometry.cut import border_lines
from ..geometry.territory import Territory
from ..gossip.plane.centres import centres
from ..gossip.plane.power_diagram import diagram, nearest_sites
from ..gossip.plane.summary import Summariser
from ..model.cloud import Cloud
from ..model.objective import SQUARED

# More cells give smoother borders and closer loads, and take longer.
CELLS_EACH = 200  # for each region,
FEWEST_CELLS = 2000  # but in all at least
MOST_CELLS = 12_000  # and at most,
FEWEST_EACH = 40  # unless that leaves each region fewer than this
ROUNDINGS = 4  # steps of Lloyd's, which make the cells rounder than boxes
BY_AREA = 0.35  # of the cells: these lie evenly, and the others follow the demand and the loads


def count_cells(regions: int) -> int:
    """Return about how many cells so many regions should be made of."""
    usual = int(np.clip(CELLS_EACH * regions, FEWEST_CELLS, MOST_CELLS))
    return max(usual, FEWEST_EACH * regions)


def draw_cell_borders(territory: Territory, demand: Demand, wanted: int, depots: Array) -> Array:
    """Return the lines between about so many Voronoi cells, in the boundary's CRS.

    Each of some `depots` in the territory has a cell to itself.
    """
    middles = _place_cells(territory, demand, wanted)
    middles = _drop_repeats(np.vstack([middles, depots[territory.distances(depots) == 0]]))
    edges = diagram(middles, np.zeros(len(middles)), territory.frame).inner
    return border_lines(territory, edges.start, edges.end)


def _place_cells(territory: Territory, demand: Demand, wanted: int) -> Array:
    """Return the point around which each cell lies. Few points of demand each get their own."""
    layers = (demand, *demand.loads)
    clouds = [layer.sample(10 * wanted) for layer in layers]
    if all(layer.discrete for layer in layers) and len(clouds[0]) <= 2 * wanted:
        return clouds[0].xy
    ground = AreaDemand(np.array([territory.shape]), np.ones(1), territory).sample(10 * wanted)
    mixture = Cloud.joined(
        [_weigh_as(cloud, (1 - BY_AREA) / len(clouds)) for cloud in clouds]
        + [_weigh_as(ground, BY_AREA)]
    )
    middles = Summariser(mixture)(wanted, by_weight=True).xy
    for _ in range(ROUNDINGS):
        owner = nearest_sites(mixture.xy, middles)
        middles = centres(SQUARED, replace(mixture, owner=owner), middles, 1)
    return middles


def _drop_repeats(xy: Array) -> Array:
    """Return the distinct points, to the centimetre."""
    places = np.unique(xy.round(2) @ [1, 1j])
    return np.column_stack([places.real, places.imag])


def _weigh_as(cloud: Cloud, total: float) -> Cloud:
    return Cloud.whole(cloud.xy, total * cloud.weight / cloud.weight.sum())
