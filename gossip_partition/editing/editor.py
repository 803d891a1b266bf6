"""The edits that a planner can make, with undo and redo."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.polygons import EMPTY, areas_only
from ..model.data import Geodesy, Outcome
from ..results.reopening import up_to_date
from .draft import Draft
from .picking import Picker
from .saving import outcome_of
from .setting import Setting
from .settling import settled
from .shifts import catchments, handed, neighbourhood, relabelled


class Total(NamedTuple):
    """A row of the table. Of several loads, it shows the one that is farthest from its target."""

    region_id: int
    name: str
    locked: bool
    demand: float
    change: float  # in demand, since the plan was opened
    load: float
    lower: float
    target: float
    upper: float
    kept: bool  # within the limits


class Editor:
    """Regions are named by `region_id`, and places are in the result's CRS.

    An edit that is refused raises `InputError`, and changes nothing.
    """

    def __init__(
        self, stored: Outcome, inputs: Mapping[str, Any], geodesy: Geodesy, feedback: Feedback
    ) -> None:
        self.setting = Setting(up_to_date(stored, geodesy), inputs, geodesy, feedback)
        self._picker, self._drafts, self._at = Picker(self.setting), [self.setting.first], 0
        self._saved, self._last_id = self.draft, int(self.draft.regions.ids.max())

    @property
    def draft(self) -> Draft:
        return self._drafts[self._at]

    @property
    def can_undo(self) -> bool:
        return self._at > 0

    @property
    def can_redo(self) -> bool:
        return self._at < len(self._drafts) - 1

    @property
    def is_saved(self) -> bool:
        return self.draft is self._saved

    def undo(self) -> None:
        self._at -= self.can_undo

    def redo(self) -> None:
        self._at += self.can_redo

    def totals(self) -> list[Total]:
        regions = self.draft.regions
        bounds, loads = self.setting.standing(regions).bounds, regions.held[:, 1:]
        worst = np.arange(len(loads)), np.abs(loads / (bounds.target + 1e-300) - 1).argmax(axis=1)
        before = np.r_[self.setting.first.regions.held[:, 0], 0][regions.stored]
        demand, shown = regions.held[:, 0], (values[worst] for values in (loads, *bounds[:3]))
        columns = (
            regions.ids,
            regions.names,
            regions.locked,
            demand,
            demand - before,
            *shown,
            bounds.kept(loads),
        )
        return [Total(*row) for row in zip(*(each.tolist() for each in columns), strict=True)]

    def region_at(self, x: float, y: float) -> int | None:
        regions = self.draft.regions
        found = regions.ids[shapely.intersects_xy(regions.polygons, x, y)]
        return int(found[0]) if len(found) else None

    def give(self, region_id: int, shape: shapely.Geometry, reach: float = 0) -> None:
        """Give a region what a click (a point, with a `reach`) or a lasso picks."""
        before, row, setting = self.draft, self._open(region_id), self.setting
        if not isinstance(shape, shapely.Point):
            shape = shapely.make_valid(shape)
        if setting.areas is None:
            ground = self._picker.ground(shape, reach, before.regions.polygons)
            draft = handed(setting, before, {row: ground})
            pinned = [*areas_only(np.array([ground - before.regions.polygons[row]]))]
        else:
            draft = relabelled(setting, before, self._picker.features(shape, reach), region_id)
            pinned = np.flatnonzero(draft.labels != before.labels).tolist()
        if draft is before:
            raise InputError(
                "Nothing there can change hands: it is outside, locked, or the region's own."
            )
        self._push(replace(draft, pinned=(*draft.pinned, *pinned)))

    def move_depot(self, region_id: int, x: float, y: float, feedback: Feedback) -> None:
        """Put a depot elsewhere. Its region becomes the ground to which it is then the nearest."""
        row = self._open(region_id)
        regions = self.draft.regions.changed(row, points=(x, y), fixed=True, touched=True)
        self._push(self._around(replace(self.draft, regions=regions), row, feedback))

    def add(self, x: float, y: float, feedback: Feedback) -> int:
        """Add a region around a new depot, and return its id."""
        host, regions, key = self.region_at(x, y), self.draft.regions, self._last_id + 1
        if host is None:
            raise InputError("A new depot must be inside the territory.")
        row, regions = len(regions.ids), regions.take(np.r_[: len(regions.ids), self._open(host)])
        new = {
            "ids": key,
            "names": f"Region {key}",
            "polygons": EMPTY,
            "points": (x, y),
            "stored": -1,
        }
        regions = regions.changed(row, **new, fixed=False, touched=True, held=0)
        draft = self._around(replace(self.draft, regions=regions), row, feedback)
        if draft.regions.polygons[row].is_empty:
            raise InputError("A depot there would be the nearest to nothing: choose another place.")
        self._push(draft)
        self._last_id = key
        return key

    def remove(self, region_id: int, feedback: Feedback) -> None:
        """Remove a region. Each place in it goes to the nearest depot of a neighbour."""
        draft, row = self.draft, self._open(region_id)
        takers = np.setdiff1d(neighbourhood(self.setting, draft, np.array([row])), row)
        if not len(takers):
            raise InputError("No region is left to take its ground: unlock a neighbour.")
        if not draft.regions.polygons[row].is_empty:
            shares = catchments(self.setting, draft, np.array([row]), takers, feedback)
            draft = handed(self.setting, draft, dict(zip(takers.tolist(), shares, strict=True)))
            left = np.flatnonzero(draft.labels == region_id)  # too thin to have a middle
            draft = relabelled(self.setting, draft, left, int(draft.regions.ids[takers[0]]))
        self._push(replace(draft, regions=draft.regions.take(draft.regions.ids != region_id)))

    def lock(self, region_id: int, locked: bool = True) -> None:
        regions = self.draft.regions.changed(self._row(region_id), locked=locked)
        self._push(replace(self.draft, regions=regions))

    def rename(self, region_id: int, name: str) -> None:
        name = name.strip() or f"Region {region_id}"
        self._push(
            replace(
                self.draft, regions=self.draft.regions.changed(self._row(region_id), names=name)
            )
        )

    def settle(self, feedback: Feedback) -> None:
        self._push(settled(self.setting, self.draft, feedback))

    def outcome(self, feedback: Feedback) -> Outcome:
        """Return the plan as a result, to be published."""
        return outcome_of(self.setting, self.draft, feedback)

    def mark_saved(self) -> None:
        self._saved = self.draft

    def _around(self, draft: Draft, row: int, feedback: Feedback) -> Draft:
        """Redraw one region as its depot's catchment. No border between two others moves."""
        regions, setting = draft.regions, self.setting
        spot = regions.points[row]
        if not np.isfinite(setting.territory.projection.forward(spot[None])).all():
            raise InputError("That place is too far from the territory.")
        if (regions.points == spot).all(axis=1).sum() > 1:
            raise InputError("Another depot is at that very place: choose one beside it.")
        hosts = np.flatnonzero(shapely.intersects_xy(regions.polygons, *spot))
        hosts = hosts[regions.district[hosts] == regions.district[row]]
        rows: Array = neighbourhood(setting, draft, np.r_[row, hosts])
        shares = dict(
            zip(rows.tolist(), catchments(setting, draft, rows, rows, feedback), strict=True)
        )
        own = regions.polygons[row]
        grounds = {k: share if k == row else share & own for k, share in shares.items()}
        return handed(
            setting,
            draft,
            dict(zip(grounds, areas_only(np.array([*grounds.values()])), strict=True)),
        )

    def _push(self, draft: Draft) -> None:
        self._at += 1
        self._drafts[self._at :] = [draft]

    def _row(self, region_id: int) -> int:
        rows = np.flatnonzero(self.draft.regions.ids == region_id)
        if not len(rows):
            raise InputError(f"There is no region {region_id}.")
        return int(rows[0])

    def _open(self, region_id: int) -> int:
        row = self._row(region_id)
        if self.draft.regions.locked[row]:
            raise InputError(f"{self.draft.regions.names[row]} is locked: unlock it first.")
        return row
