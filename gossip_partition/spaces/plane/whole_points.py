"""Share out whole points exactly, and draw each region around its own."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Array, squared_norm, sums_by
from ...demand.base import Demand, points_each
from ...feedback import Feedback
from ...geometry.cut import STRAY_OF_TERRITORY, cut
from ...geometry.territory import Territory
from ...gossip.plane.centres import FULL_STEPS, centres
from ...gossip.plane.housing import housed
from ...gossip.plane.point_partition import delaunay_edges
from ...gossip.plane.power_diagram import diagram, frame_with, nearest_sites
from ...gossip.table.anneal import mended
from ...gossip.table.clients import Clients, Split
from ...gossip.table.solve import improved
from ...location.assignment import assigned, in_whole_clients
from ...location.trips import Straight
from ...model.cloud import Cloud
from ...model.history import History, Stage
from ...model.problem import Problem, Solution
from ..places import places_of

MOST_POINTS = 100_000  # more are fine enough for the borders of a power diagram
ROUNDS = 3  # of sharing the points out, between which each new depot takes its centre


def shared_whole(
    territory: Territory, demand: Demand, problem: Problem, rough: Solution, feedback: Feedback
) -> Solution:
    """Return regions of whole points, from `rough` ones whose depots are about right."""
    found = places_of(demand)
    if found is None or len(found[0]) > MOST_POINTS:
        return rough
    (cloud, loads), sites, history = found, rough.sites, rough.history
    bounds = in_whole_clients(problem.bounds(loads.sum(axis=0)), loads)
    mean = replace(problem.objective, largest=False)

    def costs(rows: Array) -> Array:
        trips = Straight(cloud.xy[rows], sites).between(
            np.arange(len(rows))[:, None], np.arange(len(sites))
        )
        return cloud.weight[rows, None] * mean.f(trips)

    def centred(labels: Array) -> Array:
        ideal = centres(problem.objective, replace(cloud, owner=labels), sites, FULL_STEPS)
        return np.where(problem.free[:, None], ideal, sites)

    rounds = ROUNDS if problem.free.any() else 1
    for done in range(rounds):
        labels, prices = assigned(
            costs, loads, bounds, feedback.part(done / rounds / 2, (done + 1) / rounds / 2)
        )
        history.record(
            Stage.TRANSPORT,
            problem.objective.total(replace(cloud, owner=labels).trips(sites), cloud.weight),
        )
        priced, sites = sites, centred(labels)
    history.converged, history.stopped = True, "whole points were shared out exactly"

    trips, still = Straight(cloud.xy, np.vstack([sites, cloud.xy])), np.zeros(problem.count, bool)
    clients = Clients(
        trips, cloud.weight, loads, delaunay_edges(cloud.xy), mean, bounds, still, False
    )
    start, rng = Split(labels, np.arange(problem.count)), np.random.default_rng(problem.seed)
    if demand.loads and problem.free.any():  # the depots were settled on another weight
        movable = replace(clients, free=problem.free)
        labels = improved(
            movable, [start], problem.effort, rng, history, feedback.part(0.5, 0.9)
        ).labels
    else:
        labels = mended(clients, start, rng, history, feedback.part(0.5, 0.9)).labels

    plain = mean.power != 2 or bool(demand.loads)  # then the prices draw no straight borders
    polygons = drawn_around(
        territory, cloud.xy, labels, priced, None if plain else prices[:, 0], feedback
    )
    members = demand.sample(points_each(problem.count), polygons)
    drawn = Solution.drawn(polygons, centred(labels), np.zeros(problem.count), members, history)
    return housed(territory, replace(drawn, loads=sums_by(labels, loads, problem.count)), problem)


def as_labelled(
    territory: Territory, demand: Demand, problem: Problem, labels: Array, feedback: Feedback
) -> Solution:
    """Return the regions of fixed depots, given that of each place of demand."""
    (cloud, loads), sites, history = (
        cast(tuple[Cloud, Array], places_of(demand)),
        problem.fixed,
        History(),
    )
    polygons = drawn_around(territory, cloud.xy, labels, sites, np.zeros(len(sites)), feedback)
    members = demand.sample(points_each(problem.count), polygons)
    drawn = Solution.drawn(polygons, sites, np.zeros(len(sites)), members, history)
    return replace(drawn, loads=sums_by(labels, loads, problem.count))


def drawn_around(
    territory: Territory,
    xy: Array,
    labels: Array,
    sites: Array,
    prices: Array | None,
    feedback: Feedback,
) -> Array:
    """Return regions that hold the points that have their labels.

    They are the power diagram of the sites. A point that this misplaces, or nearly does, takes
    along the ground that is nearer to it than to any other. With no `prices`, every point does.
    """
    frame = frame_with(territory.frame, sites)
    astray, tables = np.ones(len(xy), bool), []
    if prices is not None:
        first, second = nearest_sites(xy, sites, prices, 2).T
        lead = squared_norm(xy - sites[second]) - squared_norm(xy - sites[first])
        lead += prices[second] - prices[first]
        near = 6 * STRAY_OF_TERRITORY * territory.size * np.hypot(*(sites[first] - sites[second]).T)
        astray, tables = (first != labels) | (lead < near), [diagram(sites, prices, frame).inner]
    if astray.any():
        cells = diagram(xy, np.zeros(len(xy)), frame).inner
        sides = np.where(astray, labels, -1)[cells.sides]
        tables.append(cells.take(sides[:, 0] != sides[:, 1]))
    tree = cKDTree(xy)

    def region_at(spots: Array) -> Array:
        point = tree.query(spots)[1]
        return np.where(astray[point], labels[point], nearest_sites(spots, sites, prices))

    borders = (
        np.vstack([table.start for table in tables]),
        np.vstack([table.end for table in tables]),
    )
    return cut(territory, borders, region_at, len(sites), feedback)
