"""What a depot minimises over its region's points: the paper's f, and its generalised centroid."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import shapely

from ...arrays import Array, squared_norm, sums_by
from ...errors import InputError
from ...model.cloud import Cloud


class Objective:
    """The demand-weighted mean of an increasing convex function `f` of distance."""

    def __init__(self, f: Callable[[Array], Array]) -> None:
        self.f = f

    def costs(self, members: Cloud, sites: Array) -> Array:
        """Return the cost of each region, whose points have it as their owner."""
        distance = np.sqrt(squared_norm(members.offsets(sites)))
        return sums_by(members.owner, members.weight * self.f(distance), len(sites))

    def overall(self, costs: Array, total: float) -> float:
        """Return the cost of the partition, from its regions' costs and the total demand."""
        return float(costs.sum() / total)

    def centres(self, members: Cloud, sites: Array, steps: int = 3) -> Array:
        """Move each site that has points towards their centre. No step raises a cost."""
        for _ in range(steps):
            move = self._descent(members, sites)
            before = self.costs(members, sites)
            for _ in range(8):
                worse = self.costs(members, sites + move) > before
                if not worse.any():
                    break
                move[worse] /= 4
            sites = sites + move * ~worse[:, None]
        return sites

    def stiffness(self, distance: Array) -> tuple[Array, Array]:
        """Return f'(d) / d, and a bound on f's curvature in any direction."""
        step = distance * 1e-3
        below, at, above = (self.f(distance + k * step) for k in (-1, 0, 1))
        pull = (above - below) / (2 * step * distance)
        return pull, np.maximum(pull, (above - 2 * at + below) / step**2)

    def _descent(self, members: Cloud, sites: Array) -> Array:
        """Return the gradient step scaled by the curvature: for f(d) = d, Weiszfeld's step."""
        owner, count = members.owner, len(sites)
        offset = members.offsets(sites)
        distance = np.sqrt(squared_norm(offset))
        typical = sums_by(owner, distance, count) / np.maximum(
            np.bincount(owner, minlength=count), 1
        )
        # A point under the site would hold it there with infinite force.
        pull, curvature = self.stiffness(np.maximum(distance, 0.01 * typical[owner] + 1e-9))
        force = sums_by(owner, (offset.T * (members.weight * pull)).T, count)
        return (
            force / np.maximum(sums_by(owner, members.weight * curvature, count), 1e-300)[:, None]
        )


class Squared(Objective):
    """f(d) = d²: the centre is the centroid."""

    def __init__(self) -> None:
        super().__init__(np.square)

    def centres(self, members: Cloud, sites: Array, steps: int = 1) -> Array:
        sums = sums_by(members.owner, members.terms, len(sites))
        return np.divide(sums[:, 1:], sums[:, :1], out=sites.copy(), where=sums[:, :1] > 0)


class Distance(Objective):
    """f(d) = d: the centre is the Fermat–Weber median."""

    def __init__(self) -> None:
        super().__init__(np.positive)

    def centres(self, members: Cloud, sites: Array, steps: int = 3) -> Array:
        for _ in range(steps):  # any multiple below 2 of Weiszfeld's step descends
            sites = sites + 1.5 * self._descent(members, sites)
        return sites

    def stiffness(self, distance: Array) -> tuple[Array, Array]:
        pull = 1 / distance
        return pull, pull


class Power(Objective):
    """f(d) = (d / size)⁸: a smooth stand-in for the largest distance."""

    def __init__(self, size: float) -> None:
        super().__init__(lambda distance: np.square(np.square(np.square(distance / size))))

    def centres(self, members: Cloud, sites: Array, steps: int = 3) -> Array:
        for _ in range(steps):
            sites = sites + self._descent(members, sites)
        return sites

    def stiffness(self, distance: Array) -> tuple[Array, Array]:
        pull = np.square(distance * distance * distance)
        return pull, 4 * pull  # the mean of the curvatures along and across


class Worst(Objective):
    """The largest distance, whatever the weights: the centre is the circumcentre."""

    def __init__(self) -> None:
        super().__init__(np.positive)

    def costs(self, members: Cloud, sites: Array) -> Array:
        squared = squared_norm(members.offsets(sites))
        largest = np.zeros(len(sites))
        np.maximum.at(largest, members.owner, squared)
        return np.sqrt(largest)

    def overall(self, costs: Array, total: float) -> float:
        return float(costs.max())

    def centres(self, members: Cloud, sites: Array, steps: int = 1) -> Array:
        sites = sites.copy()
        if len(members):
            present, first, rank = np.unique(members.owner, return_index=True, return_inverse=True)
            # Repeating a point makes even a lone one a line, the quickest geometry to build.
            rank, xy = np.r_[rank, rank[first]], np.vstack([members.xy, members.xy[first]])
            order = np.argsort(rank, kind="stable")
            hulls = shapely.convex_hull(shapely.linestrings(xy[order], indices=rank[order]))
            bounds = shapely.bounds(shapely.minimum_bounding_circle(hulls))
            sites[present] = (bounds[:, :2] + bounds[:, 2:]) / 2
        return sites


def objective_of(choice: str | Callable[[Array], Array], size: float) -> Objective:
    """Return the named objective, or that of a function checked up to `size` metres."""
    if isinstance(choice, str):
        return {"squared": Squared, "distance": Distance, "worst": Worst}[choice]()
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
