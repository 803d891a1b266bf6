"""T, T^δ and Lloyd: on cases worked from the paper's formulas, and against plain shapely."""

from itertools import combinations

import numpy as np
import pytest
import shapely
from shapely import box

from gossip_partition.feedback import Feedback
from gossip_partition.gossip.plane.coast import regions_at
from gossip_partition.model.cloud import Cloud
from gossip_partition.simulation.maps import apply_exchange, apply_lloyd, compute_beta
from tests.simulation.made import (
    apply_plain_gossip,
    apply_plain_modified,
    assert_same,
    build_plain_voronoi,
    centroid,
    draw_ragged_regions,
    extract_polygons,
    make_state,
)


def strips(*cuts):
    return [box(west, 0, east, 1) for west, east in zip(cuts, cuts[1:], strict=False)]


def trade_pair(state, first, second, delta):
    beta = compute_beta(state, first, second, delta)
    return beta, apply_exchange(state, first, second, beta)


def test_gossip_splits_a_pair_along_the_bisector_of_its_centroids():
    state = make_state(*strips(0, 2, 10))  # centroids at 1 and 6
    assert trade_pair(state, 0, 1, None) == pytest.approx((1, 1.5))
    assert_same(extract_polygons(state), strips(0, 3.5, 10))
    assert state.cost == pytest.approx((3.5**3 + 6.5**3) / 120 + 1 / 12)
    assert (state.vertex_counts.tolist(), state.piece_counts.tolist()) == ([4, 4], [1, 1])


@pytest.mark.parametrize("delta", [None, 0.5])
def test_regions_with_the_same_centroid_stay_as_they_are(delta):
    core = box(2, 1, 4, 3)
    regions = [core, box(0, 0, 6, 4) - core]
    state = make_state(*regions)
    assert trade_pair(state, 0, 1, delta) == (0, 0)
    assert_same(extract_polygons(state), regions)
    assert (state.vertex_counts.tolist(), state.piece_counts.tolist()) == ([4, 8], [1, 1])


@pytest.mark.parametrize("delta", [0.5, 1])
def test_beta_is_zero_for_regions_delta_or_more_apart(delta):
    state = make_state(*strips(0, 1, 2, 12))
    assert trade_pair(state, 0, 2, delta) == (0, 0)
    assert_same(extract_polygons(state), strips(0, 1, 2, 12))
    assert trade_pair(state, 0, 2, None) == pytest.approx((1, 1.75))  # T does trade


def test_beta_is_one_for_adjacent_regions_with_centroids_delta_apart():
    state = make_state(*strips(0, 2, 10))
    assert trade_pair(state, 0, 1, 4.99) == pytest.approx((1, 1.5))
    assert_same(extract_polygons(state), strips(0, 3.5, 10))


def test_regions_a_little_apart_trade_the_strip_furthest_from_the_bisector():
    # Centroids 0.5 and 7, pseudodistance 1: β = sat(6.5/4) · (1 - sat(1/4)) = 3/4. The bisector is
    # x = 3.75, so R = [2, 3.75], and the part within 3/4 · 1.75 of its far side ends at 3.3125.
    state = make_state(*strips(0, 1, 2, 12))
    assert trade_pair(state, 0, 2, 4) == pytest.approx((0.75, 1.3125))
    first, middle, given, rest = strips(0, 1, 2, 3.3125, 12)
    assert_same(extract_polygons(state), [first | given, middle, rest])
    assert state.piece_counts.tolist() == [2, 1, 1]


def test_close_centroids_trade_in_part_and_both_ways():
    # Centroids 3 and 5, adjacent: β = 2/8. The bisector is x = 4. The first reaches to 6 and gives
    # the last quarter of [4, 6]; the second reaches to 2 and gives the first quarter of [2, 4].
    a, b, c, d = strips(0, 2, 4, 6, 8)
    state = make_state(a | c, b | d)
    assert trade_pair(state, 0, 1, 8) == pytest.approx((0.25, 1))
    a, b, c, d = strips(0, 2.5, 4, 5.5, 8)
    assert_same(extract_polygons(state), [a | c, b | d])


@pytest.mark.parametrize("delta", [None, 3, 6])
@pytest.mark.parametrize("seed", range(4))
def test_every_pair_trades_as_the_plain_version_does(seed, delta):
    regions, betas = draw_ragged_regions(seed, 6), []
    for pair in map(list, combinations(range(6), 2)):
        state, expected = make_state(*regions), regions.copy()
        cost = state.cost
        if delta is None:
            beta, expected[pair] = 1, apply_plain_gossip(*regions[pair])
        else:
            beta, *expected[pair] = apply_plain_modified(*regions[pair], delta)
        apart = shapely.area(shapely.symmetric_difference(regions, expected, grid_size=1e-9))
        assert trade_pair(state, *pair, delta) == pytest.approx((beta, apart.sum() / 2), abs=1e-6)
        assert_same(extract_polygons(state), expected)
        assert state.cost <= cost + 1e-12
        betas.append(beta)
    assert delta is None or any(0 < beta < 1 for beta in betas)


@pytest.mark.parametrize("seed", range(5))
def test_lloyd_gives_the_voronoi_partition_of_the_centroids_on_any_ground(seed):
    ground = box(0, 0, 10, 10) - box(3, 2, 6, 11) - box(7, 4, 8, 5)
    state = make_state(*shapely.intersection(draw_ragged_regions(seed, 5), ground, grid_size=1e-9))
    for _ in range(3):
        before = extract_polygons(state)
        expected = build_plain_voronoi(ground, np.array([centroid(region) for region in before]))
        apart = shapely.area(shapely.symmetric_difference(before, expected, grid_size=1e-9))
        assert apply_lloyd(state, Feedback()) == pytest.approx(apart.sum() / 2, abs=1e-6)
        assert_same(extract_polygons(state), expected)


@pytest.mark.parametrize("delta", [None, 3])
def test_points_of_demand_follow_their_ground_and_the_cost_never_rises(delta):
    rng = np.random.default_rng(0)
    demand = Cloud.whole(rng.uniform(0, 10, (500, 2)), rng.exponential(size=500))
    state = make_state(*draw_ragged_regions(0, 5), demand=demand)
    for _ in range(100):
        cost = state.cost
        trade_pair(state, *rng.choice(5, 2, replace=False), delta)
        assert state.cost <= cost + 1e-12
    owner = regions_at(state.table, demand.xy)
    np.testing.assert_array_equal(state.demand_points.owner, owner)
    for region, site in enumerate(state.centroids):
        own = demand.take(owner == region)
        np.testing.assert_allclose(site, np.average(own.xy, axis=0, weights=own.weight))
    assert state.areas.sum() == pytest.approx(100)
