"""Choose the sites of a problem's new depots, on a survey of any space."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, sums_by
from ..errors import InputError
from ..feedback import Feedback
from ..gossip.plane.point_partition import delaunay_edges
from ..gossip.table.clients import Clients
from ..gossip.table.siting import under_limits
from ..location.assignment import in_whole_clients
from ..location.choice import Choice, Search, chosen, seeds
from ..location.covering import fewest, grown, least_radius, shortest
from ..location.table import Location
from ..location.trips import Straight
from ..model.history import History, Stage
from ..model.limits import Limits
from ..model.objective import Objective
from ..model.problem import Problem
from ..naming import called
from ..spaces.lumps import require_divisible
from ..spaces.snapping import distinct_nearest
from ..spaces.space import Space
from ..spaces.survey import Survey, with_sites

CLIENTS_EACH, FEWEST_CLIENTS, MOST_CLIENTS = 100, 20_000, 60_000  # that stand for the demand
LIMITED_CLIENTS_EACH, FEWEST_LIMITED_CLIENTS = 30, 600  # under limits, where each is slower
NUDGES = (0.5, 0.25, 0.1, 0.04)  # of the service distance: how far free sites are tried from theirs
TIE = 1e-3  # of being out of reach: under limits, what a trip as long as the reach counts


@dataclass(frozen=True)
class Chosen:
    rows: Array  # of the new depots, among the candidates or the sites that were tried
    xy: Array
    bound: float | None  # on the plan's cost
    labels: Array | None = None  # under limits, the region of each point of demand
    covered: float = 1.0  # with a target: the most, as a share, that its regions can cover


@dataclass
class Chooser:
    """Holds the survey, so that it is made once however many counts are tried."""

    space: Space
    problem: Problem
    surveyed: Problem  # as the space was asked, with the candidates among its given depots
    feedback: Feedback

    def __post_init__(self) -> None:
        self.rng, self.history = np.random.default_rng(self.problem.seed), History()
        self._fewest: Array | None = None

    @cached_property
    def survey(self) -> Survey:
        count = MOST_CLIENTS // CLIENTS_EACH // 2 if self.problem.target else self.problem.count
        clients = max(int(np.clip(CLIENTS_EACH * count, FEWEST_CLIENTS, MOST_CLIENTS)), 5 * count)
        return self.space.survey(self.surveyed, clients, self.feedback)

    @cached_property
    def location(self) -> Location:
        return self._location(self.survey)

    def fewest(self, target: float, least: int, feedback: Feedback) -> Array:
        """Return few sites that cover this share, or refuse if all of them do not."""
        location, total, problem = self.location, self.space.total, self.problem
        held, floor = location.weight.sum(), location.cost(np.arange(location.size))
        if held - floor < (problem.target or 0) * total * (1 - 1e-12):
            sites = (
                "depots anywhere" if problem.candidates is None else f"all {location.size:,} sites"
            )
            raise InputError(
                f"Even {sites} would put only {(held - floor) / total:.1%} of the demand within"
                f" reach, short of {called('target', 'the target')} of {problem.target:.1%}: lower"
                " it, or allow longer trips."
            )
        allowed = max(held - target * total * (1 - 1e-12), floor)
        if self._fewest is not None:  # those fell short, which a few more will mend
            self._fewest = grown(location, self._fewest, allowed, least, self.rng, feedback)
        else:
            self._fewest = fewest(location, allowed, least, problem.effort, self.rng, feedback)
        return self._fewest

    def choose(self, count: int, feedback: Feedback, start: Array | None = None) -> Chosen:
        """Return so many depots, less the fixed ones, perhaps by improving on some sites."""
        survey, location, problem = self.survey, self.location, self.problem
        if count > location.size:
            raise InputError(
                f"The demand lies in too few places for {count:,} depots to each serve some: ask"
                " for fewer."
            )
        if start is None and problem.start is not None:
            given = problem.given.reshape(-1, 2)[location.fixed :]
            start = np.r_[
                : location.fixed,
                location.fixed + distinct_nearest(given, survey.sites[location.fixed :]),
            ]
        if count > location.fixed:
            start = seeds(location, count, self.rng, feedback, start)
        self._record(Stage.SEED, survey, np.arange(count) if start is None else start)
        early = feedback.part(0, 0.4 if problem.on_loads else 1)
        if problem.objective.largest:
            choice = least_radius(location, count, problem.effort, self.rng, early)
        elif start is not None and self._fewest is not None and not survey.exact:
            choice = Choice(start, location.cost(start), -np.inf)  # no bound is to be had
        else:
            choice = chosen(location, count, problem.effort, self.rng, early, start)
        if location.covering:
            if problem.candidates is None:
                survey, choice = self._nudged(choice, feedback)
            choice = shortest(self._location(survey), choice, self.rng, feedback)
        self._record(Stage.SWAP, survey, choice.sites)
        labels, sites, bound = None, choice.sites, choice.bound
        if problem.on_loads and count > location.fixed:
            sites, labels, bound = self._limited(survey, choice, feedback.part(0.4, 1))
        new = sites[location.fixed :]
        found = Chosen(new - location.fixed, survey.sites[new], self._as_cost(bound), labels)
        if problem.target and survey.reached:
            found = replace(found, covered=survey.reached(sites) / self.space.total)
        return found

    def _location(self, survey: Survey) -> Location:
        objective, fixed = self.problem.objective, len(self.problem.fixed)
        far = 4 * float(np.hypot(*np.ptp(np.vstack([survey.clients, survey.sites]), axis=0))) + 1
        if not isinstance(survey.trips, Straight):
            longest = (
                trips.max(initial=0)
                for *_, trips in survey.trips.shorter(
                    np.full(len(survey.demand), np.inf), np.arange(len(survey.sites))
                )
            )
            far = 4 * max(longest) + 1
        location = Location(survey.trips, survey.demand, objective.f, fixed, far)
        return location if objective.reach is None else location.covers(objective.reach)

    def _record(self, stage: Stage, survey: Survey, sites: Array) -> None:
        trips = np.minimum(survey.trips.nearest(sites)[1][:, 0], self.location.far)
        self.history.record(stage, self.problem.objective.total(trips, survey.demand))

    def _as_cost(self, bound: float) -> float | None:
        """Return a bound on the plan's cost, if the table is the whole problem."""
        objective, held = self.problem.objective, self.survey.demand.sum()
        if not self.survey.exact or self.problem.candidates is None or not np.isfinite(bound):
            return None
        if objective.reach is not None:
            return float(1 - (held - max(bound, 0)) / self.space.total)
        return float(bound if objective.largest else bound / held)

    def _nudged(self, choice: Choice, feedback: Feedback) -> tuple[Survey, Choice]:
        """Let free sites try places ever nearer to their own, which no survey has."""
        survey, own = self.survey, np.arange(len(choice.sites))
        for share in NUDGES:
            if survey.nudged and choice.cost > 0 and len(own) > self.location.fixed:
                survey = survey.nudged(choice.sites, share * (self.location.reach or 0), self.rng)
                search = Search(self._location(survey), own, self.rng)
                search.polish(feedback, np.arange(len(survey.sites)))
                choice = Choice(search.best, search.cost, -np.inf)
        return survey, choice

    def _limited(
        self, survey: Survey, free: Choice, feedback: Feedback
    ) -> tuple[Array, Array | None, float]:
        """Return sites that suit the limits, each point's region if that is known, and a bound."""
        problem, fixed, count = self.problem, self.location.fixed, len(free.sites)
        capacity = np.full(len(survey.sites), np.nan)
        capacity[:fixed] = problem.limits.capacity[:fixed]
        if problem.candidates is not None:
            capacity[fixed:] = problem.candidates.capacity
        limits = replace(problem.limits, capacity=capacity[free.sites])
        loads = sums_by(survey.trips.nearest(free.sites)[0], survey.loads, count)
        if limits.bounds(count, loads.sum(axis=0)).met(loads):
            return free.sites, None, free.bound

        clients = max(LIMITED_CLIENTS_EACH * count, FEWEST_LIMITED_CLIENTS)
        if len(survey.demand) > 5 * clients:
            coarse = self.space.survey(
                replace(self.surveyed, target=None), clients, feedback.part(0, 0)
            )
            if isinstance(coarse.trips, Straight):
                coarse = with_sites(self.space.territory, coarse, survey.sites, survey.sites[:0])
            survey = coarse if np.array_equal(coarse.sites, survey.sites) else survey
        whole, totals = survey.exact, survey.loads.sum(axis=0)
        if whole:
            require_divisible(
                survey.loads,
                "demand point",
                replace(
                    problem,
                    count=count,
                    limits=replace(limits, capacity=-np.sort(-np.nan_to_num(capacity, nan=np.inf))),
                ),
            )
        room = np.fmin(capacity, limits.cap or np.inf)
        if limits.balance and np.isfinite(capacity[fixed:]).any():  # shares depend on the choice
            share = (1 + limits.within) * totals[0] / np.nansum(limits.caps(count))
            limits, room, whole = Limits(), room * min(1.02 * share, 1), False
        bounds = replace(limits, capacity=capacity[:fixed]).bounds(count, totals)
        location, objective = self._location(survey), replace(problem.objective, largest=False)
        if (reach := objective.reach) is not None:
            objective = Objective(lambda trips: (trips > reach) + TIE * trips / reach)
        edges = delaunay_edges(survey.clients)
        if whole:
            bounds = in_whole_clients(bounds, survey.loads)
        shared = Clients(
            survey.trips,
            survey.demand,
            survey.loads,
            edges,
            objective,
            bounds,
            np.arange(count) >= fixed,
            False,
            room=room,
        )
        start = Choice(free.sites, location.cost(free.sites), -np.inf)
        split, bound = under_limits(
            location, shared, survey.sites, start, problem.effort, self.rng, self.history, feedback
        )
        valid = whole and not problem.objective.largest and not problem.limits.balance
        labels = split.labels if whole and isinstance(survey.trips, Straight) else None
        return split.depots, labels, max(bound, free.bound) if valid else free.bound
