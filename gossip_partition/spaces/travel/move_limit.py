"""Redraw regions by travel time, moving no more than a given demand out of its own.

Demand leaves home only where that saves it more than a toll. For given depots, no other choice
gains more for the demand moved.
"""

from __future__ import annotations

from typing import cast

import numpy as np
import shapely
from scipy import ndimage

from ...arrays import Array
from ...demand.base import Demand
from ...errors import InputError
from ...feedback import Feedback
from ...geometry.cut import cut
from ...geometry.polygons import areas_only
from ...gossip.plane.coast import lines_of, regions_at, table_of
from ...model.problem import Problem, Solution, Start
from .outlines import Pins, drawing, tidied
from .routes import Routes

MAX_DRAWINGS = 6  # each with fewer movers, until the polygons keep the limit; the last has none


def within_move_limit(
    routes: Routes,
    demand: Demand,
    problem: Problem,
    found: Solution,
    owner: Array,
    feedback: Feedback,
) -> Array:
    """Return the regions' polygons. Each client's `owner` is its quickest `found` depot."""
    surface, count, budget = routes.surface, problem.count, cast(float, problem.limits.moved)
    grid, old = surface.grid, cast(Start, problem.start).polygons
    territory, cells, points = grid.territory, len(grid.land), surface.clients.points.xy
    gain, wanted = _gains(routes, problem, found.depots, old)
    order = np.flatnonzero(gain > 0)[np.argsort(-gain[gain > 0], kind="stable")]
    labels, pins = tidied(surface, owner, found.sites, np.inf)
    quickest, table = drawing(surface, labels[:cells], pins), table_of(territory, old)
    cell = np.r_[:cells, grid.cell_at(grid.from_plane(points))]

    def polygons_with(movers: Array) -> Array:
        moves = np.isin(np.arange(len(gain)), movers)
        # Ground that is where it should be may go along, which leaves no sliver of the old border.
        beside = ndimage.maximum_filter(moves[:cells].reshape(grid.shape), 3).ravel()
        moves = (moves | (beside[cell] & (gain <= 0))).astype(int)
        moving = drawing(surface, moves[:cells], Pins(points, moves[cells:]))

        def region_at(xy: Array) -> Array:
            home = regions_at(table, xy)
            return np.where(
                (moving.region_at(xy) > 0) | (home >= count), quickest.region_at(xy), home
            )

        start, end = map(
            np.concatenate,
            zip(lines_of(territory, table), quickest.borders, moving.borders, strict=True),
        )
        return cut(territory, (start, end), region_at, count, feedback)

    allowed = budget - demand.sums(old)[count:].sum()
    for attempt in range(MAX_DRAWINGS):
        polygons = polygons_with(
            order[np.cumsum(wanted[order]) <= allowed * (attempt < MAX_DRAWINGS - 1)]
        )
        moved = (
            demand.total
            - demand.sums(areas_only(shapely.intersection(old[:count], polygons))).sum()
        )
        if moved <= budget * (1 + 1e-9):
            return polygons
        allowed -= 1.2 * 2**attempt * (moved - budget) + 1e-3 * budget
    raise InputError("The dropped regions hold all the demand that may move: raise that limit.")


def _gains(routes: Routes, problem: Problem, depots: Array, old: Array) -> tuple[Array, Array]:
    """Return what each client saves at its quickest depot, and the demand that would move."""
    shares, size = routes.surface.shares(np.zeros(0), old), len(routes.surface.clients.node)
    client, region, demand = (values[shares.region < problem.count] for values in shares)
    own, (owner, least) = routes.minutes(depots, client, region), routes.quickest(depots, client)
    saving = problem.objective.f(np.nan_to_num(own, nan=1e9)) - problem.objective.f(least)
    better, gain = (owner != region) & (saving > 0), np.zeros(size)
    np.maximum.at(gain, client[better], saving[better])
    return gain, np.bincount(client[better], demand[better], size)
