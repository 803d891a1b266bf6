"""Transport on a client table: clients' loads to depots that must each hold so much.

Each depot has a price on each load. Clients share themselves among the depots by a softmax of cost
plus price, and Newton's method finds the prices that keep the bounds. The softmax starts warm, so
that every depot is in play however far the loads must be carried, and is cooled step by step.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg
from scipy.special import expit

from ..arrays import Array, run_starts, sums_by
from ..feedback import Feedback
from ..model.limits import Bounds
from .client_table import ClientTable

# The temperature. Faster cooling takes fewer steps, but each starts further from its prices.
COOLING = 0.35  # the factor of each step
COLDEST = 1e-11  # and of them all, at the most
SAMPLE_CLIENTS = 100  # from whose costs the first temperature is set
GUESS_WARMTH = 0.2  # of the cost at the nearest depot: where guessed prices start
ROUGH = 0.02  # of a depot's load: the error while cooling
FINE = 1e-4  # and at the end

# The sample of the table. A larger one is truer, and slower.
ARCS = 32  # for each client, about, drawn by how likely each is to be used
FLATTENING = 4  # times the temperature at which they are drawn, to allow for a change of prices
FARTHEST = 7  # such temperatures: an arc that is dearer than the best by more is never drawn
CHUNK = 100_000  # entries of the table that are in memory at once

# The work at each temperature. With less, the bounds may be left to a colder one.
REDRAWS = 2  # of the sample
NEWTON_STEPS = 12  # on each sample
BACKTRACKS = 6  # lengths that are tried for each step
SOLVER_STEPS = 150  # of conjugate gradients, for each step
SOLVER_ERROR = 0.03  # of the excess: what those may leave
LONGEST_STEP = 12  # temperatures, between two arcs of one client
NEGLIGIBLE = 1e-5  # a share so near to none or all has no part in the curvature


class Transport(NamedTuple):
    prices: Array  # (depots, loads) cost for each unit of load
    shares: sparse.csr_matrix  # (clients, depots); a row sums to one


class Arcs(NamedTuple):
    """Pairs of a client and a depot that may serve it, client by client."""

    client: Array  # (arcs,)
    depot: Array  # (arcs,)
    cost: Array  # (arcs,) for a unit of mass, less an allowance for like arcs that were not drawn
    starts: Array  # (clients,) of each one's arcs


class Allocation(NamedTuple):
    """How the clients share themselves out at some prices."""

    prices: Array  # (depots, loads)
    shares: sparse.csr_matrix  # (clients, depots)
    excess: Array  # (depots, loads) each depot's load, over what it wants at its prices


def solve_transport(
    table: ClientTable,
    bounds: Bounds,
    purity: float,
    feedback: Feedback,
    guess: Array | None = None,
) -> Transport:
    """Return the cheapest way to share out the clients, where each site is a depot.

    Each client can reach some depot. A good `guess` at the prices saves the warmer steps.

    Cooling stops when every depot has about the share `purity` of its load from whole clients.
    """
    problem = SoftTransport(table, bounds, feedback)
    has_several_loads = table.loads.shape[1] > 1
    prices, warmest = problem.choose_start(guess)
    steps = int(np.log(COLDEST) / np.log(COOLING))
    split_before = None
    for step in range(steps):
        feedback.progress(step / steps)
        temperature = warmest * COOLING**step
        prices, shares, _ = problem.find_prices(prices, temperature, ROUGH)
        if problem.is_pure(shares, purity):
            break
        split = np.count_nonzero(np.abs(shares.data - 0.5) < 0.49)  # shares of 1% to 99%
        if has_several_loads and split == split_before and split <= 2 * prices.size:
            break  # the limits alone split these, however cold it gets
        split_before = split
    prices, shares, _ = problem.find_prices(prices, temperature, FINE)
    return Transport(prices / problem.unit, shares)


class SoftTransport:
    """A transport problem that a softmax has made smooth, in units of a mean depot's loads."""

    def __init__(self, table: ClientTable, bounds: Bounds, feedback: Feedback) -> None:
        self.table = table
        self.feedback = feedback
        self.rng = np.random.default_rng(0)
        depots = len(bounds.cap)
        self.unit = np.maximum(table.loads.sum(axis=0), 1e-300) / depots  # (loads,)
        loads = table.loads / self.unit
        # A client's mass is the mean of its loads, and its mix is its loads for a unit of mass.
        self.mass = np.maximum(loads.mean(axis=1), 1e-6 * depots / len(loads))  # (clients,)
        self.mix = loads / self.mass[:, None]  # (clients, loads)
        self.lower = bounds.lower / self.unit  # (depots, loads), like the next two
        self.upper = np.minimum(bounds.upper / self.unit, depots)
        # The load by which each depot's errors are judged.
        self.usual_load = np.clip(1, self.lower, np.maximum(self.upper, 1e-9))

    def choose_start(self, guess: Array | None) -> tuple[Array, float]:
        """Return the first prices and temperature.

        Unless the `guess` leads to prices at a low one, a client cares little who serves it.
        """
        sample = np.arange(0, len(self.mass), len(self.mass) // SAMPLE_CLIENTS + 1)
        costs = self.table.costs_at_every_site(sample)
        mass = self.mass[sample].sum()
        if guess is not None:
            temperature = GUESS_WARMTH * float(costs.min(axis=1).sum() / mass) or 1.0
            allocation = self.find_prices(guess * self.unit, temperature, ROUGH)
            if self._is_within(allocation, ROUGH):
                return allocation.prices, temperature * COOLING
        mean_cost = float(np.where(np.isfinite(costs), costs, 0).mean(axis=1).sum() / mass)
        return np.zeros_like(self.lower), mean_cost / 3 or 1.0

    def is_pure(self, shares: sparse.csr_matrix, purity: float) -> bool:
        """Tell whether each depot has about the share `purity` of its mass from whole clients."""
        region_mass = shares.T @ self.mass
        whole_mass = shares.power(2).T @ self.mass
        return bool((whole_mass >= purity * region_mass - ROUGH * self.usual_load[:, 0]).all())

    def find_prices(self, prices: Array, temperature: float, error: float) -> Allocation:
        """Seek prices, from these, at which no depot is off by over the share `error`."""
        for _ in range(REDRAWS):
            arcs = self._draw_arcs(prices, temperature)
            allocation = self._allocate(arcs, prices, temperature)
            for _ in range(NEWTON_STEPS):
                if self._is_within(allocation, error):
                    return allocation
                allocation = self._take_newton_step(arcs, allocation, temperature)
            prices = allocation.prices
        return allocation

    def _is_within(self, allocation: Allocation, error: float) -> bool:
        return bool((np.abs(allocation.excess) <= error * self.usual_load).all())

    def _draw_arcs(self, prices: Array, temperature: float) -> Arcs:
        """Return an importance sample of the table, with each client's best arc in it."""
        blocks = []
        rows = max(CHUNK // len(prices), 1)
        for start in range(0, len(self.mass), rows):
            self.feedback.check()
            clients = np.arange(start, min(start + rows, len(self.mass)))
            costs = self.table.costs_at_every_site(clients) / self.mass[clients, None]
            over_best = costs + self.mix[clients] @ prices.T  # (clients, depots)
            over_best -= over_best.min(axis=1, keepdims=True)
            row, depot = np.nonzero(over_best < FARTHEST * FLATTENING * temperature)
            weight = np.exp(over_best[row, depot] / (-FLATTENING * temperature))
            chance = np.minimum(weight * (ARCS / np.bincount(row, weight))[row], 1)
            chance[weight == 1] = 1
            drawn = np.flatnonzero(self.rng.random(len(chance)) < chance)
            row = row[drawn]
            depot = depot[drawn]
            cost = costs[row, depot] + temperature * np.log(chance[drawn])
            blocks.append((row + start, depot, cost))
        client, depot, cost = map(np.concatenate, zip(*blocks, strict=True))
        return Arcs(client, depot, cost, run_starts(client))

    def _price_arcs(self, arcs: Arcs, prices: Array) -> Array:
        """Return what each arc's depot charges its client, for a unit of mass."""
        return np.einsum("ek,ek->e", self.mix.take(arcs.client, 0), prices.take(arcs.depot, 0))

    def _allocate(self, arcs: Arcs, prices: Array, temperature: float) -> Allocation:
        """Share out each client by the softmax. The higher its price, the more a depot wants."""
        self.feedback.check()
        total = arcs.cost + self._price_arcs(arcs, prices)
        least = np.minimum.reduceat(total, arcs.starts)
        share = np.exp((least[arcs.client] - total) / temperature)
        share /= np.add.reduceat(share, arcs.starts)[arcs.client]
        shares = sparse.csr_matrix(
            (share, arcs.depot, np.r_[arcs.starts, len(share)]), (len(self.mass), len(prices))
        )
        region_loads = shares.T @ (self.mass[:, None] * self.mix)
        wanted = self.lower + (self.upper - self.lower) * expit(prices / temperature)
        return Allocation(prices, shares, region_loads - wanted)

    def _take_newton_step(self, arcs: Arcs, start: Allocation, temperature: float) -> Allocation:
        """Change the prices by Newton's step, as far as the dual still rises."""
        step = temperature * self._find_newton_step(start, temperature)
        change = self._price_arcs(arcs, step)
        widest_change = (np.maximum.reduceat(change, arcs.starts)[arcs.client] - change).max()
        step *= min(1, LONGEST_STEP * temperature / (widest_change + 1e-300))
        first_slope = (start.excess * step).sum()
        for _ in range(BACKTRACKS):
            trial = self._allocate(arcs, start.prices + step, temperature)
            last_slope = (trial.excess * step).sum()
            if last_slope > -0.5 * first_slope:
                break
            step /= 2
            first_slope /= 2
        return trial

    def _find_newton_step(self, allocation: Allocation, temperature: float) -> Array:
        """Solve for the step, in temperatures, by conjugate gradients: (depots, loads)."""
        depots, kinds = allocation.prices.shape
        clients, shares = _find_split_clients(allocation.shares)
        by_depot = shares.T.tocsr()
        mass = self.mass[clients, None]
        mix = self.mix[clients]
        products = mass[:, :, None] * mix[:, :, None] * mix[:, None]  # (clients, loads, loads)
        moments = (by_depot @ products.reshape(len(mix), kinds**2)).reshape(depots, kinds, kinds)

        fullness = expit(allocation.prices / temperature)
        stiffness = (self.upper - self.lower) * fullness * (1 - fullness) + 1e-9
        # A depot with no split client has no slope, so its step is bounded by its own error.
        stiffness += np.abs(allocation.excess) / (2 * LONGEST_STEP)

        def apply_hessian(flat_step: Array) -> Array:
            step = flat_step.reshape(depots, kinds)
            mean_charge = ((shares @ step) * mix).sum(axis=1, keepdims=True)  # (clients, 1)
            direct = np.einsum("jkl,jl->jk", moments, step) + stiffness * step
            return (direct - by_depot @ (mass * mean_charge * mix)).ravel()

        entries = shares.tocoo()
        variance = (entries.data * (1 - entries.data))[:, None] * (mass * mix**2)[entries.row]
        diagonal = (sums_by(entries.col, variance, depots) + stiffness).ravel()
        step, _ = cg(
            LinearOperator((diagonal.size, diagonal.size), apply_hessian, dtype=float),
            allocation.excess.ravel(),
            atol=SOLVER_ERROR * float(np.linalg.norm(allocation.excess)),
            maxiter=SOLVER_STEPS,
            M=sparse.diags(1 / diagonal),
        )
        return step.reshape(depots, kinds)


def _find_split_clients(shares: sparse.csr_matrix) -> tuple[Array, sparse.csr_matrix]:
    """Return the clients that several depots share, and their rows, which again sum to one."""
    shares = shares.copy()
    shares.data[(shares.data < NEGLIGIBLE) | (shares.data > 1 - NEGLIGIBLE)] = 0
    shares.eliminate_zeros()
    clients = np.flatnonzero(np.diff(shares.indptr) > 1)
    shares = shares[clients]
    totals = shares @ np.ones(shares.shape[1])
    return clients, sparse.diags(1 / totals) @ shares
