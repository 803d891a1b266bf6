"""What `partition`, `travel` and `group` share: a plan for each district, and all as one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..demand.base import Combined
from ..demand.vector import AreaDemand, PointDemand, list_point_places
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.territory import Territory
from ..inputs.demand import DemandSource
from ..inputs.demand_layer import Features
from ..inputs.depots import Depots
from ..model.cloud import Cloud
from ..model.data import Layer, Outcome
from ..model.effort import QUICK
from ..model.history import History
from ..model.objective import Objective
from ..model.problem import Problem
from ..model.sizes import MAX_REGIONS
from ..model.solution import Solution
from ..model.task import Quota, Task
from ..planning.count import nobody_served_error
from ..planning.districts import District, DistrictDemands
from ..planning.driver import Answer, solve_as_far_as_possible, solve_problem
from ..planning.metric import Metric
from ..planning.parts import name_messages, solve_parts
from ..planning.request import Request
from ..results.conservation import require_covering
from ..results.outcome import Plan, in_id_order
from ..spaces.needs import Needs
from ..spaces.plane.space import Plane
from ..spaces.space import Space
from ..spaces.travel.options import TravelOptions

# Builds a district's space from its demand, which is a `Demand` unless the tool has its own kind.
DistrictSpaceBuilder = Callable[[Metric, District, Any, Needs, Feedback], Space]


@dataclass(frozen=True)
class DistrictPlanner:
    """What all districts of a run have in common."""

    request: Request
    layer: Layer  # the boundary or the areas, of which each district has some rows
    territory: Territory
    districts: list[District]
    objective: Objective
    depots: Depots
    metric: Metric
    build_space: DistrictSpaceBuilder
    idle_ok: bool = False  # a new depot may serve nobody

    def plan_each(self, demands: DistrictDemands, feedback: Feedback) -> list[Plan]:
        """Return each district's plan, having first checked that all of them can be made."""
        is_served = np.array([not self._is_unserved(district) for district in self.districts])
        if not demands.totals[is_served].any():
            raise nobody_served_error()
        problems = self._pose_problems(demands, feedback)

        def plan_district(index: int, feedback: Feedback) -> Plan:
            district, problem = self.districts[index], problems[index]
            demand = next(demands.in_turn)
            has_demand = demands.totals[index] > 0 and getattr(demand, "total", 1) > 0
            if self._is_unserved(district):
                answer = self._leave_unserved(district, problem, demand if has_demand else None)
            elif has_demand:
                build_space = partial(self.build_space, self.metric, district, demand)
                answer = solve_problem(problem, build_space, feedback, idle_ok=self.idle_ok)
            else:
                feedback.warn(
                    "it has no demand, and is kept undivided but for its existing depots."
                )
                answer = self._leave_undivided(district, problem)
            solution = answer.solution
            chosen_rows = len(self.depots) + district.candidates[solution.chosen]
            rows = np.r_[district.depots, chosen_rows]
            plan = Plan.of(
                answer.space, solution, self.objective, self.depots, rows, problem.limits
            )
            if self.request.by_time and not has_demand and solution.has_depot.all():
                plan = self._time_points(plan, solution, demand, feedback)
            return plan

        counts = [problem.count for problem in problems]
        names = [district.name for district in self.districts]
        return solve_parts(range(len(problems)), plan_district, counts, feedback, names)

    def make_outcome(
        self,
        plans: list[Plan],
        demand: DemandSource | Features,
        feedback: Feedback,
        places: Sequence[Layer] = (),
    ) -> Outcome:
        """Return the plans as one, numbered district by district, with the field `district`."""
        request = self.request
        if request.split_by is None:
            return in_id_order(
                plans[0].outcome(self.depots, request, demand, feedback, None, places)
            )
        require_covering(self.territory, demand.total, [plan.figures for plan in plans])
        first_rows = [district.rows[0] for district in self.districts]
        values = self.layer.columns[request.split_by][first_rows]
        district = values.repeat([len(plan.ids) for plan in plans])
        joined = Plan.joined(self.territory, plans, self.objective)
        outcome = joined.outcome(
            self.depots, request, demand, feedback, None, places, district=district
        )
        steps = [sum(len(history.steps) for history in plan.histories) for plan in plans]
        outcome.layers["history"].columns["district"] = values.repeat(steps)
        return in_id_order(outcome)

    def _pose_problems(self, demands: DistrictDemands, feedback: Feedback) -> list[Problem]:
        problems = []
        for district, total, load in zip(
            self.districts, demands.totals, demands.first_loads, strict=True
        ):
            with name_messages(district.name, feedback):
                problems.append(self._pose_problem(district, total, load))
        count = sum(problem.count for problem in problems)
        if count > MAX_REGIONS:
            raise InputError(
                f"The districts need {count:,} regions in all, over the limit of"
                f" {MAX_REGIONS:,}: select fewer districts."
            )
        return problems

    def _pose_problem(self, district: District, total: float, load: float) -> Problem:
        if self._is_unserved(district):
            return Problem(1, self.objective, self.request.limits)
        if total > 0 and not load > 0:
            raise InputError(f"it holds none of the load '{self.request.limits.loads[0]}'.")
        depots = self.depots
        return self.request.pose_problem(
            self.objective,
            load,
            count=self.request.count_with(len(district.depots), district.count),
            fixed=depots.xy[district.depots],
            capacity=depots.capacity_of(district.depots),
            candidates=depots.offered(district.candidates) if total > 0 else None,
            target=self.request.target,
        )

    def _is_unserved(self, district: District) -> bool:
        return not len(district.depots) and not self.request.asks_for_depots

    def _leave_unserved(self, district: District, problem: Problem, demand: Any) -> Answer:
        """Return a district as one region with no depot. Its `demand` is None if it has none."""
        if demand is None:
            answer = self._leave_undivided(district, problem)
        else:
            answer = self._draw_in_straight_lines(district, problem, demand)
        solution = replace(answer.solution, unserved=np.array([0]))
        return answer._replace(solution=solution)

    def _leave_undivided(self, district: District, problem: Problem) -> Answer:
        """Return a district whole, with a depot at its middle, or as its depots' catchments."""
        territory = district.territory
        uniform = AreaDemand(np.array([territory.shape]), np.ones(1), territory)
        solution = self._draw_in_straight_lines(district, problem, uniform).solution
        nobody = PointDemand(np.zeros((0, 2)), np.zeros(0), territory)
        no_demand = Combined([nobody], [nobody] * len(problem.limits.loads))
        solution = replace(solution, members=Cloud.empty())
        return Answer(Plane(territory, no_demand), solution, problem.limits)

    def _time_points(self, plan: Plan, solution: Solution, demand: Any, feedback: Feedback) -> Plan:
        """Return the plan of a district with no demand, with the trips of any points in it."""
        places = list_point_places(demand)
        if not len(places):
            return plan
        plane = Plane(plan.territory, PointDemand(places, np.ones(len(places)), plan.territory))
        try:
            space, adopted = self.metric.adopt_regions(
                plane, solution.polygons, solution.sites, self.objective, feedback.quiet()
            )
        except InputError:  # none of them has a way to a depot
            return plan
        timed = space.measure(adopted, self.objective)
        trips = timed.minutes or timed.metres
        minutes = trips._replace(demand=np.zeros_like(trips.demand))
        return replace(plan, figures=replace(plan.figures, minutes=minutes, origins=timed.origins))

    def _draw_in_straight_lines(self, district: District, problem: Problem, demand: Any) -> Answer:
        """Return the catchments of a district's depots, or the district whole, under no limit."""
        silent = Feedback()
        task = Task(
            Quota(max(len(problem.fixed), 1)),
            replace(problem.objective, service_limit=None),
            fixed=problem.fixed,
            connected=problem.connected,
            effort=QUICK,
            seed=problem.seed,
        )
        has_loads = bool(problem.limits.loads)
        straight_lines = Metric(TravelOptions(), district.territory, silent)
        needs = replace(Needs.for_regions(task), limited=has_loads)
        space = self.build_space(straight_lines, district, demand, needs, silent)
        solution = solve_as_far_as_possible(space, task, silent)
        return Answer(space, replace(solution, history=History()), problem.limits)
