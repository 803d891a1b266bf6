"""`simulate`: the paper's dynamics, step by step."""

from __future__ import annotations

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.territory import Territory
from ..gossip.plane.coast import table_of
from ..gossip.plane.objectives import Squared
from ..gossip.plane.problem import points_each
from ..inputs.demand import DemandSource
from ..inputs.depots import Depots
from ..inputs.regions import given_regions
from ..model.data import Geodesy, Layer, Outcome
from ..planning import tables
from ..simulation.evolution import Dynamics, evolve
from ..simulation.layers import Snapshot, robots_layer, snapshots_layer, steps_layer
from ..simulation.outlines import tidy
from ..simulation.robots import MARGIN, Robots
from ..simulation.schedules import SCHEDULES
from ..simulation.start import random_regions, rectangle
from ..simulation.state import State
from ..spaces.figures import Figures
from ..specs.simulate import MAX_COUNT, MAX_SNAPSHOTS
from .measured import centres_of, depots_layer, repaired_regions, with_users_fields
from .runner import Settings

COUNT = 6
GOSSIP_SNAPSHOTS = (0, 20, 50, 100, 300)
LLOYD_SNAPSHOTS = (0, 1, 2, 5, 10)
CONTACTS_PER_MINUTE = 2.0
MAX_SNAPSHOT_VERTICES = 50_000_000
DEMAND_POINTS = 100_000  # at least, to stand for a raster or for polygons
STRAIGHT = 3e-7  # of the territory's size: a vertex this near to the line through its neighbours


def run(settings: Settings, geodesy: Geodesy, feedback: Feedback) -> Outcome:
    _refuse_conflicts(settings)
    asked, kept = _snapshot_steps(settings)
    # Streams of their own, so that one seed gives every rule and schedule the same start.
    start_rng, pair_rng, loss_rng = map(
        np.random.default_rng, np.random.SeedSequence(settings.seed).spawn(3)
    )
    territory, polygons, ids, given = _start(settings, geodesy, start_rng, feedback)
    _refuse_bulk(len(kept), polygons)
    demand = DemandSource(settings, territory, feedback.part(0.02, 0.1)).whole
    uniform = settings.density is None and settings.demand is None
    state = State(
        tidy(table_of(territory, polygons), np.arange(len(ids)), STRAIGHT * territory.size),
        None if uniform else demand.sample(max(DEMAND_POINTS, 700 * len(ids))),
    )
    dynamics, robots = _dynamics(settings, state, max(asked), pair_rng, feedback)
    snapshots = [Snapshot.of(0, 0, state, territory, feedback)]

    def watch(step: int, seconds: float) -> None:
        if step in kept:
            snapshots.append(Snapshot.of(step, seconds, state, territory, feedback))

    evolution = evolve(state, dynamics, loss_rng, feedback.part(0.1, 0.95), watch)
    last = len(evolution.steps)
    if snapshots[-1].step != last:
        seconds = evolution.steps[-1].seconds
        snapshots.append(Snapshot.of(last, seconds, state, territory, feedback))

    polygons, free = snapshots[-1].polygons, np.full(len(ids), -1)
    members = demand.sample(points_each(len(ids)), polygons)
    depots = Depots.read(None, territory, feedback)
    sites, moved = centres_of(territory, polygons, members, Squared(), depots, free)
    figures = Figures.of(territory, polygons, sites, members)
    summary = {
        **figures.summary(state.cost),
        "old_cost": snapshots[0].cost,
        "last_step": last,
        "settled_at": evolution.settled_at,
        **tables.gossip_summary([evolution.history]),
        "crs": territory.projection.crs.name,
    }
    feedback.info(
        "In {last_step:,} steps the cost went from {old_cost:,.6g} to {cost:,.6g}.".format(
            **summary
        )
    )
    regions = tables.region_layer(ids, polygons, territory.crs, figures.columns())
    layers = (
        regions if given is None else with_users_fields(regions, given, np.arange(len(ids))),
        depots_layer(territory, ids, sites, figures.demand, moved, depots, free),
        snapshots_layer(snapshots, ids, territory),
        robots_layer(robots, snapshots[-1].seconds, ids, territory),
        steps_layer(evolution.steps, ids),
        tables.history_layer([evolution.history]),
    )
    return Outcome({layer.name: layer for layer in layers}, summary, spread=figures.spread())


def _refuse_conflicts(settings: Settings) -> None:
    lloyd, robots = settings.rule == "lloyd", settings.schedule == "robots"
    has_demand = settings.density is not None or settings.demand is not None
    conflicts = {
        "The starting regions already set the number of regions (count): leave one of them out.": (
            settings.input is not None and settings.count is not None
        ),
        "Demand is given with no territory for it: give a boundary or starting regions too.": (
            has_demand and settings.boundary is None and settings.input is None
        ),
        f"Lloyd's rule redraws all regions at once, so the schedule '{settings.schedule}' has no"
        " meaning: leave it out, or choose another rule.": lloyd
        and settings.schedule != "adjacent",
        "Lloyd's rule needs every message to arrive: leave out the loss, or choose another rule.": (
            lloyd and settings.loss > 0
        ),
        "With a loss of 1 no message arrives: give a probability below 1.": settings.loss == 1,
        "Only the modified rule has a delta: choose that rule, or leave delta out.": (
            settings.delta is not None and settings.rule != "modified"
        ),
        "Only robots have a range (radio_range) and a rate of contact (contact_rate): choose the"
        " schedule 'robots', or leave them out.": (
            not robots and (settings.radio_range, settings.contact_rate) != (None, None)
        ),
    }
    for message, found in conflicts.items():
        if found:
            raise InputError(message)


def _snapshot_steps(settings: Settings) -> tuple[set[int], set[int]]:
    """Return the steps that the run must reach, and all those at which it keeps a snapshot."""
    asked, limit = {0}, settings.max_steps
    for item in settings.snapshot_at or ():
        text = str(item).strip().removesuffix(".0")
        if not text.isdecimal() or len(text) > 20:
            raise InputError(
                f"The snapshot step '{item}' (snapshot_at) is not a whole number from 0: give steps"
                " such as 0,20,50."
            )
        if int(text) > limit:
            raise InputError(
                f"The snapshot step {int(text):,} (snapshot_at) is past the limit of {limit:,}"
                " steps: leave it out, or raise that limit (max_steps)."
            )
        asked.add(int(text))
    if not settings.snapshot_at and settings.snapshot_every is None:
        usual = LLOYD_SNAPSHOTS if settings.rule == "lloyd" else GOSSIP_SNAPSHOTS
        asked = {step for step in usual if step <= limit}
    kept = asked.union(range(0, limit + 1, settings.snapshot_every or limit + 1))
    if len(kept) - 1 > MAX_SNAPSHOTS:
        raise InputError(
            f"Up to {len(kept) - 1:,} snapshots in {limit:,} steps are over the limit of"
            f" {MAX_SNAPSHOTS:,}: take them less often (snapshot_every), or lower the largest"
            " number of steps (max_steps)."
        )
    return asked, kept


def _refuse_bulk(snapshots: int, polygons: Array) -> None:
    vertices = int(shapely.get_num_coordinates(polygons).sum())
    if snapshots * vertices > MAX_SNAPSHOT_VERTICES:
        raise InputError(
            f"Up to {snapshots:,} snapshots of {vertices:,} vertices each are over the limit of"
            f" {MAX_SNAPSHOT_VERTICES:,} vertices: take fewer (snapshot_every, max_steps), or"
            " simplify the boundary."
        )


def _start(
    settings: Settings, geodesy: Geodesy, rng: np.random.Generator, feedback: Feedback
) -> tuple[Territory, Array, Array, Layer | None]:
    """Return the territory, the first regions, their ids, and the user's layer of them if any."""
    if settings.input is None:
        if settings.boundary is None:
            territory = rectangle(geodesy, settings.crs)
        else:
            territory = Territory.read(settings.boundary, geodesy, settings.crs, feedback)
        count = settings.count or COUNT
        ids = np.arange(1, count + 1, dtype=np.int64)
        return territory, random_regions(territory, count, rng, feedback), ids, None
    given, ids = given_regions(settings.input, feedback)
    if not 2 <= len(ids) <= MAX_COUNT:
        raise InputError(
            f"A simulation takes 2 to {MAX_COUNT} regions, and the layer '{given.name}' has"
            f" {len(ids):,}: select that many, or give it as the boundary for a random start."
        )
    territory, polygons = repaired_regions(settings, given, geodesy, feedback)
    if (empty := shapely.is_empty(polygons)).any():
        raise InputError(
            f"Region {ids[empty][0]} of '{given.name}' has no ground of its own in the territory:"
            " remove it, or redraw it."
        )
    return territory, polygons, ids, given


def _dynamics(
    settings: Settings, state: State, min_steps: int, rng: np.random.Generator, feedback: Feedback
) -> tuple[Dynamics, Robots | None]:
    radio_range = settings.radio_range or state.width / 2
    delta = (settings.delta or MARGIN * radio_range) if settings.rule == "modified" else None
    if delta is not None:
        feedback.info(f"Delta: {delta:,.6g} m.")
    robots = meetings = None
    if settings.schedule == "robots":
        robots = Robots(state, radio_range, settings.contact_rate or CONTACTS_PER_MINUTE)
        meetings = robots.meetings(rng, feedback)
        feedback.info(f"Communication range: {radio_range:,.6g} m.")
        if delta is None:
            feedback.info("These robots trade in full. The paper's use the modified rule.")
        elif delta >= radio_range / 4:
            feedback.warn(
                f"The paper proves that robots converge only if delta ({delta:,.6g} m) is under a"
                f" quarter of their range ({radio_range:,.6g} m)."
            )
    elif settings.rule != "lloyd":
        meetings = SCHEDULES[settings.schedule](state, rng)
    any_pair = settings.schedule in ("round-robin", "all-pairs")
    distant = meetings is None or (any_pair and delta is None)
    stopping = settings.tolerance, settings.max_steps, min_steps
    return Dynamics(meetings, distant, *stopping, delta=delta, loss=settings.loss), robots
