"""`simulate`: the paper's dynamics, step by step."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Array
from ..demand.base import Demand
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.territory import Territory
from ..gossip.plane.coast import table_of
from ..inputs.demand import DemandSource
from ..inputs.regions import given_regions, repaired_regions
from ..model.data import Geodesy, Layer, Outcome
from ..model.limits import Limits
from ..model.objective import SQUARED
from ..naming import name_option
from ..planning.request import Request
from ..results.colours import colour_simulation
from ..results.given import given_outcome, sites_of
from ..results.outcome import Plan
from ..results.reach import reach_summary
from ..simulation.evolution import Dynamics, Evolution, evolve_partition
from ..simulation.layers import (
    Snapshot,
    build_robots_layer,
    build_snapshots_layer,
    build_steps_layer,
    take_snapshot,
)
from ..simulation.outlines import drop_collinear_vertices
from ..simulation.robots import BORDER_MARGIN, Robots
from ..simulation.schedules import SCHEDULES
from ..simulation.start import draw_random_regions, make_rectangle
from ..simulation.state import SimulationState
from ..spaces.plane.space import Plane
from ..specs.simulate import MAX_COUNT, MAX_SNAPSHOTS

# The defaults of the paper's experiment.
DEFAULT_COUNT = 6
GOSSIP_SNAPSHOT_STEPS = (0, 20, 50, 100, 300)
LLOYD_SNAPSHOT_STEPS = (0, 1, 2, 5, 10)
CONTACTS_PER_MINUTE = 2.0

MAX_SNAPSHOT_VERTICES = 50_000_000  # more would take gigabytes of memory
# The points that stand for a raster or for polygons: more are more exact, and slow each step.
LEAST_DEMAND_POINTS = 100_000
DEMAND_POINTS_PER_REGION = 700
COLLINEAR = 3e-7  # of the territory's size: a vertex this near to a straight border is dropped


@dataclass(frozen=True, kw_only=True)
class Options(Request):
    boundary: Layer | None
    input: Layer | None
    rule: str
    schedule: str
    loss: float
    snapshot_at: list[str] | None
    snapshot_every: int | None
    max_steps: int
    tolerance: float
    delta: float | None
    radio_range: float | None
    contact_rate: float | None


class _FirstPartition(NamedTuple):
    territory: Territory
    polygons: Array  # (N,) in the boundary's CRS
    ids: Array  # (N,)
    layer: Layer | None  # the user's starting regions, if any


class _SnapshotSteps(NamedTuple):
    required: set[int]  # which the run must reach, even if it has settled
    wanted: set[int]  # those, and others that are kept if it does reach them


def run(options: Options, geodesy: Geodesy, feedback: Feedback) -> Outcome:
    _refuse_conflicts(options)
    snapshot_steps = _choose_snapshot_steps(options)
    # Streams of their own, so that one seed gives every rule and schedule the same start.
    seeds = np.random.SeedSequence(options.seed).spawn(3)
    start_rng, meeting_rng, loss_rng = map(np.random.default_rng, seeds)
    start = _find_first_partition(options, geodesy, start_rng, feedback)
    territory = start.territory
    _refuse_too_many_vertices(len(snapshot_steps.wanted), start.polygons)

    source = options.read_demand(territory, feedback.part(0.02, 0.1))
    state = _build_state(start, None if options.is_uniform else source.whole)
    min_steps = max(snapshot_steps.required)
    dynamics, robots = _build_dynamics(options, state, min_steps, meeting_rng, feedback)

    snapshots = [take_snapshot(0, 0, state, territory, feedback)]

    def keep_wanted_snapshot(step: int, seconds: float) -> None:
        if step in snapshot_steps.wanted:
            snapshots.append(take_snapshot(step, seconds, state, territory, feedback))

    evolution = evolve_partition(
        state, dynamics, loss_rng, feedback.part(0.1, 0.95), on_step=keep_wanted_snapshot
    )
    last_step = len(evolution.steps)
    if snapshots[-1].step != last_step:
        seconds = evolution.steps[-1].seconds
        snapshots.append(take_snapshot(last_step, seconds, state, territory, feedback))

    outcome = _measure_last_partition(snapshots[-1], start, evolution, source, options, feedback)
    first_cost = snapshots[0].cost
    outcome.summary |= {
        "cost": state.cost,
        "old_cost": first_cost,
        "last_step": last_step,
        "settled_at": evolution.settled_at,
    }
    feedback.info(
        f"In {last_step:,} steps the cost went from {first_cost:,.6g} to {state.cost:,.6g}."
    )
    outcome.layers |= {
        "snapshots": build_snapshots_layer(snapshots, start.ids, territory),
        "robots": build_robots_layer(robots, snapshots[-1].seconds, start.ids, territory),
        "steps": build_steps_layer(evolution.steps, start.ids),
    }
    return colour_simulation(outcome)


def _refuse_conflicts(options: Options) -> None:
    if options.input is not None and options.count is not None:
        raise InputError(
            f"The starting regions already set {name_option('count', 'the number of regions')}:"
            " leave one of them out."
        )
    if not options.is_uniform and options.boundary is None and options.input is None:
        raise InputError(
            "Demand is given with no territory for it: give a boundary or starting regions too."
        )
    if options.rule == "lloyd" and options.schedule != "adjacent":
        raise InputError(
            f"Lloyd's rule redraws all regions at once, so the schedule '{options.schedule}' has no"
            " meaning: leave it out, or choose another rule."
        )
    if options.rule == "lloyd" and options.loss > 0:
        raise InputError(
            "Lloyd's rule needs every message to arrive: leave out the loss, or choose another"
            " rule."
        )
    if options.loss == 1:
        raise InputError("With a loss of 1 no message arrives: give a probability below 1.")
    if options.delta is not None and options.rule != "modified":
        raise InputError(
            f"Only the modified rule has a delta: choose that rule, or leave {name_option('delta')}"
            " out."
        )
    has_robot_options = options.radio_range is not None or options.contact_rate is not None
    if has_robot_options and options.schedule != "robots":
        raise InputError(
            f"Only robots have {name_option('radio_range', 'a range')} and"
            f" {name_option('contact_rate', 'a rate of contact')}: choose the schedule 'robots', or"
            " leave them out."
        )


def _choose_snapshot_steps(options: Options) -> _SnapshotSteps:
    max_steps = options.max_steps
    if options.snapshot_at or options.snapshot_every is not None:
        required = {0, *(_parse_step(item, max_steps) for item in options.snapshot_at or ())}
    else:
        defaults = LLOYD_SNAPSHOT_STEPS if options.rule == "lloyd" else GOSSIP_SNAPSHOT_STEPS
        required = {step for step in defaults if step <= max_steps}
    wanted = set(required)
    if options.snapshot_every:
        wanted.update(range(0, max_steps + 1, options.snapshot_every))
    count_after_start = len(wanted) - 1
    if count_after_start > MAX_SNAPSHOTS:
        raise InputError(
            f"Up to {count_after_start:,} snapshots in {max_steps:,} steps are over the limit of"
            f" {MAX_SNAPSHOTS:,}: take them less often with {name_option('snapshot_every')}, or"
            f" lower {name_option('max_steps', 'the largest number of steps')}."
        )
    return _SnapshotSteps(required, wanted)


def _parse_step(item: object, max_steps: int) -> int:
    text = str(item).strip().removesuffix(".0")
    if not text.isdecimal() or len(text) > 20:
        raise InputError(
            f"The snapshot step '{item}' in {name_option('snapshot_at')} is not a whole number from"
            " 0: give steps such as 0,20,50."
        )
    step = int(text)
    if step > max_steps:
        raise InputError(
            f"The snapshot step {step:,} in {name_option('snapshot_at')} is past the limit of"
            f" {max_steps:,} steps: leave it out, or raise"
            f" {name_option('max_steps', 'that limit')}."
        )
    return step


def _refuse_too_many_vertices(snapshot_count: int, polygons: Array) -> None:
    vertices = int(shapely.get_num_coordinates(polygons).sum())
    if snapshot_count * vertices > MAX_SNAPSHOT_VERTICES:
        raise InputError(
            f"Up to {snapshot_count:,} snapshots of {vertices:,} vertices each are over the limit"
            f" of {MAX_SNAPSHOT_VERTICES:,} vertices: take fewer with"
            f" {name_option('snapshot_every')} or {name_option('max_steps')}, or simplify the"
            " boundary."
        )


def _find_first_partition(
    options: Options, geodesy: Geodesy, rng: np.random.Generator, feedback: Feedback
) -> _FirstPartition:
    if options.input is None:
        return _draw_first_partition(options, geodesy, rng, feedback)
    return _read_first_partition(options.input, options, geodesy, feedback)


def _draw_first_partition(
    options: Options, geodesy: Geodesy, rng: np.random.Generator, feedback: Feedback
) -> _FirstPartition:
    if options.boundary is None:
        territory = make_rectangle(geodesy, options.crs)
    else:
        territory = Territory.read(options.boundary, geodesy, options.crs, feedback)
    count = options.count or DEFAULT_COUNT
    polygons = draw_random_regions(territory, count, rng, feedback)
    ids = np.arange(1, count + 1, dtype=np.int64)
    return _FirstPartition(territory, polygons, ids, layer=None)


def _read_first_partition(
    layer: Layer, options: Options, geodesy: Geodesy, feedback: Feedback
) -> _FirstPartition:
    layer, ids = given_regions(layer, feedback)
    if not 2 <= len(ids) <= MAX_COUNT:
        raise InputError(
            f"A simulation takes 2 to {MAX_COUNT} regions, and the layer '{layer.name}' has"
            f" {len(ids):,}: select that many, or give it as the boundary for a random start."
        )
    territory, polygons = repaired_regions(layer, options.boundary, geodesy, options.crs, feedback)
    is_empty = shapely.is_empty(polygons)
    if is_empty.any():
        raise InputError(
            f"Region {ids[is_empty][0]} of '{layer.name}' has no ground of its own in the"
            " territory: remove it, or redraw it."
        )
    return _FirstPartition(territory, polygons, ids, layer)


def _build_state(start: _FirstPartition, demand: Demand | None) -> SimulationState:
    """Return the state before the first step. `demand` is None where it is uniform."""
    count = len(start.ids)
    table = table_of(start.territory, start.polygons)
    table = drop_collinear_vertices(table, np.arange(count), COLLINEAR * start.territory.size)
    if demand is None:
        return SimulationState(table)
    point_count = max(LEAST_DEMAND_POINTS, DEMAND_POINTS_PER_REGION * count)
    return SimulationState(table, demand.sample(point_count))


def _build_dynamics(
    options: Options,
    state: SimulationState,
    min_steps: int,
    rng: np.random.Generator,
    feedback: Feedback,
) -> tuple[Dynamics, Robots | None]:
    radio_range = options.radio_range or state.region_width / 2
    delta = None
    if options.rule == "modified":
        delta = options.delta or BORDER_MARGIN * radio_range
        feedback.info(f"Delta: {delta:,.6g} m.")
    robots = None
    meetings = None
    if options.schedule == "robots":
        robots = Robots(state, radio_range, options.contact_rate or CONTACTS_PER_MINUTE)
        meetings = robots.generate_meetings(rng, feedback)
        _log_robot_settings(radio_range, delta, feedback)
    elif options.rule != "lloyd":
        meetings = SCHEDULES[options.schedule](state, rng)
    all_pairs_meet = options.schedule in ("round-robin", "all-pairs")
    dynamics = Dynamics(
        meetings=meetings,
        distant_pairs_trade=options.rule == "lloyd" or (all_pairs_meet and delta is None),
        tolerance=options.tolerance,
        max_steps=options.max_steps,
        min_steps=min_steps,
        delta=delta,
        loss=options.loss,
    )
    return dynamics, robots


def _log_robot_settings(radio_range: float, delta: float | None, feedback: Feedback) -> None:
    feedback.info(f"Communication range: {radio_range:,.6g} m.")
    if delta is None:
        feedback.info("These robots trade in full. The paper's use the modified rule.")
    elif delta >= radio_range / 4:
        feedback.warn(
            f"The paper proves that robots converge only if delta ({delta:,.6g} m) is under a"
            f" quarter of their range ({radio_range:,.6g} m)."
        )


def _measure_last_partition(
    last: Snapshot,
    start: _FirstPartition,
    evolution: Evolution,
    source: DemandSource,
    options: Options,
    feedback: Feedback,
) -> Outcome:
    """Return the regions, depots and figures that every tool gives, for the last snapshot."""
    ids = start.ids
    space = Plane(start.territory, source.whole)
    depots = options.read_depots(start.territory, feedback)
    no_fixed_depot = np.full(len(ids), -1)
    solution = space.adopt_regions(last.polygons, sites_of(depots, no_fixed_depot), SQUARED)
    plan = Plan.of(space, solution, SQUARED, depots, no_fixed_depot, Limits(), ids)
    plan = replace(plan, histories=[evolution.history])
    attributes = start.layer or Layer("regions")
    outcome = given_outcome(
        plan, depots, attributes, np.arange(len(ids)), options, source, feedback
    )
    for key in ("covered", *reach_summary(None)):  # a simulation has no service distance
        del outcome.summary[key]
    return outcome
