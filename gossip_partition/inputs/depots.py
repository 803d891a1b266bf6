"""Depots that the user already has."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.territory import Territory
from ..model.data import Layer, python_values, stacked
from ..model.problem import Candidates
from ..model.sizes import MAX_REGIONS
from ..naming import called
from .coordinates import quantities
from .depot_list import CLOSED, REPEATED, TAKEN, DepotList
from .fields import spelt

NAME_WORDS = re.compile("name|nom|label", re.IGNORECASE)
MOST_NAMED = 6  # rows in one message


class SetAside(NamedTuple):
    """The rows of a list that are not depots."""

    layer: Layer  # their attributes
    numbers: Array  # in the list, from 1
    reasons: Array


@dataclass(frozen=True)
class Depots:
    """Given depots, one to a row of `layer`."""

    layer: Layer
    points: Array  # (n, 2) in the boundary's CRS
    xy: Array  # (n, 2) in the working plane
    set_aside: SetAside | None = None  # None if no list was given
    capacity: Array | None = None
    candidates: Depots | None = None  # the only places for new depots

    @classmethod
    def read(
        cls,
        layer: Layer | None,
        territory: Territory,
        feedback: Feedback,
        field: str | None = None,
        taken: Array | None = None,
    ) -> Depots:
        """Return the depots of a list that can each have a region of the territory, or none.

        `field` holds their capacities. Those at one place add theirs up. A list of candidates
        comes with the places that existing depots have `taken`.
        """
        if layer is None:
            return cls(Layer("depots"), np.zeros((0, 2)), np.zeros((0, 2)))
        listed = DepotList(layer, territory, feedback)
        capacity = capacities(listed.layer, field, listed.usable, feedback)
        listed.set_aside(capacity == 0, CLOSED)
        listed.set_aside_idle()
        listed.set_aside_repeats()
        if taken is not None:
            listed.set_aside(np.isin(listed.xy.round(3) @ [1, 1j], taken.round(3) @ [1, 1j]), TAKEN)
        elif len(listed.usable) > MAX_REGIONS:
            raise InputError(
                f"The {len(listed.usable):,} depots of '{layer.name}' each need a region, which is"
                f" over the limit of {MAX_REGIONS:,}: select fewer, or a smaller territory."
            )
        for row in np.flatnonzero((listed.same_as >= 0) & ~np.isnan(capacity)):
            capacity[listed.same_as[row]] = np.nansum(capacity[[row, listed.same_as[row]]])
        depots = cls.of(listed, np.arange(len(listed.layer)), feedback)
        return replace(depots, capacity=capacity[listed.usable])

    def with_capacity(self, field: str | None, feedback: Feedback) -> Depots:
        rows = np.arange(len(self))
        return replace(self, capacity=capacities(self.layer, field, rows, feedback))

    def capacity_of(self, rows: Array) -> Array:
        """Return the capacities of these `rows`, -1 being none; NaN where there is none."""
        known = np.full(len(self), np.nan) if self.capacity is None else self.capacity
        return np.r_[known, np.nan][rows]

    @classmethod
    def of(cls, listed: DepotList, rows: Array, feedback: Feedback) -> Depots:
        """Return those of a list's `rows` that are usable, and say what became of the others."""
        layer, usable = listed.layer, listed.reasons[rows] == ""
        kept, aside = rows[usable], np.sort(rows[~usable])
        reasons = listed.reasons[aside]
        causes = [
            f"{reason}: {_named(layer, aside[reasons == reason])}"
            for reason in dict.fromkeys(reasons)
        ]
        if not len(kept):
            raise InputError(
                f"No row of '{layer.name}' can be a depot of '{listed.territory.name}'"
                f" ({'; '.join(causes)}). Check its coordinates and its CRS, and that longitude and"
                " latitude are not swapped."
            )
        for cause in causes:
            feedback.warn(f"Set aside from '{layer.name}' ({cause}). See the table set_aside.")
        if (outside := kept[listed.outside_m[kept] > 0]).size:
            (feedback.info if listed.is_near[outside].all() else feedback.warn)(
                f"Depots of '{layer.name}' are outside the territory, by up to"
                f" {listed.outside_m[outside].max():,.0f} m: {_named(layer, outside)}. They count,"
                " and no depot is moved."
            )
        reasons[reasons == REPEATED] = [
            f"at the same place as row {row + 1}, whose region it shares"
            for row in listed.same_as[aside[reasons == REPEATED]]
        ]
        set_aside = SetAside(layer.take(aside), aside.astype(np.int64) + 1, reasons)
        return cls(layer.take(kept), listed.points[kept], listed.xy[kept], set_aside)

    def stay(self, rows: Array) -> Array:
        """Tell which `rows`, -1 being none, must not move.

        Of depots that only came along with a result's regions, those are the ones it had fixed.
        """
        fixed = self.layer.columns.get("fixed") if self.layer.implied else None
        stays = [True] * len(self) if fixed is None else map(bool, python_values(fixed))
        return np.array([*stays, False])[np.where(rows < len(self), rows, -1)]

    @cached_property
    def every(self) -> Depots:
        """These depots and then the candidates, as one list."""
        if self.candidates is None:
            return self
        both = self, self.candidates
        points, xy = (
            np.vstack([getattr(each, name) for each in both]) for name in ("points", "xy")
        )
        capacity = np.concatenate([each.capacity_of(np.arange(len(each))) for each in both])
        layer = stacked([each.layer for each in both], [len(each) for each in both])
        return Depots(layer, points, xy, capacity=capacity)

    def offered(self, rows: Array | slice = slice(None)) -> Candidates | None:
        """Return these rows of the candidates, if a list was given."""
        if self.candidates is None:
            return None
        rows = np.arange(len(self.candidates))[rows]
        return Candidates(self.candidates.xy[rows], self.candidates.capacity_of(rows))

    def __len__(self) -> int:
        return len(self.xy)

    def take(self, rows: Array) -> Depots:
        layer, capacity = self.layer.take(rows), self.capacity_of(np.arange(len(self)))[rows]
        return replace(
            self, layer=layer, points=self.points[rows], xy=self.xy[rows], capacity=capacity
        )

    def require_distinct(self) -> None:
        """Refuse depots of different regions at one place, as no border can run between them."""
        shared = len(self) - len(np.unique(self.xy.round(3), axis=0))
        if shared:
            raise InputError(
                f"{shared:,} depots of '{self.layer.name}' are at the same place as that of another"
                " region: drop one region of each such pair, or move its depot."
            )


def capacities(layer: Layer, field: str | None, used: Array, feedback: Feedback) -> Array:
    """Return each row's capacity, or NaN. Blanks among the rows that are `used` earn a warning."""
    if field is None:
        return np.full(len(layer), np.nan)
    field = spelt(called("capacity_field", "The capacity field"), field, layer.name, layer.columns)
    capacity = np.full(len(layer), np.nan)
    capacity[used] = quantities(layer.take(used), field, "mend them, or leave them empty")
    blank = used[np.isnan(capacity[used])]
    if len(blank) == len(used) > 0:
        raise InputError(
            f"The field '{field}' of '{layer.name}' is empty for every depot: give another."
        )
    if len(blank):
        feedback.warn(
            f"Depots of '{layer.name}' have no '{field}', and so no cap of their own:"
            f" {_named(layer, blank)}."
        )
    return capacity


def names_of(layer: Layer) -> list[Any]:
    """Return each row's name, from the field that looks most like one; or None."""
    fields = [
        python_values(values)
        for field, values in layer.columns.items()
        if values.dtype == object and NAME_WORDS.search(field)
    ]
    # A facility's own name varies more than that of its district.
    fields.sort(key=lambda values: -len(set(values)))
    return [
        next(filter(None, names), None) for names in zip(*fields, [None] * len(layer), strict=False)
    ]


def _named(layer: Layer, rows: Array) -> str:
    """Return the first few of these rows by their numbers, and their names if they have any."""
    names = names_of(layer)
    shown = [
        f"'{names[row]}' in row {row + 1}" if names[row] else f"row {row + 1}"
        for row in rows[:MOST_NAMED]
    ]
    more = f" and {len(rows) - MOST_NAMED:,} more" if len(rows) > MOST_NAMED else ""
    return ", ".join(shown) + more
