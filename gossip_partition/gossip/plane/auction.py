"""Power weights that give regions their quota of whole points, as nearly as whole points allow."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, run_starts, squared_norm, sums_by
from ...feedback import Feedback
from ...model.cloud import Cloud
from ...model.limits import BALANCE_TOLERANCE, ROUNDING, Quota
from .power_diagram import nearest_sites

CHOICES = 5  # the regions that a point may go to
CONTESTED_POINTS = 20_000  # nearest to a border; the others stay where they are
BIDS = 400


def priced(
    cloud: Cloud, sites: Array, weights: Array, quota: Quota, feedback: Feedback
) -> tuple[Array, bool]:
    """Return weights as near to the quota as auctions get, and whether they keep any cap."""
    mean = cloud.weight.sum() / len(sites)
    cap = np.inf if quota.cap is None else quota.cap * (1 + ROUNDING)
    auction = Auction(cloud, sites, weights, feedback)
    for _ in range(3):  # large changes outdate the points' choices
        if auction.demand(weights).max() <= cap:
            break
        weights = auction.bid(weights, 0, cap, 5 * BIDS)[0]
        auction = Auction(cloud, sites, weights, feedback)
    while quota.equal:
        slack = 0.75 * np.abs(auction.demand(weights) - mean).max()
        if slack < 0.5 * BALANCE_TOLERANCE * mean:
            break
        trial, won = auction.bid(weights, mean - slack, min(cap, mean + slack), BIDS)
        if not won:
            break
        weights = trial
    return weights, bool(auction.demand(weights).max() <= cap)


class Auction:
    """Regions that hold too much lower their weight, and those that hold too little raise it."""

    def __init__(self, cloud: Cloud, sites: Array, weights: Array, feedback: Feedback) -> None:
        self._feedback, self._kept = feedback, np.zeros(len(sites))
        contested = max(CONTESTED_POINTS, 100 * len(sites))
        if len(cloud) > contested:
            choices, squared = self._choices(cloud, sites, weights, 2)
            lead = np.subtract(*(squared - weights[choices]).T[::-1])
            order = np.argpartition(lead / (squared.sum(axis=1) + 1e-300), contested)
            safe = order[contested:]
            self._kept = sums_by(choices[safe, 0], cloud.weight[safe], len(sites))
            cloud = cloud.take(order[:contested])
        self._weight = cloud.weight
        self._regions, self._squared = self._choices(cloud, sites, weights, CHOICES)
        # The least bid: far less than it takes to win one more point, yet enough to end a tie.
        self._least = 1e-3 * np.median(self._squared[:, 1]) * len(sites) / len(cloud)

    def demand(self, weights: Array) -> Array:
        return self._state(weights)[2]

    def bid(self, weights: Array, low: float, high: float, rounds: int) -> tuple[Array, bool]:
        """Return weights that keep every region's demand within bounds, and whether they do."""
        weights = weights.copy()
        for round_ in range(rounds):
            self._feedback.check()
            extra, choice, demand = self._state(weights)
            over, under = demand > high, demand < low
            if not (over.any() or under.any()):
                return weights, True
            held = self._regions[np.arange(len(choice)), choice]
            least = self._least * (1 + round_ % BIDS / 10)
            if over.any() and (round_ % 2 or not under.any()):
                point = np.flatnonzero(over[held])
                gap = np.partition(extra[point], 1, axis=1)[:, 1]
                weights -= self._change(held[point], gap, point, demand - high, least)
            else:
                point, k = np.nonzero(under[self._regions] & (self._regions != held[:, None]))
                weights += self._change(
                    self._regions[point, k], extra[point, k], point, low - demand, least
                )
        return weights, False

    def _state(self, weights: Array) -> tuple[Array, Array, Array]:
        """Return how much worse each choice is than the best, the best, and the regions' demand."""
        power = self._squared - weights[self._regions]
        choice, rows = power.argmin(axis=1), np.arange(len(power))
        demand = self._kept + sums_by(self._regions[rows, choice], self._weight, len(weights))
        return power - power[rows, choice][:, None], choice, demand

    def _change(
        self, region: Array, gap: Array, point: Array, needed: Array, least: float
    ) -> Array:
        """Return the change of weight that tips just enough of each region's nearest points."""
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
    def _choices(cloud: Cloud, sites: Array, weights: Array, k: int) -> tuple[Array, Array]:
        regions = nearest_sites(cloud.xy, sites, weights, min(k, len(sites)))
        return regions, squared_norm(cloud.xy[:, None] - sites[regions])
