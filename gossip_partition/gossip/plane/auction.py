"""Prices that keep regions of whole points within their bounds, as nearly as such points allow.

Transport could share out the same points, but it rounds some of them, and those become stray
pieces. Prices keep every border straight.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array, run_starts, squared_norm, sums_by
from ...feedback import Feedback
from ...model.cloud import Cloud
from ...model.limits import BALANCE_TOLERANCE, ROUNDING, Bounds
from .power_diagram import nearest_sites

CHOICES = 5  # the regions that a point may go to
CONTESTED_POINTS = 20_000  # nearest to a border; the others stay where they are
BIDS = 400  # rounds of an auction for balance, which may fail; one for a cap has five times as many
RENEWALS = 3  # of an auction for a cap, as large changes of price outdate the points' choices
TIGHTENING = 0.75  # each auction for balance asks for this share of the imbalance that is left


def hold_auctions(
    cloud: Cloud, sites: Array, prices: Array, bounds: Bounds, feedback: Feedback
) -> tuple[Array, bool]:
    """Return prices as near to the bounds as auctions get, and whether they keep every cap."""
    cap = bounds.cap * (1 + ROUNDING)
    auction = Auction(cloud, sites, prices, feedback)
    for _ in range(RENEWALS):
        if (auction.measure_loads(prices) <= cap).all():
            break
        prices, _ = auction.bid(prices, np.zeros(len(cap)), cap, 5 * BIDS)
        auction = Auction(cloud, sites, prices, feedback)

    lower = bounds.lower[:, 0]
    upper = bounds.upper[:, 0]
    while lower.any() and (miss := bounds.misses(auction.measure_loads(prices)).max()):
        miss_allowed = TIGHTENING * miss if miss > BALANCE_TOLERANCE else 0
        slack = bounds.target[:, 0] * miss_allowed
        trial, succeeded = auction.bid(prices, lower - slack, np.minimum(cap, upper + slack), BIDS)
        if not succeeded:
            break
        prices = trial
    return prices, bool((auction.measure_loads(prices) <= cap).all())


class Preferences(NamedTuple):
    """What the contested points choose at some prices."""

    region: Array  # (points,) the cheapest of each point's choices
    regret: Array  # (choices, points) how much dearer each choice is than that
    loads: Array  # (N,) of the regions, with the points that are not contested


class Auction:
    """Regions that hold too much raise their price, and those that hold too little lower it."""

    def __init__(self, cloud: Cloud, sites: Array, prices: Array, feedback: Feedback) -> None:
        self._feedback = feedback
        self._safe_loads = np.zeros(len(sites))  # of the points that are not contested
        contested = max(CONTESTED_POINTS, 100 * len(sites))
        if len(cloud) > contested:
            choices, squared = _list_choices(cloud, sites, prices, 2)
            best, second_best = squared + prices[choices]
            lead = (second_best - best) / (squared.sum(axis=0) + 1e-300)
            order = np.argpartition(lead, contested)
            safe = order[contested:]
            self._safe_loads = sums_by(choices[0, safe], cloud.weight[safe], len(sites))
            cloud = cloud.take(order[:contested])
        self._weight = cloud.weight
        self._choices, self._squared = _list_choices(cloud, sites, prices, CHOICES)
        # Far less than it takes to win one more point, yet enough to end a tie.
        self._least_bid = 1e-3 * np.median(self._squared[1]) * len(sites) / len(cloud)

    def measure_loads(self, prices: Array) -> Array:
        return self._poll(prices).loads

    def bid(self, prices: Array, lower: Array, upper: Array, rounds: int) -> tuple[Array, bool]:
        """Return prices that keep every region's load within bounds, and whether they do."""
        prices = prices.copy()
        for number in range(rounds):
            self._feedback.check()
            region, regret, loads = self._poll(prices)
            is_over = loads > upper
            is_under = loads < lower
            if not (is_over.any() or is_under.any()):
                return prices, True
            least_bid = self._least_bid * (1 + number % BIDS / 10)
            if is_over.any() and (number % 2 or not is_under.any()):  # the two kinds take turns
                leaving = np.flatnonzero(is_over[region])
                gap = np.partition(regret[:, leaving], 1, axis=0)[1]
                prices += self._size_bids(region[leaving], gap, leaving, loads - upper, least_bid)
            else:
                wooed = np.flatnonzero(is_under.take(self._choices) & (self._choices != region))
                joining = wooed % len(region)
                bidder = self._choices.take(wooed)
                gap = regret.take(wooed)
                prices -= self._size_bids(bidder, gap, joining, lower - loads, least_bid)
        return prices, False

    def _poll(self, prices: Array) -> Preferences:
        regret = self._squared + prices.take(self._choices)
        regret -= regret.min(axis=0)
        region = self._choices[0].copy()
        switching = np.flatnonzero(regret[0] > 0)  # few, since the choices began in order
        region[switching] = self._choices[regret[:, switching].argmin(axis=0), switching]
        loads = self._safe_loads + sums_by(region, self._weight, len(prices))
        return Preferences(region, regret, loads)

    def _size_bids(
        self, bidder: Array, gap: Array, point: Array, needed: Array, least_bid: float
    ) -> Array:
        """Return the (N,) changes of price that tip the `needed` load into or out of each region.

        Each `point` tips once its `bidder` has changed its price by more than its `gap`.
        """
        order = np.lexsort((gap, bidder))
        bidder = bidder[order]
        gap = gap[order]
        tipped = np.r_[0, np.cumsum(self._weight[point[order]])]
        first = run_starts(bidder)
        last = np.r_[first[1:], len(bidder)][: len(first)] - 1
        last_needed = tipped.searchsorted(tipped[first] + needed[bidder[first]]) - 1
        last_needed = np.clip(last_needed, first, last)
        first_spared = np.minimum(last_needed + 1, last)
        bids = np.zeros(len(needed))
        bids[bidder[first]] = (gap[last_needed] + gap[first_spared]) / 2 + least_bid
        return bids


def _list_choices(cloud: Cloud, sites: Array, prices: Array, most: int) -> tuple[Array, Array]:
    """Return each point's cheapest regions, and its squared distances to them, (most, points)."""
    regions = nearest_sites(cloud.xy, sites, prices, min(most, len(sites)))
    regions = np.ascontiguousarray(regions.T)
    return regions, squared_norm(cloud.xy - sites[regions])
