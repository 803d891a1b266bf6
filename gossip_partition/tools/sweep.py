"""`sweep`: distance and coverage against the number of regions."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..demand.base import Demand, load_totals
from ..errors import InputError, LimitsError
from ..feedback import Feedback
from ..geometry.territory import Territory
from ..inputs.depots import Depots
from ..model.counting import bisect_count
from ..model.data import Geodesy, Layer, Outcome
from ..model.objective import Objective
from ..model.sizes import MAX_REGIONS, MAX_SWEPT_REGIONS
from ..naming import name_option
from ..planning.driver import Answer, solve_problem
from ..planning.limit_report import LimitReport
from ..planning.metric import Metric
from ..planning.request import Request
from ..results.conservation import require_conserved
from ..results.reach import mean_trip, reach_summary, review_reach
from ..results.set_aside import set_aside_table
from ..spaces.needs import Needs
from ..spaces.space import Space

DEFAULT_ROWS = 20
FIELDS = ("count", "mean_m", "rms_m", "max_m", "cost", "covered", "imbalance")
TIME_FIELDS = ("mean_min", "rms_min", "max_min", "unreached")


@dataclass(frozen=True, kw_only=True)
class Options(Request):
    boundary: Layer
    min_count: int | None
    max_count: int
    step: int | None

    @property
    def covering(self) -> bool:
        """Here a target only picks a row."""
        return self.objective == "coverage"


def run(options: Options, geodesy: Geodesy, feedback: Feedback) -> Outcome:
    options.require_loads_counted()
    territory = Territory.read(options.boundary, geodesy, options.crs, feedback)
    objective = options.make_objective(territory)
    depots = options.read_depots(territory, feedback)
    # Refuse a wrong range before the demand is read. A cap may yet rule out all but the last count.
    _list_counts(options, depots, needed=MAX_REGIONS if options.max_demand else 0)
    demand = options.read_demand(territory, feedback.part(0, 0.05)).whole
    limits = replace(options.limits, capacity=depots.capacity_of(np.arange(len(depots))))
    counts = _list_counts(options, depots, limits.count_needed(load_totals(demand)[0], len(depots)))
    metric = Metric(options, territory, feedback)

    sweep = _Sweep(options, territory, demand, depots, objective, metric, feedback)
    progress = np.linspace(0.05, 0.9, len(counts) + 1)
    for index, count in enumerate(reversed(counts)):  # the largest is the likeliest to be refused
        sweep.measure(count, feedback.part(progress[index], progress[index + 1]))
    best = sweep.find_best_count(feedback.part(0.9, 0.9))
    if not sweep.rows:
        raise sweep.refusals[counts[-1]]
    sweep.report(best)

    fields = [*FIELDS]
    if options.by_time:
        fields += TIME_FIELDS
    if limits.on_loads:
        fields.append("limits_met")
    rows = [sweep.rows[count] for count in sorted(sweep.rows)]
    table = Layer("sweep", {name: np.array([row[name] for row in rows]) for name in fields})
    summary = {
        "best_count": best,
        "target": options.target,
        **reach_summary(options.service_limit),
        "demand": demand.total,
        "crs": territory.projection.crs.name,
    }
    return Outcome({"sweep": table, **set_aside_table(depots), **metric.tables()}, summary)


@dataclass
class _Sweep:
    """The counts that have been tried."""

    options: Options
    territory: Territory
    demand: Demand
    depots: Depots
    objective: Objective
    metric: Metric
    feedback: Feedback
    rows: dict[int, dict[str, Any]] = field(default_factory=dict)
    refusals: dict[int, LimitsError] = field(default_factory=dict)

    def measure(self, count: int, feedback: Feedback) -> None:
        """Make so many regions, and keep their figures or the reason why there are none."""
        try:
            space, solution, limits = self._solve(count, feedback.about(f"N = {count:,}"))
        except LimitsError as error:
            self.refusals[count] = error
            return
        history = solution.history
        if not history.converged:
            self.feedback.warn(f"N = {count:,}: stopped before converging, as {history.stopped}.")
        figures = space.measure(solution, self.objective)
        require_conserved(self.territory, self.demand.total, solution.polygons, figures)
        service_limit = self.options.service_limit
        covered = np.nan if service_limit is None else figures.covered(service_limit)[1]
        limit_report = LimitReport.of_solution(limits, space, solution)
        self.rows[count] = {**figures.summary(), "covered": covered, **limit_report.summary()}
        self.feedback.info(f"With {_name_count(count)}, {mean_trip(self.rows[count])}.")

    def find_best_count(self, feedback: Feedback) -> int | None:
        """Return the fewest regions that meet the target, trying counts between the rows."""
        enough = min(filter(self._meets_target, self.rows), default=None)
        if enough is None:
            return None
        tried = [*self.rows, *self.refusals]
        too_few = max((count for count in tried if count < enough), default=enough - 1)

        def is_enough(count: int) -> bool:
            self.measure(count, feedback)
            return self._meets_target(count)

        return bisect_count(is_enough, too_few, enough)

    def report(self, best: int | None) -> None:
        service_limit, target = self.options.service_limit, self.options.target
        for count in sorted(self.refusals):
            self.feedback.warn(f"N = {count:,} is left out. {self.refusals[count]}")
        most = max(self.rows)
        review_reach(self.rows[most] | reach_summary(service_limit), self.feedback)
        if best is not None:
            covered = self.rows[best]["covered"]
            self.feedback.info(
                f"With {_name_count(best)}, {covered:.1%} of demand is within {service_limit}."
            )
        elif target is not None:
            self.feedback.warn(
                f"Even {most:,} regions put only {self.rows[most]['covered']:.1%} of the demand"
                f" within {service_limit}, short of {target:.1%}: try more."
            )

    def _meets_target(self, count: int) -> bool:
        target = self.options.target
        if not target or count not in self.rows:
            return False
        return self.rows[count]["covered"] >= target - 1e-12

    def _solve(self, count: int, feedback: Feedback) -> Answer:
        depots = self.depots
        problem = self.options.pose_problem(
            self.objective,
            load_totals(self.demand)[0],
            count=count,
            fixed=depots.xy,
            capacity=depots.capacity_of(np.arange(len(depots))),
            candidates=depots.offered(),
        )

        def build_space(needs: Needs, _: Feedback) -> Space:
            """Its warnings are the same for every count, so they name none."""
            unnamed = self.feedback.part(0, 0)
            return self.metric.build_space(self.territory, self.demand, needs, unnamed)

        return solve_problem(problem, build_space, feedback)


def _list_counts(options: Options, depots: Depots, needed: int) -> list[int]:
    """Return the numbers of regions to try, ascending, with both ends of the range."""
    existing = len(depots)
    most = MAX_REGIONS if depots.candidates is None else min(len(depots.every), MAX_REGIONS)
    last = min(options.max_count if options.add is None else existing + options.add, most)
    first = options.min_count or max(existing, 1, min(needed, last))
    if not existing <= first <= last:
        cause = f", which include {existing:,} existing depots" if existing else ""
        raise InputError(
            f"There is no range from {first:,} to {last:,} regions{cause}: raise"
            f" {name_option('max_count', 'the most regions')}, or mend"
            f" {name_option('min_count', 'the fewest')}."
        )
    if options.step:
        counts = [*range(first, last, options.step), last]
        _require_few_enough(counts)
        return counts
    spread = np.linspace(first, last, min(DEFAULT_ROWS, last - first + 1))
    return np.unique(spread.round().astype(int)).tolist()


def _require_few_enough(counts: list[int]) -> None:
    if sum(counts) > MAX_SWEPT_REGIONS:
        raise InputError(
            f"The {len(counts):,} plans from {counts[0]:,} to {counts[-1]:,} regions have"
            f" {sum(counts):,} regions in all, over the limit of {MAX_SWEPT_REGIONS:,}: raise"
            f" {name_option('step', 'the step')} or leave it out, or narrow the range."
        )


def _name_count(count: int) -> str:
    return "1 region" if count == 1 else f"{count:,} regions"
