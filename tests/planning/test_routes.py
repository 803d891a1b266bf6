"""Each row of the table of routes runs the steps that the table says, and no others."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

from benchmarks.combinations.cases import Case, make_call
from benchmarks.combinations.grounds import make_town
from benchmarks.combinations.running import Stopwatch, run_in_python
from gossip_partition import partition_graph
from gossip_partition.gossip.plane.connected import ConnectedPartition
from gossip_partition.gossip.plane.framed import FramedPartition
from gossip_partition.gossip.plane.priced import PricedPartition
from gossip_partition.gossip.plane.prices import PriceSolver
from gossip_partition.model.cloud import Cloud
from gossip_partition.model.history import History
from gossip_partition.model.limits import Limits
from gossip_partition.model.objective import SQUARED
from gossip_partition.model.solution import Solution
from gossip_partition.model.task import Quota, Task
from gossip_partition.planning import routes, steps

# What the table calls each step, by where the step is.
STEPS = {
    "plane.gossip": "gossip",
    "plane.gossip_with_prices": "priced gossip",
    "plane.gossip_on_coast": "coast",
    "plane.gossip_under_toll": "gossip under a toll",
    "plane.straighten_borders": "straighten",
    "areas.cut_into_cells": "cells",
    "points.PointSharing.assign_by_transport": "transport",
    "points.PointSharing.mend_rounding": "table gossip",
    "points.PointSharing.gossip_on_table": "table gossip",
    "graph.gossip": "graph gossip",
    "graph.gossip_with_prices": "priced graph gossip",
    "graph_table.exchange_nodes": "table gossip",
    "travel_table.Tiles": "tiles",
    "travel_table.TileSharing.assign_by_transport": "transport",
    "travel_table.TileSharing.gossip_in_one_piece": "table gossip",
    "area_table.settle_by_true_times": "true times",
    "travel_toll.move_within_budget": "toll",
    "area_table.regroup": "table gossip",
    "area_table.improve_on": "table gossip",
    "area_toll.move_within_budget": "toll",
    "sites.SiteSearch.swap": "swaps",
    "sites.SiteSearch.gossip_under_limits": "table gossip",
}

CONNECTED = {"connected": True}
COARSE_THEN_FINE = "tiles, transport, table gossip, tiles, table gossip"

# The row of the table, a row of the benchmark with further options, and the steps that it takes.
ROUTES = [
    ("Plane", "lines/raster/plain", {}, "gossip"),
    ("Plane", "lines/raster/plain", CONNECTED, "gossip, coast"),
    ("Plane, limits", "lines/raster/tolerance", {}, "priced gossip"),
    ("Plane, limits", "lines/raster/tolerance", CONNECTED, "priced gossip, coast"),
    ("Plane, limits", "lines/raster/two-loads", {}, "priced gossip, cells, table gossip"),
    ("Plane, limits", "lines/points/balance", {}, "priced gossip, transport, table gossip"),
    ("Plane, demand moved", "lines/raster/improve-moved", {}, "gossip under a toll"),
    ("Travel", "friction/raster/plain", {}, "graph gossip"),
    ("Travel", "roads/raster/tolerance", {}, "priced graph gossip, tiles, table gossip"),
    ("Travel", "roads/points/two-loads", {}, f"priced graph gossip, {COARSE_THEN_FINE}"),
    ("Travel, demand moved", "roads/raster/improve-moved", {}, "graph gossip, toll"),
    ("Areas", "areas/raster/plain", {}, "graph gossip"),
    ("Areas", "areas/raster/tolerance", {}, "priced graph gossip, table gossip"),
    (
        "Areas",
        "areas-by-road/raster/tolerance",
        {},
        "priced graph gossip, table gossip, true times",
    ),
    ("Areas, today's regions", "areas/raster/improve", {}, "graph gossip, table gossip"),
    (
        "Areas, today's regions",
        "areas/raster/improve-moved",
        {},
        "graph gossip, table gossip, toll",
    ),
    ("Candidates, coverage", "lines/raster/candidates", {}, "swaps, gossip"),
    ("Candidates, coverage", "friction/raster/coverage", {}, "swaps, graph gossip"),
    (
        "Candidates, coverage",
        "lines/raster/tolerance-candidates",
        {},
        "swaps, table gossip, priced gossip",
    ),
]


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return make_town(tmp_path_factory.mktemp("town"))


@pytest.fixture
def steps_taken(monkeypatch):
    """The names of the steps that have run, in order."""
    taken = []

    def watch(step, name):
        def run_step(*arguments, **keywords):
            taken.append(name)
            return step(*arguments, **keywords)

        return run_step

    for path, name in STEPS.items():
        *owners, attribute = path.split(".")
        owner = steps
        for part in owners:
            owner = getattr(owner, part)
        monkeypatch.setattr(owner, attribute, watch(getattr(owner, attribute), name))
    return taken


@pytest.mark.parametrize(("row", "case", "options", "expected"), ROUTES)
def test_a_request_takes_the_steps_of_its_row(row, case, options, expected, town, steps_taken):
    call = make_call(Case(*case.split("/")), town, seed=0)
    run_in_python(replace(call, options=call.options | options), Stopwatch())
    assert ", ".join(steps_taken) == expected


def test_cells_are_straightened_where_the_coast_leaves_a_raster_out_of_balance(
    town, steps_taken, monkeypatch
):
    monkeypatch.setattr(ConnectedPartition, "exchange", lambda partition, pairs: 0)
    monkeypatch.setattr(PricedPartition, "choose_lines", FramedPartition.choose_lines)
    monkeypatch.setattr(PriceSolver, "solve_after_move", solve_with_no_prices)
    call = make_call(Case("lines", "raster", "balance-connected"), town, seed=0)
    run_in_python(call, Stopwatch())
    assert ", ".join(steps_taken) == "priced gossip, coast, cells, table gossip, straighten"


def solve_with_no_prices(solver, diagram, sites, precision):
    return solver.solve(sites, np.zeros(len(sites)), np.inf)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, "graph gossip"),
        ({"balance": True}, "priced graph gossip, table gossip"),
        ({"max_demand": 5}, "graph gossip"),  # which keeps this cap by itself
        ({"max_demand": 3}, "graph gossip, priced graph gossip, table gossip"),
    ],
)
def test_a_bare_graph_has_prices_only_if_it_needs_them(options, expected, steps_taken):
    path = sparse.diags([[1.0, 1.0, 1.0, 9.0, 1.0]], [1], shape=(6, 6))
    partition_graph(path, 2, **options)
    assert ", ".join(steps_taken) == expected


def test_the_manual_shows_the_table_and_each_of_its_rows_is_tested():
    table = [line for line in routes.__doc__.splitlines() if line.startswith("|")]
    manual = (Path(__file__).parents[2] / "docs" / "method.md").read_text(encoding="utf-8")
    assert "\n".join(table) in manual
    rows = {line.split("|")[1].strip() for line in table[2:]}
    assert rows == {row for row, *_ in ROUTES} | {"A bare graph"}


def make_plan(depots_x, owners):
    """Return a plan of four people who stand at x = 0, 1, 2 and 3."""
    people = Cloud(np.c_[np.arange(4.0), np.zeros(4)], np.ones(4), np.array(owners))
    sites = np.c_[depots_x, np.zeros(2)]
    return Solution.drawn(np.zeros(2, object), sites, np.zeros(2), people, History())


def test_the_best_plan_has_the_least_shortfall_and_then_the_least_cost():
    plane = SimpleNamespace(region_loads=lambda plan: plan.loads)
    task = Task(Quota(2, Limits(balance=True)), SQUARED, fixed=np.zeros((0, 2)))
    unequal_and_cheap = make_plan([1, 3], [0, 0, 0, 1])
    equal_and_dear = make_plan([0, 1], [0, 0, 1, 1])
    equal_and_less_dear = make_plan([0, 1.5], [0, 0, 1, 1])
    plans = [unequal_and_cheap, equal_and_dear, equal_and_less_dear]
    assert routes._choose_best(plane, task, plans) is equal_and_less_dear
