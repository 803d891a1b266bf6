"""The edits that a planner can make, with undo and redo."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..errors import InputError
from ..feedback import Feedback
from ..geometry.locating import locate
from ..geometry.polygons import EMPTY, areas_only
from ..model.data import Geodesy, Outcome
from ..results.colours import choose_colours, list_colours
from ..results.names import TakenNames
from ..results.neighbours import find_neighbours
from ..results.reopening import up_to_date
from .draft import NOT_STORED, Draft
from .picking import Picker
from .pieces import join_cut_off_areas, warn_of_pieces
from .saving import build_outcome
from .setting import Setting
from .settling import settle_edits
from .shifts import draw_catchments, find_neighbourhood, give_areas, give_ground
from .totals import RegionTotals, list_totals


class Editor:
    """Regions are named by `region_id`, and places are in the result's CRS.

    An edit that is refused raises `InputError`, and changes nothing.
    """

    def __init__(
        self, stored: Outcome, inputs: Mapping[str, Any], geodesy: Geodesy, feedback: Feedback
    ) -> None:
        self.setting = Setting(up_to_date(stored, geodesy), inputs, geodesy, feedback)
        self._picker = Picker(self.setting)
        self._drafts = [self.setting.initial_draft]  # one for each edit, for undo and redo
        self._position = 0  # of the current draft
        self._saved_draft = self.draft
        self._last_id = int(self.draft.regions.ids.max())
        stored_colours = list_colours(self.setting.region_layer)
        self._colours = dict(zip(self.draft.regions.ids.tolist(), stored_colours, strict=True))

    @property
    def draft(self) -> Draft:
        return self._drafts[self._position]

    @property
    def colours(self) -> dict[int, str]:
        """The regions' colours, by id. Each keeps its own through every edit, and when saved."""
        regions = self.draft.regions
        ids = regions.ids.tolist()
        kept = [self._colours.get(region_id) for region_id in ids]
        if not all(kept):
            colours = choose_colours(find_neighbours(regions.polygons), kept)
            self._colours |= zip(ids, colours, strict=True)
        return {region_id: self._colours[region_id] for region_id in ids}

    @property
    def can_undo(self) -> bool:
        return self._position > 0

    @property
    def can_redo(self) -> bool:
        return self._position < len(self._drafts) - 1

    @property
    def is_saved(self) -> bool:
        return self.draft is self._saved_draft

    def copy(self) -> Editor:
        """Return an editor with the same history, whose edits leave this one as it is."""
        duplicate = copy.copy(self)
        duplicate._drafts = list(self._drafts)
        duplicate._colours = dict(self._colours)
        return duplicate

    def undo(self) -> None:
        if self.can_undo:
            self._position -= 1

    def redo(self) -> None:
        if self.can_redo:
            self._position += 1

    def totals(self) -> list[RegionTotals]:
        return list_totals(self.setting, self.draft)

    def warn_of_pieces(self, feedback: Feedback) -> None:
        warn_of_pieces(self.setting, self.draft, feedback)

    def region_at(self, x: float, y: float) -> int | None:
        regions = self.draft.regions
        _, rows = locate(np.array([[x, y]], float), regions.polygons)
        return int(regions.ids[rows[0]]) if len(rows) else None

    def give(self, region_id: int, shape: shapely.Geometry, radius: float = 0) -> None:
        """Give a region what a click (a point, with a `radius`) or a lasso picks."""
        before = self.draft
        row = self._find_unlocked_row(region_id)
        if not isinstance(shape, shapely.Point):
            shape = shapely.make_valid(shape)
        if self.setting.areas is None:
            ground = self._picker.pick_ground(shape, radius, before.regions.polygons)
            draft = give_ground(self.setting, before, {row: ground})
            gained = ground - before.regions.polygons[row]
            pinned = list(areas_only(np.array([gained])))
        else:
            areas = self._picker.pick_features(shape, radius)
            draft = give_areas(self.setting, before, areas, region_id)
            pinned = np.flatnonzero(draft.labels != before.labels).tolist()
        if draft is before:
            raise InputError(
                "Nothing there can change hands: it is outside, locked, or the region's own."
            )
        self._commit(replace(draft, pinned=(*draft.pinned, *pinned)))

    def move_depot(self, region_id: int, x: float, y: float, feedback: Feedback) -> None:
        """Put a depot elsewhere. Its region becomes the ground to which it is then the nearest."""
        row = self._find_unlocked_row(region_id)
        draft = self.draft.with_changed_regions(row, points=(x, y), fixed=True, touched=True)
        self._commit(self._redraw_around_depot(draft, row, feedback))
        self.warn_of_pieces(feedback)

    def add_region(self, x: float, y: float, feedback: Feedback) -> int:
        """Add a region around a new depot, and return its id.

        In a region that has no depot, the new one becomes that region's instead.
        """
        host_id = self.region_at(x, y)
        if host_id is None:
            raise InputError("A new depot must be inside the territory.")
        host = self._find_unlocked_row(host_id)
        if not self.draft.regions.has_depot[host]:
            self._commit(self.draft.with_changed_regions(host, points=(x, y), touched=True))
            return host_id
        new_id = self._last_id + 1
        new_row = len(self.draft.regions)
        # The new region starts as a copy of the one that it is in, so as to share its district.
        rows = np.append(np.arange(new_row), host)
        regions = self.draft.regions.take(rows).changed(
            new_row,
            ids=new_id,
            names=TakenNames(self.draft.regions.names).claim(f"Region {new_id}"),
            polygons=EMPTY,
            points=(x, y),
            stored=NOT_STORED,
            fixed=False,
            touched=True,
            totals=0,
        )
        draft = self._redraw_around_depot(replace(self.draft, regions=regions), new_row, feedback)
        if draft.regions.polygons[new_row].is_empty:
            raise InputError("A depot there would be the nearest to nothing: choose another place.")
        self._commit(draft)
        self._last_id = new_id
        return new_id

    def remove_region(self, region_id: int, feedback: Feedback) -> None:
        """Remove a region. Each place in it goes to the nearest depot of a neighbour."""
        draft = self.draft
        row = self._find_unlocked_row(region_id)
        takers = np.setdiff1d(find_neighbourhood(self.setting, draft, np.array([row])), row)
        if not len(takers):
            raise InputError(
                "No region is left to take its ground: unlock a neighbour that has a depot."
            )
        if not draft.regions.polygons[row].is_empty:
            catchments = draw_catchments(self.setting, draft, np.array([row]), takers, feedback)
            grounds = dict(zip(takers.tolist(), catchments, strict=True))
            draft = give_ground(self.setting, draft, grounds)
            # Whole areas that are too thin to have a middle in any catchment.
            leftovers = np.flatnonzero(draft.labels == region_id)
            draft = give_areas(self.setting, draft, leftovers, int(draft.regions.ids[takers[0]]))
            draft = join_cut_off_areas(self.setting, self.draft, draft)
        self._commit(replace(draft, regions=draft.regions.take(draft.regions.ids != region_id)))

    def lock(self, region_id: int, locked: bool = True) -> None:
        self._commit(self.draft.with_changed_regions(self._find_row(region_id), locked=locked))

    def rename(self, region_id: int, name: str) -> None:
        row = self._find_row(region_id)
        taken = TakenNames(np.delete(self.draft.regions.names, row))
        if name in taken:
            raise InputError(f"Another region is named '{name.strip()}': choose another name.")
        name = name.strip() or taken.claim(f"Region {region_id}")
        self._commit(self.draft.with_changed_regions(row, names=name))

    def settle(self, feedback: Feedback) -> None:
        self._commit(settle_edits(self.setting, self.draft, feedback))

    def build_outcome(self, feedback: Feedback) -> Outcome:
        """Return the plan as a result, to be published."""
        return build_outcome(self.setting, self.draft, list(self.colours.values()), feedback)

    def mark_saved(self) -> None:
        self._saved_draft = self.draft

    def _redraw_around_depot(self, draft: Draft, row: int, feedback: Feedback) -> Draft:
        """Redraw one region as its depot's catchment. No border between two others moves."""
        regions = draft.regions
        depot = regions.points[row]
        if not np.isfinite(self.setting.territory.projection.forward(depot[None])).all():
            raise InputError("That place is too far from the territory.")
        depots_there = (regions.points == depot).all(axis=1).sum()
        if depots_there > 1:
            raise InputError("Another depot is at that very place: choose one beside it.")
        hosts = np.flatnonzero(shapely.intersects_xy(regions.polygons, *depot))
        hosts = hosts[regions.district[hosts] == regions.district[row]]
        rows = find_neighbourhood(self.setting, draft, np.r_[row, hosts])
        catchments = draw_catchments(self.setting, draft, rows, rows, feedback)
        # The region takes all of its catchment. The others take theirs from that region alone.
        grounds = [
            catchment if taker == row else catchment & regions.polygons[row]
            for taker, catchment in zip(rows, catchments, strict=True)
        ]
        grounds_by_row = dict(zip(rows.tolist(), areas_only(np.array(grounds)), strict=True))
        feedback.check()
        redrawn = give_ground(self.setting, draft, grounds_by_row)
        return join_cut_off_areas(self.setting, draft, redrawn)

    def _commit(self, draft: Draft) -> None:
        """Make `draft` the current one, and forget the edits that could have been redone."""
        self._position += 1
        self._drafts[self._position :] = [draft]

    def _find_row(self, region_id: int) -> int:
        rows = np.flatnonzero(self.draft.regions.ids == region_id)
        if not len(rows):
            raise InputError(f"There is no region {region_id}.")
        return int(rows[0])

    def _find_unlocked_row(self, region_id: int) -> int:
        row = self._find_row(region_id)
        if self.draft.regions.locked[row]:
            raise InputError(f"{self.draft.regions.names[row]} is locked: unlock it first.")
        return row
