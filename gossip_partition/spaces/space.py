"""What planning asks of the plane, friction cells, roads and whole areas alike.

A space is built, tabulates its clients, draws regions and measures them. It chooses no solver.
"""

from __future__ import annotations

from typing import Protocol

from ..arrays import Array
from ..feedback import Feedback
from ..geometry.territory import Territory
from ..model.objective import Objective
from ..model.solution import Solution
from ..model.task import SiteTask, Task
from ..model.wholes import Wholes
from .figures import Figures
from .tabulation import Tabulation


class Divisible(Protocol):
    """A space as far as it needs no map: loads that can be divided among regions."""

    @property
    def kind(self) -> str:
        """Its key in the table of routes."""

    def possible_counts(self, task: Task, may_grow: bool) -> range:
        """Return the numbers of regions that could keep a task's cap, or refuse the task."""

    def region_loads(self, solution: Solution) -> Array:
        """Return what the limits count in each region as it is drawn, (regions, loads)."""

    def describe_obstacle(self, task: Task) -> str:
        """Return a sentence on what keeps regions from meeting the limits."""


class Space(Divisible, Protocol):
    """Demand on a territory, and a way to tell how far apart its places are."""

    territory: Territory

    @property
    def total(self) -> float:
        """All the demand that was given."""

    def tabulate(self, task: SiteTask, clients: int, feedback: Feedback) -> Tabulation:
        """Return the trips between about so many clients and the sites that a task may use."""

    def list_wholes(self, solution: Solution) -> Wholes | None:
        """Return what the regions' loads are made of, unless they can be split at will."""

    def measure(self, solution: Solution, objective: Objective) -> Figures:
        """Return the figures of regions as they are drawn."""
