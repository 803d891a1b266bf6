"""`simulate`: the paper's dynamics, step by step."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.territory import Territory
from ..gossip.plane.coast import table_of
from ..inputs.regions import given_regions, repaired_regions
from ..model.data import Geodesy, Layer, Outcome
from ..model.limits import Limits
from ..model.objective import SQUARED
from ..naming import called
from ..planning.request import Request
from ..results.given import given_outcome, sites_of
from ..results.outcome import Plan
from ..results.reach import reach_summary
from ..simulation.evolution import Dynamics, evolve
from ..simulation.layers import Snapshot, robots_layer, snapshots_layer, steps_layer
from ..simulation.outlines import tidy
from ..simulation.robots import MARGIN, Robots
from ..simulation.schedules import SCHEDULES
from ..simulation.start import random_regions, rectangle
from ..simulation.state import State
from ..spaces.plane.space import Plane
from ..specs.simulate import MAX_COUNT, MAX_SNAPSHOTS

COUNT = 6
GOSSIP_SNAPSHOTS = (0, 20, 50, 100, 300)
LLOYD_SNAPSHOTS = (0, 1, 2, 5, 10)
CONTACTS_PER_MINUTE = 2.0
MAX_SNAPSHOT_VERTICES = 50_000_000
DEMAND_POINTS = 100_000  # at least, to stand for a raster or for polygons
STRAIGHT = 3e-7  # of the territory's size: a vertex this near to the line through its neighbours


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


def run(options: Options, geodesy: Geodesy, feedback: Feedback) -> Outcome:
    _refuse_conflicts(options)
    asked, kept = _snapshot_steps(options)
    # Streams of their own, so that one seed gives every rule and schedule the same start.
    start_rng, pair_rng, loss_rng = map(
        np.random.default_rng, np.random.SeedSequence(options.seed).spawn(3)
    )
    territory, polygons, ids, given = _start(options, geodesy, start_rng, feedback)
    _refuse_bulk(len(kept), polygons)
    source = options.demand_source(territory, feedback.part(0.02, 0.1))
    demand = source.whole
    state = State(
        tidy(table_of(territory, polygons), np.arange(len(ids)), STRAIGHT * territory.size),
        None if options.is_uniform else demand.sample(max(DEMAND_POINTS, 700 * len(ids))),
    )
    dynamics, robots = _dynamics(options, state, max(asked), pair_rng, feedback)
    snapshots = [Snapshot.of(0, 0, state, territory, feedback)]

    def watch(step: int, seconds: float) -> None:
        if step in kept:
            snapshots.append(Snapshot.of(step, seconds, state, territory, feedback))

    evolution = evolve(state, dynamics, loss_rng, feedback.part(0.1, 0.95), watch)
    last = len(evolution.steps)
    if snapshots[-1].step != last:
        seconds = evolution.steps[-1].seconds
        snapshots.append(Snapshot.of(last, seconds, state, territory, feedback))

    space, depots, free = (
        Plane(territory, demand),
        options.depots(territory, feedback),
        np.full(len(ids), -1),
    )
    end = space.given(snapshots[-1].polygons, sites_of(depots, free), SQUARED)
    plan = replace(
        Plan.of(space, end, SQUARED, depots, free, Limits(), ids), histories=[evolution.history]
    )
    outcome = given_outcome(
        plan, depots, given or Layer("regions"), np.arange(len(ids)), options, source, feedback
    )
    for key in ("covered", *reach_summary(None)):  # robots have no service distance
        del outcome.summary[key]
    first, settled = snapshots[0].cost, evolution.settled_at
    outcome.summary |= {
        "cost": state.cost,
        "old_cost": first,
        "last_step": last,
        "settled_at": settled,
    }
    feedback.info(f"In {last:,} steps the cost went from {first:,.6g} to {state.cost:,.6g}.")
    outcome.layers |= {
        "snapshots": snapshots_layer(snapshots, ids, territory),
        "robots": robots_layer(robots, snapshots[-1].seconds, ids, territory),
        "steps": steps_layer(evolution.steps, ids),
    }
    return outcome


def _refuse_conflicts(options: Options) -> None:
    lloyd, robots = options.rule == "lloyd", options.schedule == "robots"
    conflicts = {
        f"The starting regions already set {called('count', 'the number of regions')}: leave one of"
        " them out.": options.input is not None and options.count is not None,
        "Demand is given with no territory for it: give a boundary or starting regions too.": (
            not options.is_uniform and options.boundary is None and options.input is None
        ),
        f"Lloyd's rule redraws all regions at once, so the schedule '{options.schedule}' has no"
        " meaning: leave it out, or choose another rule.": lloyd and options.schedule != "adjacent",
        "Lloyd's rule needs every message to arrive: leave out the loss, or choose another rule.": (
            lloyd and options.loss > 0
        ),
        "With a loss of 1 no message arrives: give a probability below 1.": options.loss == 1,
        f"Only the modified rule has a delta: choose that rule, or leave {called('delta')} out.": (
            options.delta is not None and options.rule != "modified"
        ),
        f"Only robots have {called('radio_range', 'a range')} and"
        f" {called('contact_rate', 'a rate of contact')}: choose the"
        " schedule 'robots', or leave them out.": (
            not robots and (options.radio_range, options.contact_rate) != (None, None)
        ),
    }
    for message, found in conflicts.items():
        if found:
            raise InputError(message)


def _snapshot_steps(options: Options) -> tuple[set[int], set[int]]:
    """Return the steps that the run must reach, and all those at which it keeps a snapshot."""
    asked, limit = {0}, options.max_steps
    for item in options.snapshot_at or ():
        text = str(item).strip().removesuffix(".0")
        if not text.isdecimal() or len(text) > 20:
            raise InputError(
                f"The snapshot step '{item}' in {called('snapshot_at')} is not a whole number from"
                " 0: give steps such as 0,20,50."
            )
        if int(text) > limit:
            raise InputError(
                f"The snapshot step {int(text):,} in {called('snapshot_at')} is past the limit of"
                f" {limit:,} steps: leave it out, or raise {called('max_steps', 'that limit')}."
            )
        asked.add(int(text))
    if not options.snapshot_at and options.snapshot_every is None:
        usual = LLOYD_SNAPSHOTS if options.rule == "lloyd" else GOSSIP_SNAPSHOTS
        asked = {step for step in usual if step <= limit}
    kept = asked.union(range(0, limit + 1, options.snapshot_every or limit + 1))
    if len(kept) - 1 > MAX_SNAPSHOTS:
        raise InputError(
            f"Up to {len(kept) - 1:,} snapshots in {limit:,} steps are over the limit of"
            f" {MAX_SNAPSHOTS:,}: take them less often with {called('snapshot_every')}, or lower"
            f" {called('max_steps', 'the largest number of steps')}."
        )
    return asked, kept


def _refuse_bulk(snapshots: int, polygons: Array) -> None:
    vertices = int(shapely.get_num_coordinates(polygons).sum())
    if snapshots * vertices > MAX_SNAPSHOT_VERTICES:
        raise InputError(
            f"Up to {snapshots:,} snapshots of {vertices:,} vertices each are over the limit of"
            f" {MAX_SNAPSHOT_VERTICES:,} vertices: take fewer with {called('snapshot_every')} or"
            f" {called('max_steps')}, or simplify the boundary."
        )


def _start(
    options: Options, geodesy: Geodesy, rng: np.random.Generator, feedback: Feedback
) -> tuple[Territory, Array, Array, Layer | None]:
    """Return the territory, the first regions, their ids, and the user's layer of them if any."""
    if options.input is None:
        if options.boundary is None:
            territory = rectangle(geodesy, options.crs)
        else:
            territory = Territory.read(options.boundary, geodesy, options.crs, feedback)
        count = options.count or COUNT
        ids = np.arange(1, count + 1, dtype=np.int64)
        return territory, random_regions(territory, count, rng, feedback), ids, None
    given, ids = given_regions(options.input, feedback)
    if not 2 <= len(ids) <= MAX_COUNT:
        raise InputError(
            f"A simulation takes 2 to {MAX_COUNT} regions, and the layer '{given.name}' has"
            f" {len(ids):,}: select that many, or give it as the boundary for a random start."
        )
    territory, polygons = repaired_regions(given, options.boundary, geodesy, options.crs, feedback)
    if (empty := shapely.is_empty(polygons)).any():
        raise InputError(
            f"Region {ids[empty][0]} of '{given.name}' has no ground of its own in the territory:"
            " remove it, or redraw it."
        )
    return territory, polygons, ids, given


def _dynamics(
    options: Options, state: State, min_steps: int, rng: np.random.Generator, feedback: Feedback
) -> tuple[Dynamics, Robots | None]:
    radio_range = options.radio_range or state.width / 2
    delta = (options.delta or MARGIN * radio_range) if options.rule == "modified" else None
    if delta is not None:
        feedback.info(f"Delta: {delta:,.6g} m.")
    robots = meetings = None
    if options.schedule == "robots":
        robots = Robots(state, radio_range, options.contact_rate or CONTACTS_PER_MINUTE)
        meetings = robots.meetings(rng, feedback)
        feedback.info(f"Communication range: {radio_range:,.6g} m.")
        if delta is None:
            feedback.info("These robots trade in full. The paper's use the modified rule.")
        elif delta >= radio_range / 4:
            feedback.warn(
                f"The paper proves that robots converge only if delta ({delta:,.6g} m) is under a"
                f" quarter of their range ({radio_range:,.6g} m)."
            )
    elif options.rule != "lloyd":
        meetings = SCHEDULES[options.schedule](state, rng)
    any_pair = options.schedule in ("round-robin", "all-pairs")
    distant = meetings is None or (any_pair and delta is None)
    stopping = options.tolerance, options.max_steps, min_steps
    return Dynamics(meetings, distant, *stopping, delta=delta, loss=options.loss), robots
