"""What the user wishes for. No stage of a run rewrites it: solvers are given tasks instead."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .effort import NORMAL, Effort
from .limits import Limits
from .objective import SQUARED, Objective


def no_points() -> Array:
    return np.zeros((0, 2))


@dataclass(frozen=True)
class Start:
    """Today's regions, which are to be improved on."""

    sites: Array  # (k, 2) their depots, the fixed ones first; any other depots are to arrive
    polygons: Array  # one for each region, empty for a new one; then those of dropped regions
    budget: float | None = None  # the demand that may leave its region
    pinned: Array = field(default_factory=lambda: np.zeros(0, int))  # whole areas that may not


class Candidates(NamedTuple):
    """The only places for new depots."""

    xy: Array
    capacity: Array  # NaN where one has none

    def take(self, rows: Array) -> Candidates:
        return Candidates(self.xy[rows], self.capacity[rows])


@dataclass(frozen=True)
class Problem:
    """A checked request for one territory or district. Places are points of the working plane."""

    count: int
    objective: Objective = SQUARED
    limits: Limits = Limits()
    fixed: Array = field(default_factory=no_points)  # the first depots, which stay where they are
    connected: bool = False  # in straight lines, each region is to be one piece on each land mass
    effort: Effort = NORMAL
    seed: int = 0
    may_grow: bool = False  # the count follows from a cap, and may rise until that is met
    start: Start | None = None
    candidates: Candidates | None = None
    target: float | None = None  # the share to cover; the count is then only the fewest allowed

    @property
    def chooses_sites(self) -> bool:
        """Whether new depots are chosen on a table of costs, and not by gossip."""
        return self.candidates is not None or self.objective.service_limit is not None
