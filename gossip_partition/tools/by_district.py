"""What `partition`, `travel` and `group` share: a plan for each district, and all as one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..demand.base import Combined
from ..demand.vector import AreaDemand, PointDemand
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
from ..model.task import Quota, Task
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
        problems = self._pose_problems(demands, feedback)

        def plan_district(index: int, feedback: Feedback) -> Plan:
            district, problem = self.districts[index], problems[index]
            demand = next(demands.in_turn)
            if demands.totals[index] > 0 and getattr(demand, "total", 1) > 0:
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
            return Plan.of(
                answer.space, solution, self.objective, self.depots, rows, problem.limits
            )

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

    def _leave_undivided(self, district: District, problem: Problem) -> Answer:
        """Return a district whole, with a depot at its middle, or as its depots' catchments."""
        territory = district.territory
        silent = Feedback()
        task = Task(
            Quota(max(len(problem.fixed), 1)),
            replace(problem.objective, service_limit=None),
            fixed=problem.fixed,
            connected=problem.connected,
            effort=QUICK,
            seed=problem.seed,
        )
        straight_lines = Metric(TravelOptions(), territory, silent)
        uniform = AreaDemand(np.array([territory.shape]), np.ones(1), territory)
        space = self.build_space(straight_lines, district, uniform, Needs.for_regions(task), silent)
        solution = solve_as_far_as_possible(space, task, silent)
        solution = replace(solution, members=Cloud.empty(), history=History())
        nobody = PointDemand(np.zeros((0, 2)), np.zeros(0), territory)
        no_demand = Combined([nobody], [nobody] * len(problem.limits.loads))
        return Answer(Plane(territory, no_demand), solution, problem.limits)
