"""Cut a territory into small cells, which then go to regions as whole areas do."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ...arrays import Array
from ...demand.base import Demand, loads_in
from ...demand.vector import AreaDemand
from ...feedback import Feedback
from ...geometry.cut import border_lines
from ...geometry.mosaic import faces_of
from ...geometry.territory import Territory
from ...gossip.plane.centres import centres
from ...gossip.plane.power_diagram import diagram, nearest_sites
from ...gossip.plane.summary import Summariser
from ...model.cloud import Cloud
from ...model.objective import SQUARED
from ...model.task import Task
from ..plane.space import Plane
from .space import Areas

# More cells give smoother borders and closer loads, and take longer.
CELLS_EACH = 200  # for each region,
FEWEST_CELLS = 2000  # but in all at least
MOST_CELLS = 12_000  # and at most,
FEWEST_EACH = 40  # unless that leaves each region fewer than this
ROUNDINGS = 4  # steps of Lloyd's, which make the cells rounder than boxes
BY_AREA = 0.35  # of the cells: these lie evenly, and the others follow the demand and the loads


class Cells(Areas):
    """Small areas of our own making."""

    are_cells = True


def cut_into_cells(plane: Plane, task: Task, feedback: Feedback) -> Cells | None:
    """Return the plane as small whole areas, unless there would be fewer than regions."""
    territory, demand = plane.territory, plane.demand
    cells = _draw_cells(territory, _place_cells(territory, demand, task.count), feedback)
    if len(cells) < task.count:
        return None
    loads = tuple(loads_in(demand, cells).T) if demand.loads else ()
    silent = Feedback(is_cancelled=feedback.is_cancelled)
    return Cells(territory, cells, demand, loads, task.fixed, 0, silent)


def _place_cells(territory: Territory, demand: Demand, count: int) -> Array:
    """Return the point around which each cell lies. Few points of demand each get their own."""
    wanted = max(int(np.clip(CELLS_EACH * count, FEWEST_CELLS, MOST_CELLS)), FEWEST_EACH * count)
    layers = (demand, *demand.loads)
    clouds = [layer.sample(10 * wanted) for layer in layers]
    if all(layer.discrete for layer in layers) and len(clouds[0]) <= 2 * wanted:
        places = np.unique(clouds[0].xy.round(2) @ [1, 1j])
        return np.column_stack([places.real, places.imag])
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


def _weigh_as(cloud: Cloud, total: float) -> Cloud:
    return Cloud.whole(cloud.xy, total * cloud.weight / cloud.weight.sum())


def _draw_cells(territory: Territory, middles: Array, feedback: Feedback) -> Array:
    """Return the Voronoi cells of points of the plane, in one piece each, in the boundary's CRS."""
    edges = diagram(middles, np.zeros(len(middles)), territory.frame).inner
    feedback.check()
    coast = shapely.get_parts(territory.shape.boundary)
    borders = border_lines(territory, edges.start, edges.end)
    faces, inner_points = faces_of(np.concatenate([coast, borders]))
    feedback.check()
    on_land = shapely.intersects_xy(territory.shape, *inner_points.T)
    return shapely.multipolygons(faces[on_land, None])
