"""How ground or whole areas change hands in a draft."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..arrays import Array
from ..demand.vector import AreaDemand
from ..feedback import Feedback
from ..geometry.polygons import EMPTY, areas_only, union, without_slivers
from ..model.cloud import Cloud
from ..model.effort import QUICK
from ..model.history import History
from ..model.solution import Solution
from ..model.task import Quota, Task
from ..planning.driver import solve_as_far_as_possible
from ..spaces.needs import Needs
from ..spaces.plane.space import Plane
from .draft import Draft, DraftRegions
from .setting import Setting

TOUCHING_GAPS_PER_STEP = 100  # regions touch if their gap is this many times less than a step
PROGRESS_BUILT = 0.4  # where the progress bar stands once a space is built, and is to be solved


def give_areas(setting: Setting, draft: Draft, areas: Array, region_ids: Array | int) -> Draft:
    """Give whole areas to other regions. Locked regions keep theirs."""
    regions = draft.regions
    labels = draft.labels.copy()
    labels[areas] = region_ids
    is_locked = regions.locked[draft.find_rows(draft.labels)]
    labels = np.where(is_locked, draft.labels, labels)
    has_moved = labels != draft.labels
    if setting.areas is None or not has_moved.any():
        return draft
    rows = draft.find_rows(np.union1d(labels[has_moved], draft.labels[has_moved]))
    shapes = setting.areas.shapes
    polygons = [_dissolve(shapes[labels == region_id]) for region_id in regions.ids[rows]]
    return redraw_regions(setting, replace(draft, labels=labels), rows, np.array(polygons, object))


def redraw_regions(setting: Setting, draft: Draft, rows: Array, polygons: Array) -> Draft:
    """Return a draft in which some regions have other polygons, with their totals."""
    draft = draft.with_changed_regions(rows, polygons=polygons, touched=True)
    return draft.with_changed_regions(rows, totals=setting.measure_regions(draft, rows))


def give_ground(setting: Setting, draft: Draft, grounds: dict[int, shapely.Geometry]) -> Draft:
    """Give each of some regions, by row, whatever unlocked regions hold of a piece of ground.

    A whole area goes with its middle. If nothing changes hands, `draft` itself is returned.
    """
    regions = draft.regions
    if setting.areas is not None:
        middles = shapely.STRtree(shapely.point_on_surface(setting.areas.shapes))
        labels = draft.labels.copy()
        for taker, ground in grounds.items():
            labels[middles.query(ground, predicate="intersects")] = regions.ids[taker]
        return give_areas(setting, draft, np.arange(len(labels)), labels)
    polygons = regions.polygons.copy()
    changed_rows = set()
    for taker, ground in grounds.items():
        givers = np.flatnonzero(shapely.intersects(polygons, ground) & ~regions.locked)
        givers = givers[givers != taker]
        pieces = areas_only(shapely.intersection(polygons[givers], ground))
        is_solid = setting.territory.is_solid(pieces)
        givers = givers[is_solid]
        if len(givers):
            remainders = areas_only(shapely.difference(polygons[givers], ground))
            polygons[givers] = [_dissolve(np.array([remainder])) for remainder in remainders]
            polygons[taker] = _dissolve(np.r_[pieces[is_solid], polygons[[taker]]])
            changed_rows |= {taker, *givers.tolist()}
    if not changed_rows:
        return draft
    rows = np.array(sorted(changed_rows), int)
    return redraw_regions(setting, draft, rows, polygons[rows])


def find_neighbourhood(setting: Setting, draft: Draft, rows: Array) -> Array:
    """Return those of these regions, and of their neighbours in the district, that are open.

    A region that touches no other has the nearest as its neighbour.
    """
    regions = draft.regions
    is_included = np.zeros(len(regions), bool)
    for row in rows:
        is_included[row] = True
        is_included[_find_neighbours(regions, row, setting.territory.step)] = True
    return np.flatnonzero(is_included & regions.is_open)


def draw_catchments(
    setting: Setting, draft: Draft, givers: Array, takers: Array, feedback: Feedback
) -> Array:
    """Share the ground of the `givers` among the depots of the `takers`, each place to its nearest.

    Both are rows of the draft's regions. Return a polygon for each taker.
    """
    regions = draft.regions
    ground = setting.territory.part(union(regions.polygons[givers]))
    sites = setting.territory.projection.forward(regions.points[takers])
    if len(takers) == 1:
        return np.array([ground.shape])
    if not setting.request.by_time:
        solution = Solution.drawn(
            regions.polygons[takers], sites, np.zeros(len(takers)), Cloud.empty(), History()
        )
        return Plane(ground, setting.source.whole).catchments(solution, feedback)
    task = Task(Quota(len(takers)), setting.objective, fixed=sites, effort=QUICK)
    # Demand is spread evenly, so that all the ground goes to a depot.
    demand = AreaDemand(np.array([ground.shape]), np.ones(1), ground)
    building = feedback.part(0, PROGRESS_BUILT)
    space = setting.metric.build_space(ground, demand, Needs.for_regions(task), building)
    return solve_as_far_as_possible(space, task, feedback.part(PROGRESS_BUILT, 1)).polygons


def _find_neighbours(regions: DraftRegions, row: int, step: float) -> Array:
    """Return the open regions of its district that touch a region, or else the nearest."""
    shape = regions.polygons[row]
    if shape.is_empty and not regions.has_depot[row]:
        return np.zeros(0, int)
    if shape.is_empty:
        shape = shapely.Point(regions.points[row])
    shapely.prepare(shape)
    is_eligible = regions.is_open & (regions.district == regions.district[row])
    is_eligible[row] = False
    others = np.flatnonzero(is_eligible & ~shapely.is_empty(regions.polygons))
    envelopes = shapely.envelope(regions.polygons[others])
    nearby = others[shapely.dwithin(shape.envelope, envelopes, step)]
    widest_gap = step / TOUCHING_GAPS_PER_STEP
    touching = nearby[shapely.dwithin(shape, regions.polygons[nearby], widest_gap)]
    if len(touching) or not len(others):
        return touching
    depot_distances = shapely.distance(shape, shapely.points(regions.points[others]))
    return others[[depot_distances.argmin()]]


def _dissolve(polygons: Array) -> shapely.MultiPolygon:
    polygons = polygons[~shapely.is_empty(polygons)]
    return without_slivers(union(polygons))[0] if len(polygons) else EMPTY
