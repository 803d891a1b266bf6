"""Gossip does the work: without exchanges depots get nowhere, as the history shows."""

import numpy as np
import pytest
import shapely
from scipy.spatial import Delaunay

from gossip_partition.gossip.plane import search
from gossip_partition.gossip.plane.edge_partition import EdgePartition
from gossip_partition.gossip.plane.move_limit import TolledPartition
from gossip_partition.gossip.plane.point_partition import PointPartition
from tests.tools import kit
from tests.tools.kit import SQUARE, layer, run

STRIPS = layer(
    *(shapely.box(x, 0, x + 1000, 10_000) for x in (0, 1000, 2000)),
    shapely.box(3000, 0, 10_000, 10_000),
)


@pytest.fixture
def people(tmp_path):
    return kit.raster(tmp_path / "people.tif", kit.towns())


def silence(monkeypatch):
    for partition in (PointPartition, EdgePartition, TolledPartition):
        monkeypatch.setattr(partition, "exchange", lambda self, pairs: 0)


def test_without_exchanges_italy_is_a_tenth_worse_and_not_called_settled(data, monkeypatch):
    inputs = data / "italy" / "boundary.geojson", data / "italy" / "population.tif", 100
    usual = run("partition", *inputs)
    silence(monkeypatch)
    silent = run("partition", *inputs)
    assert silent.summary["cost"] > 1.1 * usual.summary["cost"]
    assert usual.summary["converged"] and not silent.summary["converged"]
    assert silent.summary["exchanges"] == 0


@pytest.mark.parametrize(
    "options", [{}, {"balance": True}, {"max_demand": 4500}, {"max_moved": 0.2}]
)
def test_without_exchanges_improve_moves_no_depot(people, options, monkeypatch):
    before = kit.sites(run("score", STRIPS, people))
    assert np.abs(kit.sites(run("improve", STRIPS, people, **options)) - before).max() > 100
    silence(monkeypatch)
    # A depot that its region has slid away from is put back into it at the end.
    housing = "gossip_partition.gossip.plane.solve.move_depots_into_regions"
    monkeypatch.setattr(housing, lambda _, found, __: found)
    silent = run("improve", STRIPS, people, **options)
    assert kit.sites(silent) == pytest.approx(before)
    assert not silent.summary["converged"]


def test_only_adjacent_regions_meet_in_the_search(people, monkeypatch):
    split, triangulations, meetings = PointPartition.split, {}, []

    def watched(self, pairs):
        z = self.mesh.z
        if len(z) == search.LEAST_POINTS:  # the summary that trials are made on
            if not triangulations:
                triangulations[0] = Delaunay(np.column_stack([z.real, z.imag])).simplices
            corners = self.owner[triangulations[0]]
            for pair in pairs:
                meetings.append(((corners == pair[0]).any(1) & (corners == pair[1]).any(1)).any())
        before = self.sites.copy()
        split(self, pairs)
        assert set(np.flatnonzero(self.sites != before)) <= set(pairs.ravel())

    monkeypatch.setattr(PointPartition, "split", watched)
    monkeypatch.setattr(search, "effort_for", lambda problem: (1, 20))
    run("partition", layer(SQUARE), people, 30)
    assert len(meetings) > 3000 and all(meetings)


def test_the_history_runs_from_the_seeds_to_the_result(people, monkeypatch):
    counted = []
    for partition in (PointPartition, EdgePartition):

        def counting(self, pairs, exchange=partition.exchange):
            counted.append(exchange(self, pairs))
            return counted[-1]

        monkeypatch.setattr(partition, "exchange", counting)
    result = run("partition", layer(SQUARE), people, 30)
    history, summary = result.history, result.summary
    assert list(dict.fromkeys(history.stage)) == ["seed", "search", "gossip", "straighten"]
    assert list(history.sweep) == list(range(1, len(history) + 1))
    assert summary["exchanges"] == history.exchanges.sum() == sum(counted)
    assert summary["sweeps"] == history.stage.isin(["search", "gossip"]).sum()
    assert history.cost.iloc[0] > 1.15 * summary["cost"]
    assert history.cost.iloc[-1] == pytest.approx(summary["cost"])
    assert history.cost.diff().max() < 1e-9 * summary["cost"]


def test_a_change_of_grid_is_no_gain(people, monkeypatch):
    silence(monkeypatch)
    cost = run("improve", STRIPS, people).history.cost
    assert cost.max() == pytest.approx(cost.min(), rel=1e-9)


@pytest.mark.parametrize("demand", ["raster", "uniform"])
def test_the_longest_trip_is_the_same_to_partition_and_score(people, demand):
    people = people if demand == "raster" else None
    made = run("partition", layer(SQUARE), people, 5, objective="worst")
    scored = run("score", made.regions, people, depots=made.depots, objective="worst")
    assert scored.summary["cost"] == pytest.approx(made.summary["cost"], rel=1e-6)
    assert made.summary["cost"] == pytest.approx(made.summary["max_m"], rel=0.02)
