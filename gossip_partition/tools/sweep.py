"""`sweep`: distance and coverage against the number of regions."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..demand.base import load_totals
from ..errors import InputError, LimitsError
from ..feedback import Feedback
from ..geometry.territory import Territory
from ..model.data import Geodesy, Layer, Outcome
from ..model.problem import Problem
from ..model.sizes import MAX_REGIONS
from ..naming import called
from ..planning.metric import Metric
from ..planning.request import Request
from ..planning.siting import sited
from ..planning.standing import Standing
from ..results.conservation import require_conserved
from ..results.reach import mean_trip, reach_summary, review_reach
from ..results.set_aside import set_aside_table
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
    reach, target = options.reach, options.target
    options.require_counted()
    territory = Territory.read(options.boundary, geodesy, options.crs, feedback)
    objective = options.objective_on(territory)
    depots = options.depots(territory, feedback)
    most = MAX_REGIONS if depots.candidates is None else len(depots.every)
    _counts(options, len(depots), 0, most)
    demand = options.demand_source(territory, feedback.part(0, 0.05)).whole
    total, capacity = load_totals(demand)[0], depots.capacity_of(np.arange(len(depots)))
    limits = replace(options.limits, capacity=capacity)
    counts = _counts(options, len(depots), limits.needed(total, len(depots)), most)
    metric = Metric(options, territory, feedback)

    def space_for(problem: Problem, _: Feedback) -> Space:
        return metric.space(territory, demand, problem, feedback.part(0, 0))

    rows: dict[int, dict[str, Any]] = {}
    refused: dict[int, LimitsError] = {}

    def measure(count: int, part: Feedback) -> None:
        try:
            request = replace(options, count=count, add=None, target=None)
            problem = request.problem(objective, total, depots.xy, capacity, depots.offered())
            space, solution, held_to = sited(space_for, problem, part.about(f"N = {count:,}"))
        except LimitsError as error:
            refused[count] = error
            return
        if not (history := solution.history).converged:
            feedback.warn(f"N = {count:,}: stopped before converging, as {history.stopped}.")
        figures = space.measure(solution, objective)
        require_conserved(territory, demand.total, solution.polygons, figures)
        covered = np.nan if reach is None else figures.covered(reach)[1]
        standing = Standing.of(held_to, space.held(solution))
        rows[count] = {**figures.summary(), "covered": covered, **standing.summary()}
        feedback.info(f"With N = {count:,}, {mean_trip(rows[count])}.")

    def enough() -> list[int]:
        return sorted(
            count for count, row in rows.items() if target and row["covered"] >= target - 1e-12
        )

    progress = np.linspace(0.05, 0.9, len(counts) + 1)
    for index, count in enumerate(reversed(counts)):  # the largest is the likeliest to be refused
        measure(count, feedback.part(progress[index], progress[index + 1]))
    while (
        (met := enough()) and met[0] > counts[0] and met[0] - 1 not in (tried := {*rows, *refused})
    ):
        below = max(count for count in tried if count < met[0])
        measure((met[0] + below) // 2, feedback.part(0.9, 0.9))
    if not rows:
        raise refused[counts[-1]]
    for count in sorted(refused):
        feedback.warn(f"N = {count:,} is left out. {refused[count]}")
    counts = sorted(rows)

    review_reach(rows[counts[-1]] | reach_summary(reach), feedback)
    best = min(enough(), default=None)
    if best is not None:
        covered = rows[best]["covered"]
        feedback.info(f"With N = {best:,}, {covered:.1%} of demand is within {reach}.")
    elif target is not None:
        feedback.warn(
            f"Even {counts[-1]:,} regions put only {rows[counts[-1]]['covered']:.1%} of the demand"
            f" within {reach}, short of {target:.1%}: try more."
        )
    fields = FIELDS + TIME_FIELDS * options.by_time + ("limits_met",) * limits.on_loads
    columns = {name: np.array([rows[count][name] for count in sorted(rows)]) for name in fields}
    summary = {
        "best_count": best,
        "target": target,
        **reach_summary(reach),
        "demand": demand.total,
        "crs": territory.projection.crs.name,
    }
    return Outcome(
        {"sweep": Layer("sweep", columns), **set_aside_table(depots), **metric.tables()}, summary
    )


def _counts(options: Options, existing: int, needed: int, most: int) -> list[int]:
    """Return the numbers of regions to try, ascending, with both ends of the range."""
    last = min(options.max_count if options.add is None else existing + options.add, most)
    first = options.min_count or max(existing, 1, min(needed, last))
    if not existing <= first <= last:
        cause = f", which include {existing:,} existing depots" if existing else ""
        raise InputError(
            f"There is no range from {first:,} to {last:,} regions{cause}: raise"
            f" {called('max_count', 'the most regions')}, or mend"
            f" {called('min_count', 'the fewest')}."
        )
    if options.step:
        return [*range(first, last, options.step), last]
    spread = np.linspace(first, last, min(DEFAULT_ROWS, last - first + 1))
    return np.unique(spread.round().astype(int)).tolist()
