"""What depots minimise."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, sums_by
from ...errors import InputError


@dataclass(frozen=True)
class Objective:
    """The demand-weighted mean of distance to a `power`, or the largest distance to demand."""

    power: int  # 1 or 2; where `largest`, that of the sum that stands in for it while balancing
    largest: bool = False

    def by_group(self, groups: Array, reach: Array, demand: Array, count: int) -> Array:
        """Return the cost of each group of nodes: a weighted sum, or the largest distance."""
        reach = np.where(demand > 0, reach, 0.0)
        if not self.largest:
            return sums_by(groups, demand * reach**self.power, count)
        farthest = np.zeros(count)
        np.maximum.at(farthest, groups, reach)
        return farthest

    def total(self, reach: Array, demand: Array) -> float:
        """Return the cost of a whole partition."""
        reach = np.where(demand > 0, reach, 0.0)
        if self.largest:
            return float(reach.max())
        return float((demand * reach**self.power).sum() / demand.sum())


OBJECTIVES = {
    "distance": Objective(1),
    "squared": Objective(2),
    "worst": Objective(2, largest=True),
}


def objective_named(name: object) -> Objective:
    """Return the objective for a checked option."""
    if not isinstance(name, str):
        raise InputError(
            "Depots minimise (objective) can be a function only for straight-line distances: give"
            f" one of {', '.join(OBJECTIVES)}."
        )
    return OBJECTIVES[name]
