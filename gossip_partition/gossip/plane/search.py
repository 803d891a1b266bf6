"""The search for a better optimum, on a summary of the demand: Fritzke's breathing k-means.

In a trial, regions arrive where the cost is high, gossip mends the borders, as many depart where
they are missed least, and gossip mends those. A trial that does not help is undone. Several starts,
and the zones of one large start, are tried side by side and judged apart.

All starts lie in one `PointPartition`, each on its own copy of the summary: with N regions each,
start k has the regions from k * N up to (k + 1) * N.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array, sums_by
from ...feedback import Feedback
from ...model.cloud import Cloud
from ...model.history import History, Stage
from ...model.task import Task
from ..settle import settle
from .point_partition import Mesh, PointPartition, to_complex, to_xy
from .power_diagram import nearest_sites
from .relocation import add_regions, choose_regions_to_split, draw_zones, remove_regions
from .run import PlaneRun
from .seeding import seed_by_kmeans_plus_plus

# Each of these trades the search's time for the cost of its result.
POINTS_EACH = 30  # for each region, in the summary
LEAST_POINTS = 1000
MOST_POINTS = 20_000
LEAST_POINTS_EACH = 12  # however many regions there are
FINER = 5  # times as many points, to tell the best starts apart and leave less to the edge table
FINALISTS = 3  # starts that go on to the finer summary

FEWEST_TRIALS = 16
MOST_TRIALS = 60
TRIAL_WORK = 14_000  # trials times regions

FIRST_SWEEPS = 6  # before the trials
ARRIVAL_SWEEPS = 2  # in a trial, after regions have arrived
DEPARTURE_SWEEPS = 4  # in a trial, after regions have departed
LAST_SWEEPS = 30  # on the finer summary
TRIAL_ROUNDS = 6  # of a sweep in a trial; the later rounds hold few pairs

UNZONED_SHARE = 0.25  # of the trials: the first have no zones, so that regions can travel far
UNZONED_EVERY = 3  # every third of the later trials has none either


def effort_for(task: Task) -> tuple[int, int]:
    """Return the number of starts, and of trials from each.

    Few regions are best served by many starts, and very many gain much from each trial.
    """
    starts = int(np.clip(120 / task.count, 1, 6))
    trials = np.clip(min(task.count + 8, TRIAL_WORK / task.count), FEWEST_TRIALS, MOST_TRIALS)
    return starts * task.effort.search_starts, int(trials * task.effort.search_trials)


def search_sites(run: PlaneRun, given: Array, feedback: Feedback) -> Array:
    """Return (N, 2) sites for all regions, found while the `given` first ones stay in place."""
    count = run.task.count
    starts, trials = effort_for(run.task)
    points = int(np.clip(POINTS_EACH * count, LEAST_POINTS, MOST_POINTS))
    points = max(points, LEAST_POINTS_EACH * count)
    summary = _summarise_demand(run, points)
    objective = run.task.objective.smoothed(run.territory.size)
    seeds = seed_by_kmeans_plus_plus(summary, objective, given, count, starts, run.rng, feedback)

    free = np.arange(count) >= len(given)
    plan = _make_partition(run, summary, seeds, free)
    run.history.record(Stage.SEED, _measure_starts(run, plan, starts).min())
    _settle_starts(run, plan, starts, FIRST_SWEEPS, feedback.part(0, 0.05))
    if count > 1 and len(summary) > count:
        _run_trials(run, plan, starts, trials, feedback.part(0.05, 0.85))

    best_starts = np.argsort(_measure_starts(run, plan, starts))[:FINALISTS]
    finalists = to_xy(plan.sites).reshape(starts, count, 2)[best_starts]
    return settle_best_start(run, finalists, free, FINER * points, feedback.part(0.85, 1))


def settle_best_start(
    run: PlaneRun, seeds: Array, free: Array, points: int, feedback: Feedback
) -> Array:
    """Return the best of (starts, N, 2) sites, once each start has settled on so many points."""
    starts = len(seeds)
    plan = _make_partition(run, _summarise_demand(run, points), seeds, free)
    run.history.remeasure(_measure_starts(run, plan, starts).min())
    _settle_starts(run, plan, starts, LAST_SWEEPS, feedback)
    best_start = _measure_starts(run, plan, starts).argmin()
    return to_xy(plan.sites).reshape(seeds.shape)[best_start]


def _summarise_demand(run: PlaneRun, points: int) -> Cloud:
    """Return the demand as so many points. For the longest trip, they all count alike."""
    summary = run.summarise(points)
    if run.task.objective.largest:
        return Cloud.whole(summary.xy, np.ones(len(summary)))
    return summary


def _make_partition(run: PlaneRun, summary: Cloud, seeds: Array, free: Array) -> PointPartition:
    """Return the Voronoi partitions of (starts, N, 2) sites, with each start as one zone."""
    starts, count = seeds.shape[:2]
    objective = run.task.objective.smoothed(run.territory.size)
    owners = [nearest_sites(summary.xy, sites) + start * count for start, sites in enumerate(seeds)]
    return PointPartition(
        mesh=Mesh.of(summary, objective, count, copies=starts),
        owner=np.concatenate(owners),
        sites=to_complex(seeds.reshape(-1, 2)),
        free=np.tile(free, starts),
        zone=np.arange(starts).repeat(count),
    )


def _settle_starts(
    run: PlaneRun, plan: PointPartition, starts: int, sweeps: int, feedback: Feedback
) -> None:
    """Let every start settle, and record the cost of the best after each sweep."""
    stage = Stage.GOSSIP if starts == 1 else Stage.SEARCH
    awake = None
    for sweep in range(sweeps):
        sweep_history = History()
        sweep_feedback = feedback.part(sweep / sweeps, sweep / sweeps)
        awake = settle(plan, run.rng, sweep_history, sweep_feedback, max_sweeps=1, awake=awake)
        step = sweep_history.steps[0]
        best_cost = _measure_starts(run, plan, starts).min()
        run.history.record(stage, best_cost, step.shift, step.exchanges)
        if not awake.any():
            break


def _run_trials(
    run: PlaneRun, plan: PointPartition, starts: int, trials: int, feedback: Feedback
) -> None:
    """Improve the plan, in place, by so many trials, in which ever fewer regions move."""
    start_of_region = plan.zone
    total_demand = plan.mesh.weight.sum() / starts
    costs = _measure_regions(run, plan)
    for trial in range(trials):
        feedback.progress(trial / trials)
        if trial < UNZONED_SHARE * trials or trial % UNZONED_EVERY == 0:
            plan.zone = start_of_region
        else:
            plan.zone = draw_zones(plan.sites, start_of_region, run.rng)
        to_split = choose_regions_to_split(plan, costs, trial / trials, run.rng)

        trial_history = History()
        tried = _relocate_regions(plan, to_split, run.rng, trial_history, feedback.part(0, 0))
        if tried is not None:
            tried_costs = _measure_regions(run, tried)
            zone_change = sums_by(plan.zone, tried_costs - costs, plan.zone.max() + 1)
            accepted = (zone_change < 0)[plan.zone]  # for each region
            plan.owner = np.where(accepted[plan.owner], tried.owner, plan.owner)
            plan.sites = np.where(accepted, tried.sites, plan.sites)
            costs = np.where(accepted, tried_costs, costs)

        if run.task.objective.largest:
            best_cost = _measure_starts(run, plan, starts).min()
        else:
            best_cost = sums_by(start_of_region, costs, starts).min() / total_demand
        run.history.include(trial_history, best_cost)
    plan.zone = start_of_region


def _relocate_regions(
    plan: PointPartition,
    to_split: Array,
    rng: np.random.Generator,
    history: History,
    feedback: Feedback,
) -> PointPartition | None:
    """Return a new plan after one trial's arrivals and departures; None if too few can depart."""
    grown = add_regions(plan, to_split, rng)
    settle(grown, rng, history, feedback, ARRIVAL_SWEEPS, rounds=TRIAL_ROUNDS)
    shrunk = remove_regions(grown, plan.count, rng)
    if shrunk is not None:
        settle(shrunk, rng, history, feedback, DEPARTURE_SWEEPS, rounds=TRIAL_ROUNDS)
    return shrunk


def _measure_trips(run: PlaneRun, plan: PointPartition) -> Array:
    """Return each point's trip. Depots roam freely in the search, but are judged ashore."""
    ashore = to_complex(run.territory.roughly_nearest(to_xy(plan.sites)))
    return plan.measure_trips(np.where(plan.free, ashore, plan.sites))


def _measure_regions(run: PlaneRun, plan: PointPartition) -> Array:
    """Return the cost of each region, by the smooth objective that the search follows."""
    trips = _measure_trips(run, plan)
    return plan.mesh.objective.by_group(plan.owner, trips, plan.mesh.weight, plan.count)


def _measure_starts(run: PlaneRun, plan: PointPartition, starts: int) -> Array:
    """Return the cost of each start, by the user's objective."""
    trips = _measure_trips(run, plan).reshape(starts, -1)
    weights = plan.mesh.weight.reshape(starts, -1)
    objective = run.task.objective
    return np.array([objective.total(trips[start], weights[start]) for start in range(starts)])
