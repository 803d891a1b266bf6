"""Transport on a table of costs: clients' loads to depots that must each hold so much.

Each depot has a price on each load. Clients share themselves among the depots by a softmax of cost
plus price, and Newton's method finds the prices that keep the bounds. The softmax starts warm, so
that every depot is in play however far the loads must be carried, and is cooled step by step.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg
from scipy.special import expit

from ..arrays import Array, run_starts, sums_by
from ..feedback import Feedback
from ..model.limits import Bounds
from .client_table import ClientTable

COOLING, COLDEST = 0.35, 1e-11  # the factor of each step; and of them all, at the most
ROUTES = 32  # for each client, about: a sample of the table, by how likely each route is to be used
FLATTENING = 4  # times the temperature at which they are drawn, to allow for a change of prices
CHUNK = 100_000  # entries of the table that are read at once
NEWTON_STEPS, SOLVER_STEPS, REDRAWS = 12, 150, 2  # at each temperature
ROUGH, FINE = 0.02, 1e-4  # of a depot's load: the error while cooling, and at the end
LONGEST_STEP = 12  # temperatures, between two routes of one client


class Transport(NamedTuple):
    prices: Array  # (depots, loads) cost for each unit of load
    shares: sparse.csr_matrix  # (clients, depots); a row sums to one


def solve_transport(
    table: ClientTable, bounds: Bounds, purity: float, feedback: Feedback
) -> Transport:
    """Return the cheapest way to share out the clients, where each site is a depot.

    Each client can reach some depot.

    Cooling stops when every depot has about the share `purity` of its load from whole clients.
    """
    loads = table.loads
    count, rng = len(bounds.cap), np.random.default_rng(0)
    unit = np.maximum(loads.sum(axis=0), 1e-300) / count
    mass = np.maximum((loads / unit).mean(axis=1), 1e-6 * count / len(loads))
    low, high = bounds.lower / unit, np.minimum(bounds.upper / unit, count)
    market = Market(table, mass, loads / unit / mass[:, None], low, high, feedback)
    prices, heat = np.zeros_like(low), market.spread()
    steps = int(np.log(COLDEST) / np.log(COOLING))
    split = np.inf
    for step in range(steps):
        feedback.progress(step / steps)
        state = market.cleared(prices, heat * COOLING**step, ROUGH, rng)
        prices, held = state.prices, state.shares.T @ mass
        if (state.shares.power(2).T @ mass >= purity * held - ROUGH * market.size[:, 0]).all():
            break
        before, split = split, np.count_nonzero(np.abs(state.shares.data - 0.5) < 0.49)
        if loads.shape[1] > 1 and before == split <= 2 * low.size:  # the limits alone split these
            break
    state = market.cleared(prices, heat * COOLING**step, FINE, rng)
    return Transport(state.prices / unit, state.shares)


class Routes(NamedTuple):
    """Entries of the table, client by client."""

    client: Array
    depot: Array
    cost: Array  # for each unit of mass, less an allowance for the like routes that were not drawn
    starts: Array  # of each client's entries


class State(NamedTuple):
    prices: Array
    shares: sparse.csr_matrix
    excess: Array  # (depots, loads) held, over what each depot wants at its prices


@dataclass(frozen=True)
class Market:
    """A transport problem in units of a mean depot's loads."""

    table: ClientTable
    mass: Array  # (clients,) the mean of a client's loads
    mix: Array  # (clients, loads) its loads for each unit of mass
    low: Array
    high: Array
    feedback: Feedback

    @property
    def size(self) -> Array:
        """The load by which each depot's errors are judged."""
        return np.clip(1, self.low, np.maximum(self.high, 1e-9))

    def spread(self) -> float:
        """Return a temperature at which a client cares little which depot serves it."""
        some = np.arange(0, len(self.mass), len(self.mass) // 100 + 1)
        costs = self.table.costs_at_every_site(some)
        total = np.where(np.isfinite(costs), costs, 0).mean(axis=1).sum()
        return float(total / self.mass[some].sum()) / 3 or 1.0

    def cleared(self, prices: Array, heat: float, error: float, rng: np.random.Generator) -> State:
        """Return prices at which no depot is off by over the share `error`, if they are found."""
        for _ in range(REDRAWS):
            routes = self._routes(prices, heat, rng)
            state = self._state(routes, prices, heat)
            for _ in range(NEWTON_STEPS):
                if (np.abs(state.excess) <= error * self.size).all():
                    return state
                state = self._stepped(routes, state, heat)
            prices = state.prices
        return state

    def _routes(self, prices: Array, heat: float, rng: np.random.Generator) -> Routes:
        found, rows = [], max(CHUNK // len(prices), 1)
        for start in range(0, len(self.mass), rows):
            self.feedback.check()
            clients = np.arange(start, min(start + rows, len(self.mass)))
            costs = self.table.costs_at_every_site(clients) / self.mass[clients, None]
            extra = costs + self.mix[clients] @ prices.T
            extra -= extra.min(axis=1, keepdims=True)
            row, depot = np.nonzero(extra < 7 * FLATTENING * heat)
            chance = np.exp(extra[row, depot] / (-FLATTENING * heat))
            best = chance == 1
            chance = np.minimum(chance * (ROUTES / np.bincount(row, chance))[row], 1)
            chance[best] = 1
            drawn = np.flatnonzero(rng.random(len(chance)) < chance)
            row, depot = row[drawn], depot[drawn]
            found.append((row + start, depot, costs[row, depot] + heat * np.log(chance[drawn])))
        client, depot, cost = map(np.concatenate, zip(*found, strict=True))
        return Routes(client, depot, cost, run_starts(client))

    def _charges(self, routes: Routes, prices: Array) -> Array:
        return np.einsum("ek,ek->e", self.mix.take(routes.client, 0), prices.take(routes.depot, 0))

    def _state(self, routes: Routes, prices: Array, heat: float) -> State:
        self.feedback.check()
        total = routes.cost + self._charges(routes, prices)
        share = np.exp((np.minimum.reduceat(total, routes.starts)[routes.client] - total) / heat)
        share /= np.add.reduceat(share, routes.starts)[routes.client]
        shares = sparse.csr_matrix(
            (share, routes.depot, np.r_[routes.starts, len(share)]), (len(self.mass), len(prices))
        )
        wanted = self.low + (self.high - self.low) * expit(prices / heat)
        return State(prices, shares, shares.T @ (self.mass[:, None] * self.mix) - wanted)

    def _stepped(self, routes: Routes, state: State, heat: float) -> State:
        """Take Newton's step, as far as the dual still rises."""
        step = heat * self._direction(state, heat)
        change = self._charges(routes, step)
        longest = np.maximum.reduceat(change, routes.starts)[routes.client] - change
        step *= min(1, LONGEST_STEP * heat / (longest.max() + 1e-300))
        slope = (state.excess * step).sum()
        for _ in range(6):
            trial = self._state(routes, state.prices + step, heat)
            if (trial.excess * step).sum() > -0.5 * slope:
                break
            step, slope = step / 2, slope / 2
        return trial

    def _direction(self, state: State, heat: float) -> Array:
        """Solve for Newton's step, in temperatures, by conjugate gradients."""
        shares, shape = state.shares.copy(), state.prices.shape
        shares.data[(shares.data < 1e-5) | (shares.data > 1 - 1e-5)] = 0
        shares.eliminate_zeros()
        shared = np.flatnonzero(np.diff(shares.indptr) > 1)
        shares, mass, mix = shares[shared], self.mass[shared, None], self.mix[shared]
        shares = sparse.diags(1 / (shares @ np.ones(shape[0]))) @ shares
        taken = shares.T.tocsr()
        squares = (mass[:, :, None] * mix[:, :, None] * mix[:, None]).reshape(
            len(mix), shape[1] ** 2
        )
        own = (taken @ squares).reshape(*shape, -1)
        full = expit(state.prices / heat)
        # A depot with no shared client has no slope, so its step is bounded by its own error.
        stiffness = (self.high - self.low) * full * (1 - full) + 1e-9
        stiffness += np.abs(state.excess) / (2 * LONGEST_STEP)
        entries = shares.tocoo()
        spread = (entries.data * (1 - entries.data))[:, None] * (mass * mix**2)[entries.row]
        diagonal = (sums_by(entries.col, spread, shape[0]) + stiffness).ravel()

        def curvature(flat: Array) -> Array:
            step = flat.reshape(shape)
            mean = ((shares @ step) * mix).sum(axis=1, keepdims=True)
            direct = np.einsum("jkl,jl->jk", own, step) + stiffness * step
            return (direct - taken @ (mass * mean * mix)).ravel()

        size = (diagonal.size, diagonal.size)
        return cg(
            LinearOperator(size, curvature, dtype=float),
            state.excess.ravel(),
            atol=0.03 * float(np.linalg.norm(state.excess)),
            maxiter=SOLVER_STEPS,
            M=sparse.diags(1 / diagonal),
        )[0].reshape(shape)
