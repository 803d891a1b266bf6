"""What a space must know of the plan to come, in order to be built."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import Array
from ..model.objective import Objective
from ..model.task import SiteTask, Task


@dataclass(frozen=True)
class Needs:
    """More regions need finer cells, and each given place needs a node of its own."""

    count: int
    objective: Objective
    given: Array  # (k, 2) places in the plane at which depots stand, start, or may be put
    fixed: int  # so many of those, the first, are depots that stay
    balanced: bool = False
    limited: bool = False  # some limit counts the loads

    @classmethod
    def for_regions(cls, task: Task) -> Needs:
        return cls(
            task.count,
            task.objective,
            given=task.given,
            fixed=len(task.fixed),
            balanced=task.limits.balance,
            limited=task.is_limited,
        )

    @classmethod
    def for_sites(cls, task: SiteTask) -> Needs:
        return cls(
            task.count,
            task.objective,
            given=task.known_sites,
            fixed=len(task.fixed),
            balanced=task.limits.balance,
            limited=task.is_limited,
        )

    @classmethod
    def for_measuring(cls, sites: Array, objective: Objective) -> Needs:
        """Return the needs of regions that are already drawn, and have depots at these sites."""
        return cls(len(sites), objective, given=sites, fixed=len(sites))
