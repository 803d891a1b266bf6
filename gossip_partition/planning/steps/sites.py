"""Steps that choose the sites of new depots, on a table of any space's clients."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, sums_by
from ...errors import InputError
from ...feedback import Feedback
from ...gossip.plane.point_partition import delaunay_edges
from ...gossip.table.siting import choose_sites_under_limits
from ...gossip.table.task import TableTask
from ...location.assignment import round_to_whole_clients
from ...location.choice import CLOSED_GAP, SiteChoice, SwapSearch, find_best_sites, seed_sites
from ...location.client_table import ClientTable
from ...location.covering import find_fewest_sites, grow_cover, shorten_trips, solve_p_centre
from ...location.trips import Straight
from ...model.history import History, Stage
from ...model.limits import Limits
from ...model.objective import Objective
from ...model.task import SiteTask
from ...naming import name_option
from ...spaces.lumps import require_divisible
from ...spaces.plane.space import Plane
from ...spaces.plane.tabulation import put_sites_on_globe
from ...spaces.snapping import distinct_nearest
from ...spaces.space import Space
from ...spaces.tabulation import Tabulation

# Clients that stand for the demand. More give a truer table, and take longer.
CLIENTS_EACH = 100
FEWEST_CLIENTS = 20_000
MOST_CLIENTS = 60_000
FEWEST_ROUGH_CLIENTS = 3200  # for swaps among free sites, which are then nudged on all clients
TARGET_DEPOTS = 300  # the count to allow for where a target will set it
LIMITED_CLIENTS_EACH = 30  # under limits, where each client is slower
FEWEST_LIMITED_CLIENTS = 600

NUDGES = (0.5, 0.25, 0.1, 0.04)  # of the service limit: how far free sites are tried from theirs
NUDGED_GAP = 0.02  # from the bound: sites so good that will be nudged are not solved exactly
TIE = 1e-3  # of being uncovered: under limits, what a trip as long as the service limit counts
SHARE_ALLOWANCE = 1.02  # times a site's share by its capacity, while the shares are not yet known


@dataclass(frozen=True)
class TabulatedChoice:
    """Some sites of a tabulation."""

    tabulation: Tabulation
    choice: SiteChoice
    labels: Array | None = None  # under limits, the region of each point of demand

    @property
    def sites(self) -> Array:
        return self.choice.sites


@dataclass(frozen=True)
class NewDepots:
    """Where the new depots go."""

    rows: Array  # among the candidates, or the sites that were tried
    xy: Array
    bound: float | None  # on the plan's cost
    labels: Array | None = None  # under limits, the region of each point of demand
    covered: float = 1.0  # with a target: the most, as a share, that their regions can cover


class SiteSearch:
    """One table of a space's clients and sites, for however many counts are tried."""

    def __init__(self, space: Space, task: SiteTask, feedback: Feedback) -> None:
        self.space = space
        self.task = task
        self.history = History()
        self._rng = np.random.default_rng(task.seed)
        depots = TARGET_DEPOTS if task.target else task.count
        clients = max(int(np.clip(CLIENTS_EACH * depots, FEWEST_CLIENTS, MOST_CLIENTS)), 5 * depots)
        self.tabulation = space.tabulate(task, clients, feedback)
        self.swap_table = _prepare_for_swaps(self.tabulation)  # with the costs that swaps lower
        self._cover: Array | None = None  # the sites that were last found for a target

    def find_small_cover(self, share: float, least: int, feedback: Feedback) -> Array:
        """Return few sites, but at `least` so many, that cover this share of the demand."""
        table = self.swap_table
        never_covered = table.cost_with_sites(np.arange(table.site_count))
        self._require_target_in_range(table.demand.sum() - never_covered)
        may_leave = max(table.demand.sum() - share * self.space.total * (1 - 1e-12), never_covered)
        if self._cover is None:
            self._cover = find_fewest_sites(
                table, may_leave, least, self.task.effort, self._rng, feedback
            )
        else:  # those fell short, which a few more will mend
            self._cover = grow_cover(table, self._cover, may_leave, least, self._rng, feedback)
        return self._cover

    def seed(self, count: int, cover: Array | None, feedback: Feedback) -> TabulatedChoice:
        """Begin a search for so many sites: from a `cover`, or else from today's depots."""
        table = self.swap_table
        if count > table.site_count:
            raise InputError(
                f"The demand lies in too few places for {count:,} depots to each serve some: ask"
                " for fewer."
            )
        sites = self._find_sites_of_today() if cover is None else cover
        if count > table.fixed:
            sites = seed_sites(table, count, self._rng, feedback, sites)
        seeded = TabulatedChoice(
            self.tabulation, SiteChoice(sites, table.cost_with_sites(sites), -np.inf)
        )
        self.history.steps.clear()
        self.record(Stage.SEED, seeded)
        return seeded

    def swap(self, start: TabulatedChoice, feedback: Feedback) -> TabulatedChoice:
        """Lower the table's cost by swaps, and prove a bound on it if the table is exact."""
        count = len(start.sites)
        choice = find_best_sites(
            self._choose_table_for_swaps(start, feedback.part(0, 0)),
            count,
            self.task.effort,
            self._rng,
            feedback,
            start.sites,
            wants_bound=self.tabulation.exact,
            allowed_gap=NUDGED_GAP if self._will_nudge else CLOSED_GAP,
        )
        if not self.tabulation.exact:
            choice = SiteChoice(
                choice.sites, self.swap_table.cost_with_sites(choice.sites), -np.inf
            )
        return TabulatedChoice(self.tabulation, choice)

    def shorten_longest_trip(self, count: int, feedback: Feedback) -> TabulatedChoice:
        choice = solve_p_centre(self.swap_table, count, self.task.effort, self._rng, feedback)
        return TabulatedChoice(self.tabulation, choice)

    def nudge(self, pick: TabulatedChoice, feedback: Feedback) -> TabulatedChoice:
        """Let free sites try places ever nearer to their own, which no table has."""
        count = len(pick.sites)
        service_limit = self.task.objective.service_limit or 0
        for share in NUDGES:
            tabulate_around = pick.tabulation.tabulate_around
            if tabulate_around is None or pick.choice.cost <= 0 or count == self.swap_table.fixed:
                break
            around = tabulate_around(pick.sites, share * service_limit, self._rng)
            search = SwapSearch(_prepare_for_swaps(around), np.arange(count), self._rng)
            search.polish(feedback, np.arange(len(around.site_xy)))
            pick = TabulatedChoice(around, SiteChoice(search.best, search.cost, -np.inf))
        return pick

    def shorten_trips(self, pick: TabulatedChoice, feedback: Feedback) -> TabulatedChoice:
        """Among sites that cover as much, prefer those with the shorter trips."""
        table = _prepare_for_swaps(pick.tabulation)
        return TabulatedChoice(
            pick.tabulation, shorten_trips(table, pick.choice, self._rng, feedback)
        )

    def keeps_limits(self, pick: TabulatedChoice) -> bool:
        """Tell whether the limits hold if every client goes to its nearest site."""
        table = pick.tabulation.table
        count = len(pick.sites)
        nearest_site, _ = table.trips.nearest(pick.sites)
        loads = sums_by(nearest_site, table.loads, count)
        return self._limits_at(pick).bounds(count, loads.sum(axis=0)).met(loads)

    def gossip_under_limits(
        self, unlimited: TabulatedChoice, feedback: Feedback
    ) -> TabulatedChoice:
        """Return sites that suit the limits, by gossip on whole clients from the `unlimited`."""
        task = self.task
        clients = max(LIMITED_CLIENTS_EACH * len(unlimited.sites), FEWEST_LIMITED_CLIENTS)
        tabulation = self._coarsen(unlimited.tabulation, clients, feedback.part(0, 0))
        table = _prepare_for_swaps(tabulation)
        if tabulation.exact:
            self._require_divisible(unlimited, table.loads)
        table_task = self._make_table_task(unlimited, tabulation)
        start = SiteChoice(unlimited.sites, table.cost_with_sites(unlimited.sites), -np.inf)
        split, prove_bound = choose_sites_under_limits(
            table,
            table_task,
            tabulation.site_xy,
            start,
            task.effort,
            self._rng,
            self.history,
            feedback,
        )
        is_whole_problem = tabulation.exact and not self._shares_depend_on_choice
        bound = unlimited.choice.bound
        if is_whole_problem and task.candidates is not None and not task.objective.largest:
            bound = max(bound, prove_bound())
        # If the clients are the very points of demand, their regions need only be drawn.
        is_final = is_whole_problem and isinstance(table.trips, Straight)
        labels = split.labels if is_final else None
        choice = SiteChoice(split.depots, table.cost_with_sites(split.depots), bound)
        return TabulatedChoice(unlimited.tabulation, choice, labels)

    def record(self, stage: Stage, pick: TabulatedChoice) -> None:
        table = replace(pick.tabulation.table, longest_trip=self.swap_table.longest_trip)
        trips = table.shortest_trips(pick.sites)
        self.history.record(stage, self.task.objective.total(trips, table.demand))

    def conclude(self, pick: TabulatedChoice) -> NewDepots:
        tabulation = pick.tabulation
        new_sites = pick.sites[self.swap_table.fixed :]
        covered = 1.0
        if self.task.target and tabulation.sum_covered:
            covered = tabulation.sum_covered(pick.sites) / self.space.total
        return NewDepots(
            rows=new_sites - self.swap_table.fixed,
            xy=tabulation.site_xy[new_sites],
            bound=self._as_bound_on_cost(pick.choice.bound),
            labels=pick.labels,
            covered=covered,
        )

    def _require_target_in_range(self, coverable: float) -> None:
        target = self.task.target or 0
        total = self.space.total
        if coverable >= target * total * (1 - 1e-12):
            return
        sites = "depots anywhere"
        if self.task.candidates is not None:
            sites = f"all {self.swap_table.site_count:,} sites"
        raise InputError(
            f"Even {sites} would put only {coverable / total:.1%} of the demand within"
            f" reach, short of {name_option('target', 'the target')} of {target:.1%}: lower"
            " it, or allow longer trips."
        )

    def _find_sites_of_today(self) -> Array:
        """Return the fixed sites, and a different one near each of today's other depots."""
        fixed = self.swap_table.fixed
        if not len(self.task.movable):
            return np.arange(fixed)
        nearest = distinct_nearest(self.task.movable, self.tabulation.site_xy[fixed:])
        return np.r_[:fixed, fixed + nearest]

    def _as_bound_on_cost(self, bound: float) -> float | None:
        """Return a bound on the table's sum as one on the plan's cost, if the table is exact."""
        if not self.tabulation.exact or self.task.candidates is None or not np.isfinite(bound):
            return None
        objective = self.task.objective
        demand = self.swap_table.demand.sum()
        if objective.service_limit is not None:
            return float(1 - (demand - max(bound, 0)) / self.space.total)
        return float(bound if objective.largest else bound / demand)

    def _list_capacities(self, tabulation: Tabulation) -> Array:
        """Return the capacity of each site, or NaN."""
        fixed = self.swap_table.fixed
        capacity = np.full(len(tabulation.site_xy), np.nan)
        capacity[:fixed] = self.task.limits.capacity[:fixed]
        if self.task.candidates is not None:
            capacity[fixed:] = self.task.candidates.capacity
        return capacity

    def _limits_at(self, pick: TabulatedChoice) -> Limits:
        capacity = self._list_capacities(pick.tabulation)
        return replace(self.task.limits, capacity=capacity[pick.sites])

    @property
    def _shares_depend_on_choice(self) -> bool:
        """Whether balanced shares follow the capacities of whichever candidates are chosen."""
        candidates = self.task.candidates
        if candidates is None or not self.task.limits.balance:
            return False
        return bool(np.isfinite(candidates.capacity).any())

    @property
    def _will_nudge(self) -> bool:
        return self.swap_table.is_covering and self.task.candidates is None

    def _choose_table_for_swaps(self, start: TabulatedChoice, feedback: Feedback) -> ClientTable:
        """Return a rougher table of the plane, if nudges will follow on the fine one."""
        if self.tabulation.exact or not self._will_nudge or not isinstance(self.space, Plane):
            return self.swap_table
        clients = max(CLIENTS_EACH * len(start.sites), FEWEST_ROUGH_CLIENTS)
        return _prepare_for_swaps(self._coarsen(self.tabulation, clients, feedback))

    def _coarsen(self, fine: Tabulation, clients: int, feedback: Feedback) -> Tabulation:
        """Return the same sites with fewer clients, if there are very many and that can be done."""
        if len(fine.table) <= 5 * clients:
            return fine
        coarse = self.space.tabulate(replace(self.task, target=None), clients, feedback)
        if isinstance(coarse.table.trips, Straight):
            coarse = put_sites_on_globe(
                self.space.territory, coarse, fine.site_xy, fine.site_xy[:0]
            )
        return coarse if np.array_equal(coarse.site_xy, fine.site_xy) else fine

    def _require_divisible(self, pick: TabulatedChoice, loads: Array) -> None:
        """Refuse limits under which a point of demand would not fit even at the largest sites."""
        capacity = np.nan_to_num(self._list_capacities(pick.tabulation), nan=np.inf)
        limits = replace(self.task.limits, capacity=-np.sort(-capacity))
        require_divisible(loads, "demand point", limits, len(pick.sites), self.task.may_grow)

    def _make_table_task(self, unlimited: TabulatedChoice, tabulation: Tabulation) -> TableTask:
        count = len(unlimited.sites)
        fixed = self.swap_table.fixed
        table = tabulation.table
        totals = table.loads.sum(axis=0)
        capacity = self._list_capacities(tabulation)
        limits = self._limits_at(unlimited)
        room = np.fmin(capacity, limits.cap or np.inf)
        if self._shares_depend_on_choice:  # then each site's room stands in for its bounds
            fullness = (1 + limits.tolerance) * totals[0] / np.nansum(limits.caps(count))
            room = room * min(SHARE_ALLOWANCE * fullness, 1)
            limits = Limits()
        bounds = replace(limits, capacity=capacity[:fixed]).bounds(count, totals)
        if tabulation.exact and not self._shares_depend_on_choice:
            bounds = round_to_whole_clients(bounds, table.loads)
        table = replace(
            table,
            objective=_as_mean(self.task.objective),
            neighbours=delaunay_edges(tabulation.client_xy),
        )
        return TableTask(table, bounds, np.arange(count) >= fixed, connected=False, room=room)


def _prepare_for_swaps(tabulation: Tabulation) -> ClientTable:
    """Return the table with a cost on every trip, even on those that cannot be made."""
    table = tabulation.table
    if isinstance(table.trips, Straight):
        places = np.vstack([tabulation.client_xy, tabulation.site_xy])
        longest = float(np.hypot(*np.ptp(places, axis=0)))
    else:
        blocks = table.trips.shorter(np.full(len(table), np.inf), np.arange(table.site_count))
        longest = max(trips.max(initial=0) for _, _, trips in blocks)
    service_limit = table.objective.service_limit
    table = replace(table, objective=Objective(table.objective.f), longest_trip=4 * longest + 1)
    return table if service_limit is None else table.for_covering(service_limit)


def _as_mean(objective: Objective) -> Objective:
    """Return an objective that is a plain mean over the clients, as gossip needs."""
    service_limit = objective.service_limit
    if service_limit is None:
        return replace(objective, largest=False)
    return Objective(lambda trips: (trips > service_limit) + TIE * trips / service_limit)
