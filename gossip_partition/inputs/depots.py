"""Depots that the user already has, and candidates for new ones, with their capacities."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.territory import Territory
from ..model.data import Layer, python_values, stack_tables
from ..model.problem import Candidates
from ..model.sizes import MAX_REGIONS
from .capacities import read_capacities
from .depot_list import CLOSED, REPEATED, TAKEN, DepotList, place_keys
from .row_names import describe_rows, name_row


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
    capacity: Array | None = None  # (n,): NaN for a depot that has none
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
            return cls(Layer("depots"), points=np.zeros((0, 2)), xy=np.zeros((0, 2)))
        depot_list = DepotList(layer, territory, feedback)
        capacity = read_capacities(depot_list.layer, field, depot_list.usable, feedback)
        depot_list.set_aside(capacity == 0, CLOSED)
        depot_list.set_aside_idle()
        depot_list.set_aside_repeats()
        if taken is not None:
            depot_list.set_aside(np.isin(place_keys(depot_list.xy), place_keys(taken)), TAKEN)
        elif len(depot_list.usable) > MAX_REGIONS:
            raise InputError(
                f"The {len(depot_list.usable):,} depots of '{layer.name}' each need a region,"
                f" which is over the limit of {MAX_REGIONS:,}: select fewer, or a smaller"
                " territory."
            )
        for repeat in np.flatnonzero((depot_list.same_as >= 0) & ~np.isnan(capacity)):
            first = depot_list.same_as[repeat]
            capacity[first] = np.nansum(capacity[[repeat, first]])
        depots = cls.of(depot_list, np.arange(len(depot_list.layer)), feedback)
        return replace(depots, capacity=capacity[depot_list.usable])

    def with_capacity(self, field: str | None, feedback: Feedback) -> Depots:
        rows = np.arange(len(self))
        return replace(self, capacity=read_capacities(self.layer, field, rows, feedback))

    def capacity_of(self, rows: Array) -> Array:
        """Return the capacities of these `rows`, -1 being none; NaN where there is none."""
        return np.append(self._capacities, np.nan)[rows]

    @property
    def _capacities(self) -> Array:
        return np.full(len(self), np.nan) if self.capacity is None else self.capacity

    @classmethod
    def of(cls, depot_list: DepotList, rows: Array, feedback: Feedback) -> Depots:
        """Return those of a list's `rows` that are usable, and say what became of the others."""
        is_usable = depot_list.reasons[rows] == ""
        kept = rows[is_usable]
        aside = np.sort(rows[~is_usable])
        _report_set_aside(depot_list, kept, aside, feedback)
        _report_outside(depot_list, kept, feedback)
        return cls(
            layer=depot_list.layer.take(kept),
            points=depot_list.points[kept],
            xy=depot_list.xy[kept],
            set_aside=_tabulate_set_aside(depot_list, aside),
        )

    def stay(self, rows: Array) -> Array:
        """Tell which `rows`, -1 being none, must not move.

        Of depots that only came along with a result's regions, those are the ones it had fixed.
        """
        fixed = self.layer.columns.get("fixed") if self.layer.implied else None
        stays = [True] * len(self) if fixed is None else map(bool, python_values(fixed))
        existing_rows = np.where(rows < len(self), rows, -1)  # later rows are candidates
        return np.array([*stays, False])[existing_rows]

    @cached_property
    def every(self) -> Depots:
        """These depots and then the candidates, as one list."""
        if self.candidates is None:
            return self
        candidates = self.candidates
        return Depots(
            layer=stack_tables([self.layer, candidates.layer], [len(self), len(candidates)]),
            points=np.vstack([self.points, candidates.points]),
            xy=np.vstack([self.xy, candidates.xy]),
            capacity=np.concatenate([self._capacities, candidates._capacities], dtype=float),
        )

    def offered(self, rows: Array | slice = slice(None)) -> Candidates | None:
        """Return these rows of the candidates, if a list was given."""
        if self.candidates is None:
            return None
        rows = np.arange(len(self.candidates))[rows]
        return Candidates(self.candidates.xy[rows], self.candidates.capacity_of(rows))

    def __len__(self) -> int:
        return len(self.xy)

    def take(self, rows: Array) -> Depots:
        return replace(
            self,
            layer=self.layer.take(rows),
            points=self.points[rows],
            xy=self.xy[rows],
            capacity=self.capacity_of(np.arange(len(self)))[rows],
        )

    def require_distinct(self) -> None:
        """Refuse depots of different regions at one place, as no border can run between them."""
        shared = len(self) - len(np.unique(self.xy.round(3), axis=0))
        if shared:
            raise InputError(
                f"{shared:,} depots of '{self.layer.name}' are at the same place as that of another"
                " region: drop one region of each such pair, or move its depot."
            )


def _report_set_aside(depot_list: DepotList, kept: Array, aside: Array, feedback: Feedback) -> None:
    """Warn of the rows that are set aside, by reason. Refuse the list if none is kept."""
    layer = depot_list.layer
    reasons = depot_list.reasons[aside]
    causes = [
        f"{reason}: {describe_rows(layer, aside[reasons == reason])}"
        for reason in dict.fromkeys(reasons)
    ]
    if not len(kept):
        raise InputError(
            f"No row of '{layer.name}' can be a depot of '{depot_list.territory.name}'"
            f" ({'; '.join(causes)}). Check its coordinates and its CRS, and that longitude and"
            " latitude are not swapped."
        )
    for cause in causes:
        feedback.warn(f"Set aside from '{layer.name}' ({cause}). See the table set_aside.")


def _report_outside(depot_list: DepotList, kept: Array, feedback: Feedback) -> None:
    """Log the depots that count although they are outside; as a warning, unless only just."""
    outside = kept[depot_list.outside_m[kept] > 0]
    if not len(outside):
        return
    layer = depot_list.layer
    report = feedback.info if depot_list.is_near[outside].all() else feedback.warn
    report(
        f"Depots of '{layer.name}' are outside the territory, by up to"
        f" {depot_list.outside_m[outside].max():,.0f} m: {describe_rows(layer, outside)}. They"
        " count, and no depot is moved."
    )


def _tabulate_set_aside(depot_list: DepotList, aside: Array) -> SetAside:
    reasons = depot_list.reasons[aside]
    is_repeat = reasons == REPEATED
    reasons[is_repeat] = [
        f"at the same place as {name_row(depot_list.layer, row)}, whose region it shares"
        for row in depot_list.same_as[aside[is_repeat]]
    ]
    numbers = np.array([depot_list.layer.find_origin(row)[1] for row in aside.tolist()], np.int64)
    return SetAside(depot_list.layer.take(aside), numbers, reasons)
