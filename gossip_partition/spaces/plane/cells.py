"""Cut a territory into small cells, where straight borders cannot meet the limits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ...arrays import Array
from ...demand.base import Demand, load_totals, loads_in
from ...demand.vector import AreaDemand
from ...feedback import Feedback
from ...geometry.cut import border_lines
from ...geometry.mosaic import faces_of
from ...geometry.territory import Territory
from ...gossip.plane.centres import centres
from ...gossip.plane.power_diagram import diagram, nearest_sites
from ...gossip.plane.solve import straightened
from ...gossip.plane.summary import Summariser
from ...model.cloud import Cloud
from ...model.limits import EQUAL
from ...model.objective import SQUARED
from ...model.problem import Problem, Solution
from ..areas.space import Areas

# More cells give smoother borders and closer loads, and take longer.
CELLS_EACH, FEWEST_EACH, FEWEST_CELLS, MOST_CELLS = 200, 40, 2000, 12_000
ROUNDINGS = 4  # steps that make the cells rounder than boxes
BY_AREA = 0.35  # of the cells: these lie evenly, and the others follow the demand and the loads


def in_cells(
    territory: Territory, demand: Demand, problem: Problem, rough: Solution, feedback: Feedback
) -> Solution:
    """Return connected regions of whole cells, from `rough` ones that miss the limits.

    Where the limits count spread demand alone, the borders are then straightened.
    """
    cells = _cells(territory, _middles(territory, demand, problem.count), feedback)
    if len(cells) < problem.count:
        return rough
    loads = tuple(loads_in(demand, cells).T) if demand.loads else ()
    silent = Feedback(is_cancelled=feedback.is_cancelled)
    areas = Areas(territory, cells, demand, loads, problem.fixed, 0, silent)
    ragged = areas.resettle(problem, rough, feedback.part(0, 0.7))
    if demand.loads or demand.discrete:
        return ragged
    straight, bounds = (
        straightened(territory, demand, problem, ragged, feedback.part(0.7, 1)),
        problem.bounds(load_totals(demand)),
    )
    return min(straight, ragged, key=lambda each: bounds.miss(each.demand, EQUAL))


def _middles(territory: Territory, demand: Demand, count: int) -> Array:
    """Return the point around which each cell lies. Few points of demand each get their own."""
    wanted = max(int(np.clip(CELLS_EACH * count, FEWEST_CELLS, MOST_CELLS)), FEWEST_EACH * count)
    clouds = [each.sample(10 * wanted) for each in (demand, *demand.loads)]
    if demand.discrete and len(clouds[0]) <= 2 * wanted:
        places = np.unique(clouds[0].xy.round(2) @ [1, 1j])
        if all(each.discrete for each in demand.loads):
            return np.column_stack([places.real, places.imag])
    ground = AreaDemand(np.array([territory.shape]), np.ones(1), territory).sample(10 * wanted)
    shares = [(1 - BY_AREA) / len(clouds)] * len(clouds) + [BY_AREA]
    mixed = [
        Cloud.whole(cloud.xy, share * cloud.weight / cloud.weight.sum())
        for cloud, share in zip([*clouds, ground], shares, strict=True)
    ]
    cloud = Cloud.joined(mixed)
    middles = Summariser(cloud)(wanted, by_weight=True).xy
    for _ in range(ROUNDINGS):
        owner = nearest_sites(cloud.xy, middles)
        middles = centres(SQUARED, replace(cloud, owner=owner), middles, 1)
    return middles


def _cells(territory: Territory, middles: Array, feedback: Feedback) -> Array:
    """Return the Voronoi cells of points of the plane, in one piece each, in the boundary's CRS."""
    edges = diagram(middles, np.zeros(len(middles)), territory.frame).inner
    feedback.check()
    rings = shapely.get_parts(territory.shape.boundary)
    faces, spots = faces_of(
        np.concatenate([rings, border_lines(territory, edges.start, edges.end)])
    )
    feedback.check()
    return shapely.multipolygons(faces[shapely.intersects_xy(territory.shape, *spots.T), None])
