"""What depots minimise, as a function of the trip from demand to its depot."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, sums_by
from ..errors import InputError
from ..naming import name_option


@dataclass(frozen=True)
class Objective:
    """The demand-weighted mean of `f` of each trip or, if `largest`, the longest trip.

    `f` is the paper's: increasing and convex. Beside `largest`, it is the mean that stands in for
    the longest trip while loads are balanced.
    """

    f: Callable[[Array], Array]
    power: int = 0  # where f(trip) is in proportion to trip ** power; 0 for a user's function
    largest: bool = False
    # For coverage, the service distance or time. The cost is then the share of demand beyond it,
    # and `f` only settles ties.
    service_limit: float | None = None

    @property
    def is_squared(self) -> bool:
        """Whether a region's centre is its centroid."""
        return self.power == 2 and not self.largest

    def by_group(self, groups: Array, trips: Array, demand: Array, count: int) -> Array:
        """Return the cost of each group of clients: a weighted sum, or the longest trip."""
        trips = np.where(demand > 0, trips, 0.0)
        if not self.largest:
            return sums_by(groups, demand * self.f(trips), count)
        longest = np.zeros(count)
        np.maximum.at(longest, groups, trips)
        return longest

    def total(self, trips: Array, demand: Array) -> float:
        """Return the cost of a whole partition."""
        trips = np.where(demand > 0, trips, 0.0)
        if self.service_limit is not None:
            return float(demand[trips > self.service_limit].sum() / demand.sum())
        return float(trips.max() if self.largest else (demand * self.f(trips)).sum() / demand.sum())

    def smoothed(self, size: float) -> Objective:
        """Return a mean with a slope to follow. For the longest trip it is (trip / size)⁸."""
        if not self.largest:
            return self
        return Objective(lambda trips: np.square(np.square(np.square(trips / size))), 8)


SQUARED = Objective(np.square, 2)
OBJECTIVES = {
    "squared": SQUARED,
    "distance": Objective(np.positive, 1),
    "worst": Objective(np.square, 2, largest=True),
}


def make_objective(choice: str | Callable[[Array], Array], size: float | None = None) -> Objective:
    """Return the named objective, or that of a function checked up to `size` metres.

    A space that has no `size` takes no function.
    """
    if isinstance(choice, str):
        return OBJECTIVES[choice]
    if size is None:
        raise InputError(
            f"{name_option('objective', 'Depots minimise')} can be a function only for"
            f" straight-line distances: give one of {', '.join(OBJECTIVES)}."
        )
    distances = np.linspace(0, size, 201)
    try:
        takes_arrays = np.shape(choice(distances)) == distances.shape
    except (TypeError, ValueError):
        takes_arrays = False
    f = choice if takes_arrays else np.vectorize(choice, otypes=[float])
    try:
        with np.errstate(all="ignore"):
            rises = np.diff(f(distances))
    except OverflowError:
        rises = np.full(2, np.inf)
    if not np.isfinite(rises).all():
        fault = "finite"
    elif rises.min() < 0 or rises.max() == 0:
        fault = "increasing"
    elif np.diff(rises).min() < -1e-9 * rises.max():
        fault = "convex"
    else:
        return Objective(f)
    raise InputError(
        f"The objective function is not {fault} between 0 and {size:,.0f} m: give an increasing"
        " convex function of the distance in metres."
    )
