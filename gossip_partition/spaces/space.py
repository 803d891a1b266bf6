"""What the driver asks of the plane, friction cells, roads and whole areas alike."""

from __future__ import annotations

from typing import Protocol

from ..arrays import Array
from ..feedback import Feedback
from ..geometry.territory import Territory
from ..model.objective import Objective
from ..model.problem import Problem, Solution
from .figures import Figures
from .survey import Survey


class Solver(Protocol):
    """A space as far as it needs no map."""

    def counts(self, problem: Problem) -> range:
        """Return the numbers of regions that could meet a problem's cap, or refuse the problem."""

    def settle(self, problem: Problem, feedback: Feedback) -> Solution:
        """Return regions that gossip has settled, and drawn where the space has a map."""

    def held(self, solution: Solution) -> Array:
        """Return what the limits count in each region as it is drawn, (regions, loads)."""

    def obstacle(self, problem: Problem) -> str:
        """Return a sentence on what keeps regions from meeting the limits."""


class Space(Solver, Protocol):
    """Demand on a territory, and a way to tell how far apart its places are."""

    territory: Territory

    @property
    def total(self) -> float:
        """All the demand that was given."""

    def survey(self, problem: Problem, clients: int, feedback: Feedback) -> Survey:
        """Return the trips between about so many clients and a problem's depots and candidates."""

    def measure(self, solution: Solution, objective: Objective) -> Figures:
        """Return the figures of regions as they are drawn."""
