"""The search for a better optimum, on a summary of the demand.

In a trial, regions arrive where the cost is high, gossip mends the borders, as many depart where
they are missed least, and gossip mends those. A trial that does not help is undone. Several starts,
and the zones of one large start, are tried side by side and judged apart.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array, sums_by
from ...feedback import Feedback
from ...model.cloud import Cloud
from ...model.history import History, Stage
from ...model.problem import Problem
from ..settle import settle
from .ground import Ground
from .point_partition import Mesh, PointPartition
from .power_diagram import nearest_sites
from .relocation import arrived, departed
from .seeding import spread_seeds

# Each of these trades the search's time for the cost of its result.
POINTS_EACH, LEAST_POINTS, MOST_POINTS = 30, 1000, 20_000  # of the summary
LEAST_POINTS_EACH = 12  # however many regions there are
FINER = 5  # times as many points, to tell the best starts apart and leave less to the edge table
FEWEST_TRIALS, MOST_TRIALS, TRIAL_WORK = 16, 60, 14_000  # the last is trials times regions
FINALISTS = 3  # starts that go on to the finer summary
FIRST_SWEEPS, ARRIVAL_SWEEPS, DEPARTURE_SWEEPS, LAST_SWEEPS = 6, 2, 4, 30
TRIAL_ROUNDS = 6  # of a sweep in a trial; the later rounds hold few pairs
ZONE_REGIONS = 45  # about so many regions share a trial
WHOLE_SHARE = 0.25  # of the trials: the first have no zones, so that regions can travel far
WHOLE_EVERY = 3  # and so has every so many of the later ones
MOVING_SHARE, LEAST_MOVES = 0.25, 4  # of a zone's regions: the most that move, early and late
COST_NOISE = 0.5  # lognormal, so that the same regions are not always split
EFFORTS = {"quick": (1, 0.25), "normal": (1, 1), "thorough": (2, 3)}  # times the starts and trials


def effort_for(problem: Problem) -> tuple[int, int]:
    """Return the number of starts, and of trials from each.

    Few regions are best served by many starts, and very many gain much from each trial.
    """
    starts = int(np.clip(120 / problem.count, 1, 6))
    trials = np.clip(min(problem.count + 8, TRIAL_WORK / problem.count), FEWEST_TRIALS, MOST_TRIALS)
    more_starts, more_trials = EFFORTS[problem.effort]
    return starts * more_starts, int(trials * more_trials)


def searched(ground: Ground, given: Array, feedback: Feedback) -> Array:
    """Return sites for all regions, found while the `given` first ones stay where they are."""
    problem, rng, history = ground.problem, ground.rng, ground.history
    count, free = problem.count, np.arange(problem.count) >= len(given)
    starts, trials = effort_for(problem)
    points = int(
        max(np.clip(POINTS_EACH * count, LEAST_POINTS, MOST_POINTS), LEAST_POINTS_EACH * count)
    )
    summary, smooth = _summary(ground, points), problem.objective.smoothed(ground.territory.size)
    seeds = spread_seeds(summary, smooth, given, count, starts, rng, feedback)

    plan = _partition(ground, summary, seeds, free)
    history.record(Stage.SEED, _costs(ground, plan, starts).min())
    _gossip(ground, plan, starts, FIRST_SWEEPS, feedback.part(0, 0.05))
    if count > 1 and len(summary) > count:
        plan = _relocated(ground, plan, starts, trials, feedback.part(0.05, 0.85))
    best = np.argsort(_costs(ground, plan, starts))[:FINALISTS]
    return refined(
        ground,
        _xy(plan.sites).reshape(starts, count, 2)[best],
        free,
        FINER * points,
        feedback.part(0.85, 1),
    )


def refined(ground: Ground, starts: Array, free: Array, points: int, feedback: Feedback) -> Array:
    """Return the best of these (k, N, 2) sites, once each has settled on so many points."""
    plan = _partition(ground, _summary(ground, points), starts, free)
    ground.history.remeasure(_costs(ground, plan, len(starts)).min())
    _gossip(ground, plan, len(starts), LAST_SWEEPS, feedback)
    return _xy(plan.sites).reshape(starts.shape)[_costs(ground, plan, len(starts)).argmin()]


def _summary(ground: Ground, points: int) -> Cloud:
    cloud = ground.summarise(points)
    return Cloud.whole(cloud.xy, np.ones(len(cloud))) if ground.problem.objective.largest else cloud


def _partition(ground: Ground, summary: Cloud, starts: Array, free: Array) -> PointPartition:
    """Return the Voronoi partition of each of (k, N, 2) sites, on a copy of the summary each."""
    copies, count = starts.shape[:2]
    mesh = Mesh.of(summary, ground.problem.objective.smoothed(ground.territory.size), count, copies)
    owner = [nearest_sites(summary.xy, sites) + copy * count for copy, sites in enumerate(starts)]
    sites, copy = starts.reshape(-1, 2) @ [1, 1j], np.arange(copies).repeat(count)
    return PointPartition(mesh, np.concatenate(owner), sites, np.tile(free, copies), copy)


def _gossip(
    ground: Ground, plan: PointPartition, starts: int, sweeps: int, feedback: Feedback
) -> None:
    """Let every start settle, and record the cost of the best after each sweep."""
    stage = Stage.GOSSIP if starts == 1 else Stage.SEARCH
    awake = None
    for sweep in range(sweeps):
        record = History()
        awake = settle(
            plan, ground.rng, record, feedback.part(sweep / sweeps, sweep / sweeps), 1, awake
        )
        ground.history.record(stage, _costs(ground, plan, starts).min(), *record.steps[0][2:])
        if not awake.any():
            break


def _relocated(
    ground: Ground, plan: PointPartition, starts: int, trials: int, feedback: Feedback
) -> PointPartition:
    """Return the plan after so many trials, in which ever fewer regions move."""
    rng, copy, costs = ground.rng, plan.zone, _region_costs(ground, plan)
    total = plan.mesh.weight.sum() / starts
    for trial in range(trials):
        feedback.progress(trial / trials)
        whole = trial < WHOLE_SHARE * trials or trial % WHOLE_EVERY == 0
        plan.zone = copy if whole else _zones(plan.sites, copy, rng)
        movable = np.bincount(plan.zone, plan.free)
        most = np.maximum(MOVING_SHARE * movable * (1 - trial / trials) ** 2, LEAST_MOVES)
        moves = np.round(most * rng.uniform(0.3, 1, len(most)))
        moves = np.minimum(moves, np.minimum(movable, np.bincount(plan.zone) // 3 + 1))
        hosts = _highest(plan.zone, costs * rng.lognormal(0, COST_NOISE, plan.count), moves)

        sweeps, grown = History(), arrived(plan, hosts, rng)
        settle(grown, rng, sweeps, feedback.part(0, 0), ARRIVAL_SWEEPS, rounds=TRIAL_ROUNDS)
        if tried := departed(grown, plan.count, rng):
            settle(tried, rng, sweeps, feedback.part(0, 0), DEPARTURE_SWEEPS, rounds=TRIAL_ROUNDS)
            tried_costs = _region_costs(ground, tried)
            kept = (sums_by(plan.zone, tried_costs - costs, len(moves)) < 0)[plan.zone]
            plan.owner = np.where(kept[plan.owner], tried.owner, plan.owner)
            plan.sites = np.where(kept, tried.sites, plan.sites)
            costs = np.where(kept, tried_costs, costs)
        if ground.problem.objective.largest:
            ground.history.include(sweeps, _costs(ground, plan, starts).min())
        else:
            ground.history.include(sweeps, sums_by(copy, costs, starts).min() / total)
    plan.zone = copy
    return plan


def _zones(sites: Array, zone: Array, rng: np.random.Generator) -> Array:
    """Halve every zone, roughly across its long axis, until zones are about `ZONE_REGIONS`."""
    while len(sites) > 1.4 * ZONE_REGIONS * (zones := zone.max() + 1):
        offset = sites - (sums_by(zone, _xy(sites), zones) @ [1, 1j] / np.bincount(zone))[zone]
        axis = np.sqrt(sums_by(zone, _xy(offset * offset), zones) @ [1, 1j])
        across = axis.conj() * np.exp(1j * rng.normal(0, 0.6, zones))
        zone = np.unique(2 * zone + ((offset * across[zone]).real > 0), return_inverse=True)[1]
        if zone.max() < zones:  # all sites coincide
            break
    return zone


def _highest(zone: Array, values: Array, counts: Array) -> Array:
    """Return the regions with the highest values, so many of each zone."""
    order = np.lexsort((-values, zone))
    zone = zone[order]
    return order[np.arange(len(zone)) - zone.searchsorted(zone) < counts[zone]]


def _trips(ground: Ground, plan: PointPartition) -> Array:
    """Return each point's trip. Depots roam freely in the search, but are judged ashore."""
    ashore = ground.territory.roughly_nearest(_xy(plan.sites)) @ [1, 1j]
    return plan.trips(np.where(plan.free, ashore, plan.sites))


def _region_costs(ground: Ground, plan: PointPartition) -> Array:
    mesh = plan.mesh
    return mesh.objective.by_group(plan.owner, _trips(ground, plan), mesh.weight, plan.count)


def _costs(ground: Ground, plan: PointPartition, starts: int) -> Array:
    """Return the cost of each start."""
    copies = (values.reshape(starts, -1) for values in (_trips(ground, plan), plan.mesh.weight))
    return np.array(list(map(ground.problem.objective.total, *copies)))


def _xy(z: Array) -> Array:
    return np.column_stack([z.real, z.imag])
