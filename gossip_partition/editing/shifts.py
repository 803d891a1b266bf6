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
from .draft import Draft
from .setting import Setting


def relabelled(setting: Setting, draft: Draft, areas: Array, ids: Array | int) -> Draft:
    """Give whole areas to other regions. Locked regions keep theirs."""
    labels, regions = draft.labels.copy(), draft.regions
    labels[areas] = ids
    labels = np.where(regions.locked[draft.rows(draft.labels)], draft.labels, labels)
    moved = labels != draft.labels
    if setting.areas is None or not moved.any():
        return draft
    rows, shapes = draft.rows(np.union1d(labels[moved], draft.labels[moved])), setting.areas.shapes
    polygons = [_joined(shapes[labels == key]) for key in regions.ids[rows]]
    return redrawn(setting, replace(draft, labels=labels), rows, np.array(polygons, object))


def redrawn(setting: Setting, draft: Draft, rows: Array, polygons: Array) -> Draft:
    """Return a draft in which some regions have other polygons, with their totals."""
    draft = replace(draft, regions=draft.regions.changed(rows, polygons=polygons, touched=True))
    return replace(draft, regions=draft.regions.changed(rows, held=setting.held(draft, rows)))


def handed(setting: Setting, draft: Draft, grounds: dict[int, shapely.Geometry]) -> Draft:
    """Give each of some regions, by row, whatever others hold of a piece of ground."""
    regions, territory = draft.regions, setting.territory
    if setting.areas is not None:
        spots, labels = (
            shapely.STRtree(shapely.point_on_surface(setting.areas.shapes)),
            draft.labels.copy(),
        )
        for row, ground in grounds.items():
            labels[spots.query(ground, predicate="intersects")] = regions.ids[row]
        return relabelled(setting, draft, np.arange(len(labels)), labels)
    polygons, changed = regions.polygons.copy(), set()
    for row, ground in grounds.items():
        givers = np.flatnonzero(shapely.intersects(polygons, ground) & ~regions.locked)
        givers = givers[givers != row]
        pieces = areas_only(shapely.intersection(polygons[givers], ground))
        givers, pieces = (each[territory.is_solid(pieces)] for each in (givers, pieces))
        if len(givers):
            rests = areas_only(shapely.difference(polygons[givers], ground))
            polygons[givers] = [_joined(rest) for rest in rests[:, None]]
            polygons[row] = _joined(np.r_[pieces, polygons[[row]]])
            changed |= {row, *givers.tolist()}
    rows = np.array(sorted(changed), int)
    return redrawn(setting, draft, rows, polygons[rows]) if changed else draft


def neighbourhood(setting: Setting, draft: Draft, rows: Array) -> Array:
    """Return these regions and their neighbours in the same district, less those that are locked.

    A region that touches no other has the nearest as its neighbour.
    """
    regions, near = draft.regions, np.zeros(len(draft.regions.ids), bool)
    for row in rows:
        others = ~regions.locked & (regions.district == regions.district[row])
        others[row], own = False, regions.polygons[row]
        own = shapely.Point(regions.points[row]) if own.is_empty else own
        shapely.prepare(own)
        others = np.flatnonzero(others & ~shapely.is_empty(regions.polygons))
        close = shapely.dwithin(
            own.envelope, shapely.envelope(regions.polygons[others]), setting.territory.step
        )
        close[close] = shapely.dwithin(
            own, regions.polygons[others[close]], setting.territory.step / 100
        )
        if len(others) and not close.any():
            close[shapely.distance(own, shapely.points(regions.points[others])).argmin()] = True
        near[others[close]] = near[row] = True
    return np.flatnonzero(near & ~regions.locked)


def catchments(
    setting: Setting, draft: Draft, ground: Array, rows: Array, feedback: Feedback
) -> Array:
    """Share the regions `ground` among the depots of these `rows`, each place to its nearest."""
    territory, points = setting.territory, draft.regions.points[rows]
    part, sites = (
        territory.part(union(draft.regions.polygons[ground])),
        territory.projection.forward(points),
    )
    if len(rows) == 1:
        return np.array([part.shape])
    held = Solution.drawn(
        draft.regions.polygons[rows], sites, np.zeros(len(rows)), Cloud.empty(), History()
    )
    if not setting.request.by_time:
        return Plane(part, setting.source.whole).catchments(held, feedback)
    task = Task(Quota(len(rows)), setting.objective, fixed=sites, effort=QUICK)
    demand = AreaDemand(np.array([part.shape]), np.ones(1), part)  # all ground must go to a depot
    space = setting.metric.build_space(part, demand, Needs.for_regions(task), feedback)
    return solve_as_far_as_possible(space, task, feedback).polygons


def _joined(polygons: Array) -> shapely.MultiPolygon:
    polygons = polygons[~shapely.is_empty(polygons)]
    return without_slivers(union(polygons))[0] if len(polygons) else EMPTY
