import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from gossip_partition.feedback import Feedback
from gossip_partition.gossip.plane.power_diagram import diagram
from gossip_partition.gossip.schedule import matchings
from gossip_partition.gossip.settle import settle
from gossip_partition.model.history import History
from tests.gossip.plane import reference
from tests.gossip.plane.reference import FRAME, Density, polygons, random_partition


def distance(first, second):
    return sum(shapely.area(shapely.symmetric_difference(first, second, grid_size=1e-12)))


@pytest.mark.parametrize("seed", range(4))
def test_the_engine_agrees_with_the_papers_rule_exchange_by_exchange(seed):
    rng = np.random.default_rng(seed)
    density = Density(rng)
    partition = random_partition(6, density, rng)
    regions = start = polygons(partition.table)
    regions = list(regions)
    for _ in range(40):
        pair = rng.choice(partition.pairs())
        assert partition.exchange(pair[None]) == 1
        reference.exchange(regions, *pair, density)
        assert distance(polygons(partition.table), regions) < 1e-7
        demand, centroids = zip(*map(density.demand_and_centroid, regions), strict=True)
        assert partition.read().demand == pytest.approx(demand)
        assert partition.sites == pytest.approx(np.array(centroids))
    assert distance(regions, start) > 1


def test_disjoint_pairs_exchange_together_as_they_would_in_turn():
    rng = np.random.default_rng(1)
    density = Density(rng)
    partition = random_partition(12, density, rng)
    regions = polygons(partition.table)
    matching = matchings(partition.pairs(), 12, rng)[0]
    assert partition.exchange(matching) == len(matching) > 2
    for pair in matching:
        reference.exchange(regions, *pair, density)
    assert distance(polygons(partition.table), regions) < 1e-8


def test_only_adjacent_pairs_exchange(monkeypatch):
    rng = np.random.default_rng(2)
    partition = random_partition(12, Density(rng), rng)
    before = polygons(partition.table)
    strangers = next([0, k] for k in range(12) if before[0].distance(before[k]) > 0.1)
    assert partition.exchange(np.array([strangers])) == 0
    assert distance(polygons(partition.table), before) == 0

    gaps, split = [], partition.split

    def watched(pairs, lines):
        regions = polygons(partition.table)
        gaps.extend(regions[i].distance(regions[j]) for i, j in pairs)
        split(pairs, lines)

    monkeypatch.setattr(partition, "split", watched)
    settle(partition, rng, History(), Feedback(), max_sweeps=8)
    assert len(gaps) > 100
    assert max(gaps) < 1e-9


def test_a_pair_with_the_same_centre_is_left_alone():
    rng = np.random.default_rng(0)
    partition = random_partition(2, Density(rng), rng)
    partition.sites[1] = partition.sites[0]
    table = partition.table
    assert partition.exchange(np.array([[0, 1]])) == 0
    assert partition.table is table


@settings(max_examples=30, derandomize=True, deadline=None)
@given(seed=st.integers(0, 10**6), count=st.integers(2, 15))
def test_regions_cover_the_frame_conserve_demand_and_never_cost_more(seed, count):
    rng = np.random.default_rng(seed)
    density = Density(rng)
    partition = random_partition(count, density, rng)
    cost = partition.read().cost
    for _ in range(4):
        for matching in matchings(partition.pairs(), count, rng):
            partition.exchange(matching)
            reading = partition.read()
            assert reading.cost <= cost * (1 + 1e-12)
            assert reading.demand.min() > 0
            assert reading.demand.sum() == pytest.approx(density.demand.sum(), rel=1e-12)
            cost = reading.cost
        partition.table = partition.table.with_frame_merged()
    regions = polygons(partition.table)
    assert sum(shapely.area(regions)) == pytest.approx(12)
    assert shapely.union_all(regions, grid_size=1e-12).area == pytest.approx(12)


def test_gossip_settles_on_the_voronoi_diagram_of_the_centroids():
    rng = np.random.default_rng(3)
    partition = random_partition(7, Density(rng), rng)
    partition.tolerance = 1e-7
    assert not settle(partition, rng, History(), Feedback()).any()
    voronoi = diagram(partition.sites, np.zeros(7), FRAME)
    assert distance(polygons(partition.table), polygons(voronoi)) < 1e-4
