"""The table of routes: the one place that says which solvers a request runs, and in what order.

| Case | Steps | Fallbacks, while the limits are missed |
|---|---|---|
| Plane | gossip [, coast] | |
| Plane, limits | [gossip,] priced gossip [, coast] | cells [, straighten]; transport |
| Plane, demand moved | gossip under a toll | |
| Travel | graph gossip [, priced graph gossip] | tiles [, transport], table gossip; transport |
| Travel, demand moved | graph gossip, toll | |
| Areas | graph gossip [, priced graph gossip, table gossip [, true times]] | |
| Areas, today's regions | [graph gossip,] table gossip [, toll] | |
| A bare graph | graph gossip [, priced graph gossip, table gossip] | |
| Candidates, coverage | swaps [, table gossip]; then a row above, with those sites fixed | |

Where several plans are made, the best is the one with the least shortfall, and then the least cost.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np

from ..arrays import Array
from ..feedback import Feedback
from ..model.history import Stage
from ..model.limits import BALANCE_TOLERANCE, EQUAL, Rank, Shortfall
from ..model.problem import Start
from ..model.solution import Solution
from ..model.task import GraphTask, Task
from ..spaces.plane.space import Plane
from ..spaces.space import Divisible
from . import steps

if TYPE_CHECKING:  # a run in straight lines does not wait for these to load
    from ..spaces.areas.graph import AreaGraph
    from ..spaces.areas.space import Areas
    from ..spaces.areas.timed import TimedAreas
    from ..spaces.nodes import Nodes
    from ..spaces.travel.space import Travel
    from .steps.graph import GraphRun
    from .steps.sites import NewDepots, SiteSearch
    from .steps.travel_table import TileSharing

Route = Callable[[Task, Feedback], Solution]

# By travel time:
MANY_FIXED = 30  # depots, among which priced gossip takes long, and seldom meets a limit
NEAR_MISS = 0.05  # of a region's share: regions that miss by more start afresh from a transport
FAR_MISS = 0.3  # and if that misses by more once it is connected, from coarse tiles
UNEQUAL = 0.01  # regions that should be equal come apart rather than differ by more


def choose_route(space: Divisible, task: Task, assignment: Array | None = None) -> Route:
    """Return the way to solve a task, and others like it, in a space.

    The choice of sites may already have found an `assignment` of the points of demand.
    """
    if assignment is not None and task.is_limited and not task.connected:
        return partial(steps.points.draw_assignment, cast(Plane, space), assignment)
    routes: dict[str, Callable[..., Solution]] = {
        "plane": _solve_in_plane,
        "travel": _solve_by_travel_time,
        "areas": _solve_on_areas,
        "graph": _solve_on_bare_graph,
    }
    return partial(routes[space.kind], space)


# Choosing sites


def choose_sites(
    search: SiteSearch, count: int, cover: Array | None, feedback: Feedback
) -> NewDepots:
    """Return the new ones among so many depots. A target gives a `cover` to start from."""
    task = search.task
    swapping = feedback.part(0, 0.4 if task.is_limited else 1)
    pick = search.seed(count, cover, swapping)
    if task.objective.largest:
        pick = search.shorten_longest_trip(count, swapping)
    elif cover is None or search.tabulation.exact:  # else swaps could prove no bound for a cover
        pick = search.swap(pick, swapping)
    if task.objective.service_limit is not None:
        if task.candidates is None:
            pick = search.nudge(pick, feedback)
        pick = search.shorten_trips(pick, feedback)
    search.record(Stage.SWAP, pick)
    if task.is_limited and count > len(task.fixed) and not search.keeps_limits(pick):
        pick = search.gossip_under_limits(pick, feedback.part(0.4, 1))
    return search.conclude(pick)


# In the plane


def _solve_in_plane(plane: Plane, task: Task, feedback: Feedback) -> Solution:
    if task.start is not None and task.budget is not None:
        run = steps.plane.make_run(plane, task)
        return steps.plane.gossip_under_toll(run, task.start.polygons, feedback)
    if not task.is_limited:
        plan = _gossip_in_plane(plane, task, feedback)
        if _breaks_connection(plane, task, plan):
            return _share_cells(plane, task, plan, feedback.part(1, 1))
        return plan
    lands = steps.plane.split_into_lands(plane, task)
    if not lands:
        return _meet_limits_in_plane(plane, task, feedback)
    apart = steps.plane.solve_by_land(plane, lands, _meet_limits_in_plane, feedback)
    if _rank(plane, task, apart).shortfall.is_zero and apart.demand.all():
        return apart
    together = _meet_limits_in_plane(plane, task, feedback.part(1, 1))
    with_no_idle_depot = [plan for plan in (apart, together) if plan.demand.all()]
    return _choose_best(plane, task, with_no_idle_depot or [apart, together])


def _gossip_in_plane(plane: Plane, task: Task, feedback: Feedback) -> Solution:
    """Return regions with straight borders."""
    run = steps.plane.make_run(plane, task)
    has_borders = task.count > 1
    if task.is_limited and has_borders:
        settle_regions: Callable = steps.plane.gossip_with_prices
    else:
        settle_regions = steps.plane.gossip
    if task.connected and has_borders:
        partition = settle_regions(run, feedback.part(0, 0.4))
        return steps.plane.gossip_on_coast(partition, feedback.part(0.4, 1))
    partition = settle_regions(run, feedback.part(0, 0.8))
    return steps.plane.make_polygons(partition, feedback.part(0.8, 1))


def _meet_limits_in_plane(plane: Plane, task: Task, feedback: Feedback) -> Solution:
    """Try straight borders. Where those fall short, make regions of small cells or whole points."""
    equal = BALANCE_TOLERANCE if plane.is_all_points else EQUAL

    def meets_limits(plan: Solution) -> bool:
        return _rank(plane, task, plan, equal).shortfall.is_zero

    named_loads = plane.demand.loads  # without any, the limits count the demand itself
    if not named_loads:
        rough = _gossip_in_plane(plane, task, feedback.part(0, 0.6))
        if meets_limits(rough):
            return rough
    else:
        if not task.limits.balance:
            plain = _gossip_in_plane(plane, task.without_limits(), feedback.part(0, 0.2))
            if meets_limits(plain):
                return plain
        # Its depots are placed for the load, so a fallback follows even if it meets the limits.
        pricing = feedback.part(0.2, 0.6)
        rough = steps.plane.solve_for_first_load(plane, task, _gossip_in_plane, pricing)
    if task.count == 1:
        return rough

    fallbacks = []
    if task.connected or len(named_loads) > 1 or (named_loads and not plane.is_all_points):
        fallbacks.append(_share_cells)
    if plane.is_all_points and not task.connected:
        fallbacks.append(_share_points)
    plans = [rough]
    for fallback in fallbacks:
        plans.insert(0, fallback(plane, task, rough.forked(), feedback.part(0.6, 1)))
        if meets_limits(plans[0]):
            break
    return _choose_best(plane, task, plans, equal)


def _share_cells(plane: Plane, task: Task, rough: Solution, feedback: Feedback) -> Solution:
    """Return connected regions of small cells, with their borders straightened if that is safe."""
    cells = steps.areas.cut_into_cells(plane, task, feedback)
    if cells is None:
        return rough
    areas = cells.area_graph
    history = rough.history
    starts = [steps.areas.follow_polygons(cells, rough, task)]
    # Prices on a graph would keep only the first of several loads, as those of `rough` have.
    has_other_starts = len(plane.demand.loads) > 1 or steps.area_table.can_peel(areas)
    if task.start is None and task.free.any() and not has_other_starts:
        on_graph = feedback.part(0, 0.15)
        graph_run = steps.graph.GraphRun(
            cells.graph, cells.make_graph_task(task), on_graph.part(0, 0.1)
        )
        afresh = graph_run.number_as_whole(_gossip_on_graph(graph_run, on_graph.part(0.1, 1)))
        history.include(afresh.history, history.steps[-1].cost)
        starts.append(areas.make_split(afresh.labels, afresh.depots))
    grouped = steps.area_table.regroup(areas, task, starts, history, feedback.part(0.15, 0.65))
    ragged = cells.draw(grouped, task, feedback)
    if plane.demand.loads or plane.demand.discrete:  # which gossip on the coast does not weigh
        return ragged
    run = steps.plane.make_run(plane, task)
    straight = steps.plane.straighten_borders(run, ragged, feedback.part(0.7, 1))
    # Ragged borders often cost a little less, but nobody would choose them for that.
    return min(straight, ragged, key=lambda plan: _rank(plane, task, plan).shortfall)


def _share_points(plane: Plane, task: Task, rough: Solution, feedback: Feedback) -> Solution:
    """Return regions of whole points."""
    sharing = steps.points.start_sharing(plane, task, rough)
    if sharing is None:
        return rough
    sharing.assign_by_transport(feedback.part(0, 0.5))
    if plane.demand.loads and task.free.any():  # the depots were placed for another weight
        sharing.gossip_on_table(feedback.part(0.5, 0.9))
    else:
        sharing.mend_rounding(feedback.part(0.5, 0.9))
    return sharing.draw(feedback)


def _rank(plane: Plane, task: Task, plan: Solution, equal: float = EQUAL) -> Rank:
    loads = plane.region_loads(plan)
    shortfall = task.quota.bounds(loads.sum(axis=0)).shortfall(loads, equal)
    if _breaks_connection(plane, task, plan):
        shortfall = Shortfall(over_cap=True, miss=np.inf)
    members = plan.members
    return Rank(shortfall, task.objective.total(members.trips(plan.sites), members.weight))


def _breaks_connection(plane: Plane, task: Task, plan: Solution) -> bool:
    """Tell whether a region that must be connected is cut off from its own depot."""
    return task.connected and len(steps.plane.find_displaced_depots(plane.territory, plan)) > 0


def _choose_best(
    plane: Plane, task: Task, plans: Sequence[Solution], equal: float = EQUAL
) -> Solution:
    return min(plans, key=lambda plan: _rank(plane, task, plan, equal))


# On a graph


def _solve_on_bare_graph(nodes: Nodes, task: Task, feedback: Feedback) -> Solution:
    run = steps.graph.GraphRun(nodes.graph, nodes.make_graph_task(task), feedback.part(0, 0.1))
    plain = _try_without_prices(run, feedback.part(0.1, 0.9))
    if plain is not None:
        return run.number_as_whole(plain)
    priced = _gossip_with_prices(run, feedback.part(0.3, 0.9))
    if steps.graph_table.suits_table(run, priced):
        priced = steps.graph_table.exchange_nodes(run, priced, feedback.part(0.9, 1))
    return run.number_as_whole(priced)


def _gossip_on_graph(run: GraphRun, feedback: Feedback) -> Solution:
    """Return connected regions."""
    return _try_without_prices(run, feedback) or _gossip_with_prices(run, feedback.part(0.25, 1))


def _try_without_prices(run: GraphRun, feedback: Feedback) -> Solution | None:
    """Return regions that have gossiped with no regard for limits, if they keep those anyway."""
    if run.task.quota.limits.balance:  # that does not come by chance
        return None
    plain = steps.graph.gossip(run, feedback.part(0, 0.25 if run.task.is_limited else 1))
    return plain if run.keeps_limits(plain) else None


def _gossip_with_prices(run: GraphRun, feedback: Feedback) -> Solution:
    priced = steps.graph.gossip_with_prices(run, feedback.part(0, 0.9))
    return steps.graph.remeasure_trips(run, priced, feedback.part(0.9, 1))


# By travel time


def _solve_by_travel_time(travel: Travel, task: Task, feedback: Feedback) -> Solution:
    if task.start is not None and task.budget is not None:
        return _move_by_travel_time(travel, task, task.start.polygons, task.budget, feedback)
    if not task.is_limited or not steps.travel_table.suits_tiles(task):
        return _gossip_on_ways(travel, task, _gossip_on_graph, feedback)
    gossip = steps.graph.gossip if len(task.fixed) >= MANY_FIXED else _gossip_on_graph
    drawn = _gossip_on_ways(travel, task, gossip, feedback.part(0, 0.4))
    if _measure_shortfall(travel, task, drawn).is_zero:
        return drawn
    return _share_tiles(travel, task, drawn, feedback.part(0.4, 1))


def _gossip_on_ways(
    travel: Travel, task: Task, gossip: Callable[[GraphRun, Feedback], Solution], feedback: Feedback
) -> Solution:
    """Return drawn regions, each in one piece, from gossip on the roads or friction cells."""
    run = steps.graph.GraphRun(travel.graph, travel.make_graph_task(task), feedback.part(0, 0.1))
    solution = run.number_as_whole(gossip(run, feedback.part(0.1, 0.9)))
    return travel.draw(solution, task, feedback)


def _share_tiles(travel: Travel, task: Task, drawn: Solution, feedback: Feedback) -> Solution:
    """Return regions in one piece, unless several would mend a cap or halve the miss."""
    sharing, start = _find_start_on_tiles(travel, task, drawn, feedback.part(0, 0.5))
    best = sharing.gossip_in_one_piece(start, feedback.part(0.5, 0.8))
    if _may_come_apart(task, best.shortfall):
        transported = sharing.assign_by_transport(feedback.part(0.8, 0.85))
        in_pieces = sharing.mend_in_pieces(transported, feedback.part(0.85, 0.9))
        if in_pieces.shortfall < best.shortfall._replace(miss=best.shortfall.miss / 2):
            steps.travel_table.warn_of_pieces(best.shortfall, feedback)
            best = in_pieces
    return sharing.draw(best, feedback.part(0.9, 1))


def _find_start_on_tiles(
    travel: Travel, task: Task, drawn: Solution, feedback: Feedback
) -> tuple[TileSharing, Array]:
    """Return fine tiles, and the first labels of them that are near enough to the bounds."""
    if len(travel.demand.loads) <= 1:  # the transport of several is in too many pieces
        sharing = steps.travel_table.cut_fine_tiles(travel, task, drawn, feedback.part(0, 0.3))
        if sharing.measure_miss_in_one_piece(sharing.drawn_labels) <= NEAR_MISS:
            return sharing, sharing.drawn_labels
        transported = sharing.assign_by_transport(feedback.part(0.3, 0.4))
        if sharing.measure_miss_in_one_piece(transported) <= FAR_MISS:
            return sharing, transported
    drawn = steps.travel_table.reshape_on_coarse_tiles(travel, task, drawn, feedback.part(0.4, 0.8))
    sharing = steps.travel_table.cut_fine_tiles(travel, task, drawn, feedback.part(0.8, 1))
    return sharing, sharing.drawn_labels


def _measure_shortfall(travel: Travel, task: Task, drawn: Solution) -> Shortfall:
    loads = travel.region_loads(drawn)
    return travel.fit_bounds(task.quota, drawn.depots, loads).shortfall(loads)


def _may_come_apart(task: Task, shortfall: Shortfall) -> bool:
    """Tell whether regions in one piece miss by so much that several are the lesser fault."""
    if task.connected or shortfall.is_zero:
        return False
    limits = task.limits
    is_only_unequal = limits.balance and not (
        limits.tolerance or limits.least or shortfall.over_cap
    )
    return not is_only_unequal or shortfall.miss > UNEQUAL


def _move_by_travel_time(
    travel: Travel, task: Task, today: Array, budget: float, feedback: Feedback
) -> Solution:
    """Any new depots settle among today's, and the others move once the ground has."""
    graph_task = travel.make_graph_task(task.without_limits())
    graph_task = replace(graph_task, fixed=len(graph_task.given))
    run = steps.graph.GraphRun(travel.graph, graph_task, feedback.part(0, 0.05))
    quickest = run.number_as_whole(steps.graph.gossip(run, feedback.part(0.05, 0.4)))
    return steps.travel_toll.move_within_budget(
        travel, task, today, budget, quickest, feedback.part(0.4, 1)
    )


# On whole areas


def _solve_on_areas(areas: Areas, task: Task, feedback: Feedback) -> Solution:
    grouping = feedback.part(0, 0.7)
    if task.start is not None:
        solution = _improve_areas(areas, task, task.start, grouping)
    elif lands := steps.areas.split_into_lands(areas, task):
        solution = steps.areas.solve_by_land(areas, lands, _group_areas, grouping)
    else:
        solution = _group_areas(areas.area_graph, task, grouping)
    if areas.by_time and task.is_limited and task.start is None and not task.objective.largest:
        timed = cast("TimedAreas", areas)
        settling = feedback.part(0.7, 0.8)
        solution = steps.area_table.settle_by_true_times(timed, task, solution, settling)
    return areas.draw(solution, task, feedback.part(0.8, 1))


def _group_areas(areas: AreaGraph, task: Task, feedback: Feedback) -> Solution:
    on_graph = feedback.part(0, 0.3 if task.is_limited else 1)
    run = steps.graph.GraphRun(areas.graph, GraphTask.of(task, areas.homes), on_graph.part(0, 0.1))
    plain = _try_without_prices(run, on_graph.part(0.1, 1))
    if plain is not None:
        return run.number_as_whole(plain)
    priced = _gossip_with_prices(run, on_graph.part(0.3, 1))
    if areas.by_time and steps.graph_table.suits_table(run, priced):
        priced = steps.graph_table.exchange_nodes(run, priced, feedback.part(0.3, 1))
    priced = run.number_as_whole(priced)
    # In straight lines the table moves depots too, which lowers a mean but not the longest trip.
    meets_limits = task.quota.bounds(areas.graph.loads.sum(axis=0)).met(priced.loads)
    if areas.by_time or task.count == 1 or (meets_limits and task.objective.largest):
        return priced
    starts = [areas.make_split(priced.labels, priced.depots)]
    return steps.area_table.regroup(areas, task, starts, priced.history, feedback.part(0.3, 1))


def _improve_areas(space: Areas, task: Task, start: Start, feedback: Feedback) -> Solution:
    """Gossip on from today's regions and, where all may change, from new ones of today's depots."""
    areas = space.area_graph
    today = steps.areas.read_today(space, start)
    depot_areas = today.depot_areas
    starts = []
    if not len(start.pinned) and not task.quota.is_part:
        graph_task = GraphTask.of(task, depot_areas)
        run = steps.graph.GraphRun(areas.graph, graph_task, feedback.part(0, 0.03))
        afresh = run.number_as_whole(_gossip_on_graph(run, feedback.part(0.03, 0.3)))
        starts.append(areas.make_split(afresh.labels, afresh.depots))
        depot_areas = np.r_[depot_areas, afresh.depots[len(depot_areas) :]]
    filled = steps.areas.fill_in_today(areas, today, depot_areas, task, start)
    if len(np.unique(filled.labels)) == task.count:
        starts.insert(0, filled)
    wanted = steps.area_table.improve_on(areas, task, starts, start.pinned, feedback.part(0.3, 1))
    if start.budget is None:
        return wanted
    return steps.area_toll.move_within_budget(
        areas, task, today.labels, filled.labels, start.budget, wanted, feedback
    )
