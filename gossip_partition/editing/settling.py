"""Let gossip mend the neighbourhood of the edits, and leave the rest alone."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.polygons import EMPTY, areas_only, union
from ..model.limits import Limits
from ..model.problem import Problem, Start
from .draft import Draft
from .setting import Setting
from .shifts import neighbourhood, redrawn, relabelled


def settled(setting: Setting, draft: Draft, feedback: Feedback) -> Draft:
    """Return the draft after gossip among the regions that were edited, and their neighbours.

    What was given by hand stays given, and a depot that was dragged stays where it is.
    """
    regions = draft.regions
    rows = neighbourhood(setting, draft, np.flatnonzero(regions.touched))
    if len(rows) < 2:
        raise InputError(
            "There is nothing to settle: make an edit among regions that are not locked."
        )
    for district in np.unique(regions.district[rows]):
        own = rows[regions.district[rows] == district]
        if len(own) > 1 and regions.held[own].sum(axis=0).all():
            draft = _settled(setting, draft, own, feedback)
    return replace(draft, regions=draft.regions.changed(slice(None), touched=False))


def _settled(setting: Setting, draft: Draft, rows: Array, feedback: Feedback) -> Draft:
    regions, settings = draft.regions, setting.stored.settings
    chosen = (
        bool(settings.get("candidates") or settings.get("target"))
        or settings.get("objective") == "coverage"
    )
    fixed = (
        regions.fixed[rows] | chosen
    )  # sites that were chosen on a table are not gossip's to move
    rows = np.r_[rows[fixed], rows[~fixed]]
    sites, standing = (
        setting.territory.projection.forward(regions.points[rows]),
        setting.standing(regions),
    )
    problem = Problem(
        len(rows),
        setting.objective,
        replace(standing.limits, capacity=setting.depots.capacity_of(regions.stored[rows])),
        sites[: fixed.sum()],
        setting.request.connected,
        "quick",
        start=Start(sites, regions.polygons[rows]),
        allotted=standing.bounds.take(rows),
    )
    if setting.areas is None:
        draft, sites = _ground(setting, draft, rows, problem, feedback)
    else:
        areas = np.flatnonzero(np.isin(draft.labels, regions.ids[rows]))
        part, held = setting.territory.part(union(regions.polygons[rows])), setting.each[areas]
        problem = replace(problem, pinned=np.flatnonzero(np.isin(areas, draft.pinned)))
        shapes, loads = setting.areas.shapes[areas], tuple(held[:, 1:].T)
        found = setting.metric.areas(
            part, shapes, held[:, 0], loads, problem, None, feedback
        ).settle(problem, feedback)
        draft, sites = (
            relabelled(setting, draft, areas, regions.ids[rows][found.labels]),
            found.sites,
        )
    free = problem.free
    points = setting.territory.placed(sites[free])
    return replace(draft, regions=draft.regions.changed(rows[free], points=points))


def _ground(
    setting: Setting, draft: Draft, rows: Array, problem: Problem, feedback: Feedback
) -> tuple[Draft, Array]:
    """Gossip shares the ground that is not pinned, and the limits count what is."""
    polygons, bounds = (
        draft.regions.polygons[rows],
        problem.bounds(draft.regions.held[rows, 1:].sum(axis=0)),
    )
    pinned = union(np.array(draft.pinned, object)) if draft.pinned else EMPTY
    kept, loose = (
        areas_only(cut(polygons, pinned)) for cut in (shapely.intersection, shapely.difference)
    )
    part = setting.territory.part(union(loose))
    demand = None if part.shape.is_empty else setting.source.within(part)
    if demand is None or not demand.total > 0:
        raise InputError("All the demand here was given by hand, so there is nothing to settle.")
    taken = redrawn(setting, draft, rows, kept).regions.held[rows, 1:]
    least = 1e-3 * bounds.target
    lower, target, upper = (np.maximum(bound - taken, least * (bound > 0)) for bound in bounds[:3])
    bounds = bounds._replace(
        lower=lower,
        target=target,
        upper=upper,
        cap=np.maximum(bounds.cap - taken[:, 0], least[:, 0]),
    )
    problem = replace(problem, start=Start(problem.given, loose), allotted=bounds)
    space = setting.metric.space(part, demand, problem, feedback)
    if problem.count not in space.counts(replace(problem, limits=Limits())):
        raise InputError("The demand here lies in too few places to be settled: remove a region.")
    found = space.settle(problem, feedback)
    whole = areas_only(shapely.union(found.polygons, kept))
    return redrawn(setting, draft, rows, whole), found.sites
