"""What solvers are asked. The driver makes a task for each try at a problem, or at a part of it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array
from .effort import NORMAL, Effort
from .limits import Bounds, Limits
from .objective import SQUARED, Objective
from .problem import Candidates, Problem, Start, no_points


@dataclass(frozen=True)
class Quota:
    """So many regions, and what they are steered to hold."""

    count: int
    limits: Limits = Limits()
    margin: float = 0.0  # of its target: how far inside its bounds a region is steered
    allotted: Bounds | None = None  # if the regions are part of a larger plan, their bounds in it

    @property
    def is_part(self) -> bool:
        return self.allotted is not None

    def bounds(self, totals: Array) -> Bounds:
        """Return the bounds to steer by, where a solver weighs these (loads,) totals."""
        bounds = self.allotted or self.limits.bounds(self.count, totals).narrowed(self.margin)
        return bounds.fitted(np.zeros(self.count, int), totals[None])

    def narrowed(self, share: float) -> Quota:
        return replace(self, margin=self.margin + share)


@dataclass(frozen=True)
class Task:
    """Draw a set number of regions. Places are points of the working plane."""

    quota: Quota
    objective: Objective = SQUARED
    fixed: Array = field(default_factory=no_points)  # the first depots, which stay where they are
    start: Start | None = None
    connected: bool = False  # as in a problem
    effort: Effort = NORMAL
    seed: int = 0

    @classmethod
    def of(cls, problem: Problem) -> Task:
        """Return the first try at a problem."""
        return cls(
            Quota(problem.count, problem.limits),
            problem.objective,
            fixed=problem.fixed,
            start=problem.start,
            connected=problem.connected,
            effort=problem.effort,
            seed=problem.seed,
        )

    @property
    def count(self) -> int:
        return self.quota.count

    @property
    def limits(self) -> Limits:
        return self.quota.limits

    @property
    def is_limited(self) -> bool:
        return self.limits.on_loads

    @property
    def budget(self) -> float | None:
        """The demand that may leave its region, if that is limited."""
        return None if self.start is None else self.start.budget

    @property
    def given(self) -> Array:
        """The depots whose first places are known, which come first."""
        return self.fixed if self.start is None else self.start.sites

    @property
    def free(self) -> Array:
        """Which depots may move."""
        return np.arange(self.count) >= len(self.fixed)

    def with_count(self, count: int) -> Task:
        return replace(self, quota=replace(self.quota, count=count))

    def with_bounds(self, bounds: Bounds) -> Task:
        return replace(self, quota=replace(self.quota, count=len(bounds.cap), allotted=bounds))

    def without_limits(self) -> Task:
        return replace(self, quota=Quota(self.count))

    def narrowed(self, share: float) -> Task:
        return replace(self, quota=self.quota.narrowed(share))


@dataclass(frozen=True)
class GraphTask:
    """Share a graph's nodes among a set number of regions. Places are nodes."""

    quota: Quota
    objective: Objective = SQUARED
    given: Array = field(default_factory=lambda: np.zeros(0, int))  # where the first depots start
    fixed: int = 0  # so many of those stay there
    may_pass: bool = False  # a trip may pass through other regions
    effort: Effort = NORMAL
    seed: int = 0

    @classmethod
    def of(cls, task: Task, given: Array) -> GraphTask:
        """Return a task for connected regions whose first depots start at the `given` nodes."""
        return cls(
            task.quota,
            task.objective,
            given=given,
            fixed=len(task.fixed),
            effort=task.effort,
            seed=task.seed,
        )

    @property
    def count(self) -> int:
        return self.quota.count

    @property
    def is_limited(self) -> bool:
        return self.quota.limits.on_loads

    @property
    def has_free_depots(self) -> bool:
        return self.count > self.fixed


@dataclass(frozen=True)
class SiteTask:
    """Choose the sites of new depots. Places are points of the working plane."""

    count: int  # of all depots; a target or a cap may call for more
    objective: Objective
    limits: Limits
    fixed: Array  # the depots that stay
    movable: Array  # where today's other depots stand, from which the search starts
    candidates: Candidates | None  # else a site may be anywhere
    target: float | None  # the share to cover
    may_grow: bool
    effort: Effort
    seed: int

    @property
    def is_limited(self) -> bool:
        """Whether any limit counts the loads, if only the capacity of a candidate."""
        if self.candidates is not None and np.isfinite(self.candidates.capacity).any():
            return True
        return self.limits.on_loads

    @property
    def known_sites(self) -> Array:
        """The fixed depots, and then any candidates."""
        if self.candidates is None:
            return self.fixed
        return np.vstack([self.fixed, self.candidates.xy])
