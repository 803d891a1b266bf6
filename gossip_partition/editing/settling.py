"""Let gossip mend the neighbourhood of the edits, and leave the rest alone."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.polygons import EMPTY, areas_only, union
from ..model.effort import QUICK
from ..model.limits import Bounds
from ..model.problem import Start
from ..model.task import Quota, Task
from ..planning.driver import solve_as_far_as_possible
from ..planning.parts import solve_parts
from ..spaces.needs import Needs
from .draft import Draft
from .setting import Setting
from .shifts import PROGRESS_BUILT, find_neighbourhood, give_areas, redraw_regions

LEAST_LEFT = 1e-3  # of its target: what gossip may give a region that was filled by hand


def settle_edits(setting: Setting, draft: Draft, feedback: Feedback) -> Draft:
    """Return the draft after gossip among the regions that were edited, and their neighbours.

    What was given by hand stays given, and a depot that was dragged stays where it is.
    """
    regions = draft.regions
    rows = find_neighbourhood(setting, draft, np.flatnonzero(regions.touched))
    if len(rows) < 2:
        raise InputError(
            "There is nothing to settle: make an edit among regions that are not locked."
        )
    district = regions.district[rows]
    parts = [rows[district == number] for number in np.unique(district)]
    parts = [part for part in parts if len(part) > 1 and regions.totals[part].sum(axis=0).all()]

    def settle_part(part: Array, feedback: Feedback) -> None:
        nonlocal draft
        draft = _settle_regions(setting, draft, part, feedback)

    solve_parts(parts, settle_part, [len(part) for part in parts], feedback)
    return replace(draft, regions=draft.regions.changed(slice(None), touched=False))


def _settle_regions(setting: Setting, draft: Draft, rows: Array, feedback: Feedback) -> Draft:
    regions = draft.regions
    is_fixed = regions.fixed[rows] | _has_chosen_sites(setting)
    rows = np.r_[rows[is_fixed], rows[~is_fixed]]
    sites = setting.territory.projection.forward(regions.points[rows])
    report = setting.report_limits(draft)
    limits = replace(report.limits, capacity=setting.depots.capacity_of(regions.stored[rows]))
    task = Task(
        Quota(len(rows), limits, allotted=report.bounds.take(rows)),
        setting.objective,
        fixed=sites[: is_fixed.sum()],
        start=Start(sites, regions.polygons[rows]),
        connected=setting.request.connected,
        effort=QUICK,
    )
    if setting.areas is None:
        draft, sites = _share_ground(setting, draft, rows, task, feedback)
    else:
        draft, sites = _share_areas(setting, draft, rows, setting.areas.shapes, task, feedback)
    points = setting.territory.placed(sites[task.free])
    return replace(draft, regions=draft.regions.changed(rows[task.free], points=points))


def _has_chosen_sites(setting: Setting) -> bool:
    """Tell whether the depots were chosen on a table, so that they are not gossip's to move."""
    settings = setting.stored.settings
    is_for_coverage = settings.get("target") or settings.get("objective") == "coverage"
    return bool(settings.get("candidates") or is_for_coverage)


def _share_areas(
    setting: Setting, draft: Draft, rows: Array, shapes: Array, task: Task, feedback: Feedback
) -> tuple[Draft, Array]:
    """Return the draft and the depots after gossip has shared the areas that are not pinned."""
    ids = draft.regions.ids[rows]
    polygons = draft.regions.polygons[rows]
    areas = np.flatnonzero(np.isin(draft.labels, ids))
    pinned = np.flatnonzero(np.isin(areas, draft.pinned))
    task = replace(task, start=Start(task.given, polygons, pinned=pinned))
    demand, *loads = setting.area_totals[areas].T
    territory = setting.territory.part(union(polygons))
    building = feedback.part(0, PROGRESS_BUILT)
    space = setting.metric.build_areas(
        territory, shapes[areas], demand, tuple(loads), Needs.for_regions(task), building
    )
    solution = solve_as_far_as_possible(space, task, feedback.part(PROGRESS_BUILT, 1))
    return give_areas(setting, draft, areas, ids[solution.labels]), solution.sites


def _share_ground(
    setting: Setting, draft: Draft, rows: Array, task: Task, feedback: Feedback
) -> tuple[Draft, Array]:
    """Return the draft and the depots after gossip has shared the ground that is not pinned."""
    polygons = draft.regions.polygons[rows]
    all_pinned = union(np.array(draft.pinned, object)) if draft.pinned else EMPTY
    pinned = areas_only(shapely.intersection(polygons, all_pinned))
    loose = areas_only(shapely.difference(polygons, all_pinned))
    territory = setting.territory.part(union(loose))
    demand = None if territory.shape.is_empty else setting.source.within(territory)
    if demand is None or not demand.total > 0:
        raise InputError("All the demand here was given by hand, so there is nothing to settle.")
    bounds = task.quota.bounds(draft.regions.loads[rows].sum(axis=0))
    pinned_loads = redraw_regions(setting, draft, rows, pinned).regions.loads[rows]
    task = replace(task.with_bounds(_deduct(bounds, pinned_loads)), start=Start(task.given, loose))
    building = feedback.part(0, PROGRESS_BUILT)
    space = setting.metric.build_space(territory, demand, Needs.for_regions(task), building)
    if task.count not in space.possible_counts(task.without_limits(), may_grow=False):
        raise InputError("The demand here lies in too few places to be settled: remove a region.")
    solution = solve_as_far_as_possible(space, task, feedback.part(PROGRESS_BUILT, 1))
    whole = areas_only(shapely.union(solution.polygons, pinned))
    return redraw_regions(setting, draft, rows, whole), solution.sites


def _deduct(bounds: Bounds, loads: Array) -> Bounds:
    """Return the bounds on what regions hold besides these loads."""
    least = LEAST_LEFT * bounds.target

    def deduct_from(bound: Array) -> Array:
        return np.maximum(bound - loads, np.where(bound > 0, least, 0))

    return Bounds(
        lower=deduct_from(bounds.lower),
        target=deduct_from(bounds.target),
        upper=deduct_from(bounds.upper),
        cap=np.maximum(bounds.cap - loads[:, 0], least[:, 0]),
    )
