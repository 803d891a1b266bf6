"""Depots that the user already has."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.polygons import crs_of
from ..geometry.projection import transform_between
from ..geometry.territory import Territory
from ..model.data import Layer, python_values
from .coordinates import located

WELL_OUTSIDE = 0.03  # of the territory's size: a depot further out may be mistyped


@dataclass(frozen=True)
class Depots:
    """Given depots, one to a row of `layer`."""

    layer: Layer
    points: Array  # (n, 2) in the boundary's CRS
    xy: Array  # (n, 2) in the working plane

    @classmethod
    def read(cls, layer: Layer | None, territory: Territory, feedback: Feedback) -> Depots:
        """Return a layer's depots, or none; refuse any that is not one place near the territory."""
        if layer is None:
            return cls(Layer("depots"), np.zeros((0, 2)), np.zeros((0, 2)))
        projection = territory.projection
        layer = located(layer, projection.geodesy)
        if not len(layer):
            raise InputError(f"The depot layer '{layer.name}' has no rows: give at least one.")
        wrong = shapely.get_num_coordinates(layer.shapes) != 1
        if wrong.any():
            raise InputError(
                f"Of the depots in '{layer.name}', {_rows(wrong)} without coordinates, or not a"
                " single point: give each depot one place."
            )
        to_boundary = transform_between(projection.geodesy, crs_of(layer), territory.crs)
        points = to_boundary(shapely.get_coordinates(layer.shapes))
        xy = projection.forward(points)
        outside = np.full(len(xy), np.inf)
        known = np.isfinite(xy).all(axis=1)
        outside[known] = territory.distances(xy[known])
        if (outside > territory.size).any():
            raise InputError(
                f"Of the depots in '{layer.name}', {_rows(outside > territory.size)} far from"
                f" '{territory.name}': check the CRS, and that longitude and latitude are not"
                " swapped."
            )
        if (outside > 0).any():
            (feedback.warn if outside.max() > WELL_OUTSIDE * territory.size else feedback.info)(
                f"Of the depots in '{layer.name}', {_rows(outside > 0)} outside the territory, by"
                f" up to {outside.max():,.0f} m. No depot is moved."
            )
        return cls(layer, points, xy)

    def stay(self, rows: Array) -> Array:
        """Tell which `rows`, -1 being none, must not move.

        Of depots that only came along with a result's regions, those are the ones it had fixed.
        """
        fixed = self.layer.columns.get("fixed") if self.layer.implied else None
        stays = [True] * len(self) if fixed is None else map(bool, python_values(fixed))
        return np.array([*stays, False])[rows]

    def __len__(self) -> int:
        return len(self.xy)

    def take(self, rows: Array) -> Depots:
        return Depots(self.layer.take(rows), self.points[rows], self.xy[rows])

    def require_distinct(self) -> None:
        """Refuse depots that share a place, as no border can run between them."""
        _, place, counts = np.unique(
            self.xy.round(3), axis=0, return_inverse=True, return_counts=True
        )
        shared = counts[place.ravel()] > 1
        if shared.any():
            raise InputError(
                f"Of the depots in '{self.layer.name}', {_rows(shared)} at the same place as"
                " another: keep one depot at each place."
            )


def _rows(chosen: Array) -> str:
    numbers = [str(row + 1) for row in np.flatnonzero(chosen)]
    if len(numbers) == 1:
        return f"number {numbers[0]} is"
    more = f" and {len(numbers) - 6:,} more" if len(numbers) > 6 else ""
    return f"numbers {', '.join(numbers[:6])}{more} are"
