"""Prices that keep regions of whole points within their bounds, as nearly as such points allow."""

from __future__ import annotations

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


def auctioned(
    cloud: Cloud, sites: Array, prices: Array, bounds: Bounds, feedback: Feedback
) -> tuple[Array, bool]:
    """Return prices as near to the bounds as auctions get, and whether they keep every cap."""
    cap, lower, target, upper = bounds.cap * (1 + ROUNDING), *np.array(bounds[:3])[:, :, 0]
    auction = Auction(cloud, sites, prices, feedback)
    for _ in range(RENEWALS):
        if (auction.demand(prices) <= cap).all():
            break
        prices = auction.bid(prices, np.zeros(len(cap)), cap, 5 * BIDS)[0]
        auction = Auction(cloud, sites, prices, feedback)
    while lower.any() and (miss := bounds.misses(auction.demand(prices)).max()):
        slack = target * (TIGHTENING * miss if miss > BALANCE_TOLERANCE else 0)
        trial, won = auction.bid(prices, lower - slack, np.minimum(cap, upper + slack), BIDS)
        if not won:
            break
        prices = trial
    return prices, bool((auction.demand(prices) <= cap).all())


class Auction:
    """Regions that hold too much raise their price, and those that hold too little lower it."""

    def __init__(self, cloud: Cloud, sites: Array, prices: Array, feedback: Feedback) -> None:
        self._feedback, self._kept = feedback, np.zeros(len(sites))
        contested = max(CONTESTED_POINTS, 100 * len(sites))
        if len(cloud) > contested:
            choices, squared = self._choices(cloud, sites, prices, 2)
            lead = np.subtract(*(squared + prices[choices]).T[::-1])
            order = np.argpartition(lead / (squared.sum(axis=1) + 1e-300), contested)
            safe = order[contested:]
            self._kept = sums_by(choices[safe, 0], cloud.weight[safe], len(sites))
            cloud = cloud.take(order[:contested])
        self._weight = cloud.weight
        self._regions, self._squared = self._choices(cloud, sites, prices, CHOICES)
        # The least bid: far less than it takes to win one more point, yet enough to end a tie.
        self._least = 1e-3 * np.median(self._squared[:, 1]) * len(sites) / len(cloud)

    def demand(self, prices: Array) -> Array:
        return self._state(prices)[2]

    def bid(self, prices: Array, low: Array, high: Array, rounds: int) -> tuple[Array, bool]:
        """Return prices that keep every region's demand within bounds, and whether they do."""
        prices = prices.copy()
        for round_ in range(rounds):
            self._feedback.check()
            extra, choice, demand = self._state(prices)
            over, under = demand > high, demand < low
            if not (over.any() or under.any()):
                return prices, True
            held = self._regions[np.arange(len(choice)), choice]
            least = self._least * (1 + round_ % BIDS / 10)
            if over.any() and (round_ % 2 or not under.any()):
                point = np.flatnonzero(over[held])
                gap = np.partition(extra[point], 1, axis=1)[:, 1]
                prices += self._change(held[point], gap, point, demand - high, least)
            else:
                point, k = np.nonzero(under[self._regions] & (self._regions != held[:, None]))
                prices -= self._change(
                    self._regions[point, k], extra[point, k], point, low - demand, least
                )
        return prices, False

    def _state(self, prices: Array) -> tuple[Array, Array, Array]:
        """Return how much worse each choice is than the best, the best, and the regions' demand."""
        power = self._squared + prices[self._regions]
        choice, rows = power.argmin(axis=1), np.arange(len(power))
        demand = self._kept + sums_by(self._regions[rows, choice], self._weight, len(prices))
        return power - power[rows, choice][:, None], choice, demand

    def _change(
        self, region: Array, gap: Array, point: Array, needed: Array, least: float
    ) -> Array:
        """Return the change of price that tips just enough of each region's nearest points."""
        change = np.zeros(len(needed))
        order = np.lexsort((gap, region))
        region, gap, tipped = (
            region[order],
            gap[order],
            np.r_[0, np.cumsum(self._weight[point[order]])],
        )
        first = run_starts(region)
        last = np.r_[first[1:], len(region)][: len(first)] - 1
        enough = np.clip(
            tipped.searchsorted(tipped[first] + needed[region[first]]) - 1, first, last
        )
        change[region[first]] = (gap[enough] + gap[np.minimum(enough + 1, last)]) / 2 + least
        return change

    @staticmethod
    def _choices(cloud: Cloud, sites: Array, prices: Array, k: int) -> tuple[Array, Array]:
        regions = nearest_sites(cloud.xy, sites, prices, min(k, len(sites)))
        return regions, squared_norm(cloud.xy[:, None] - sites[regions])
