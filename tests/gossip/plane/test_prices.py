"""Prices that keep loads within their bounds: by Newton's method on a grid, and by auction."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from gossip_partition.feedback import Feedback
from gossip_partition.gossip.plane.auction import hold_auctions
from gossip_partition.gossip.plane.field import Field
from gossip_partition.gossip.plane.power_diagram import nearest_sites
from gossip_partition.gossip.plane.prices import PriceSolver
from gossip_partition.gossip.plane.views import GridView
from gossip_partition.model.cloud import Cloud
from gossip_partition.model.limits import Limits
from tests.gossip.plane.reference import FRAME, Density, polygons


def solve_prices(xs, ys, demand, sites, limits, frame=FRAME):
    grid = GridView(Field(xs, ys, demand), demand.sum(), len(sites))
    bounds = limits.bounds(len(sites), np.array([demand.sum()])).narrowed(3e-4)
    return PriceSolver(grid, bounds.lower[:, 0], bounds.upper[:, 0], frame, Feedback()).solve(
        sites, np.zeros(len(sites)), 1e-7
    )


def test_two_sites_on_an_even_strip():
    """The border must go from x = 1.5 to x = 2, where 1² + price = 0² + price."""
    sites, lines = np.array([[1.0, 0.5], [2.0, 0.5]]), np.linspace(0, 1, 5)
    diagram = solve_prices(
        4 * lines, lines, np.ones((4, 4)), sites, Limits(True), np.array([0, 0, 4, 1.0])
    )
    assert diagram.prices == pytest.approx([0, 1], abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("slack", [None, 1.3])
def test_every_region_keeps_its_bound_and_only_full_ones_have_a_price(seed, slack):
    rng = np.random.default_rng(seed)
    density, sites = Density(rng), rng.uniform(FRAME[:2], FRAME[2:], (9, 2))
    mean = density.demand.sum() / 9
    limits = Limits(cap=slack * mean) if slack else Limits(balance=True)
    diagram = solve_prices(density.xs, density.ys, density.demand, sites, limits)
    loads = np.array([density.demand_and_centroid(region)[0] for region in polygons(diagram.table)])
    assert loads[diagram.prices > 0] == pytest.approx(
        (slack or 1) * mean, rel=4e-4 if slack else 1e-6
    )
    assert loads.max() <= (slack or 1 + 1e-6) * mean
    assert diagram.prices.min() == 0 < diagram.prices.max()


@pytest.mark.parametrize("seed", range(3))
def test_an_auction_finds_the_cheapest_equal_shares_of_whole_points(seed):
    rng = np.random.default_rng(seed)
    xy, sites = rng.beta(2, 5, (120, 2)), rng.random((4, 2))
    bounds = Limits(balance=True).bounds(4, np.array([120.0]))
    prices, kept = hold_auctions(
        Cloud.whole(xy, np.ones(120)), sites, np.zeros(4), bounds, Feedback()
    )
    best = linear_sum_assignment(cdist(xy, sites.repeat(30, axis=0), "sqeuclidean"))[1] // 30
    assert kept and nearest_sites(xy, sites, prices).tolist() == best.tolist()


@pytest.mark.parametrize(("cap", "possible"), [(4, True), (3, False)])
def test_an_auction_tells_whether_it_kept_the_cap(cap, possible):
    cloud = Cloud.whole(np.array([[0.0, 0], [1, 0], [2, 0]]), np.full(3, 2.0))
    sites, bounds = np.array([[0.0, 0], [9, 0]]), Limits(cap=cap).bounds(2, np.array([6.0]))
    prices, kept = hold_auctions(cloud, sites, np.zeros(2), bounds, Feedback())
    assert kept == possible
    assert not possible or nearest_sites(cloud.xy, sites, prices).tolist() == [0, 0, 1]
