"""Keep regions of whole areas connected, and say where they are not."""

from __future__ import annotations

import numpy as np
import shapely

from ..arrays import Array, least_by
from ..feedback import Feedback
from ..geometry.mosaic import clusters
from .draft import Draft
from .setting import Setting
from .shifts import give_areas

MAX_NAMED = 3  # regions in a warning: the rest are counted


def join_cut_off_areas(setting: Setting, before: Draft, draft: Draft) -> Draft:
    """Give the areas that an edit has cut off from their region to a region that they adjoin.

    A piece that was given by hand stays, as does one that only locked regions adjoin.
    """
    if setting.areas is None:
        return draft
    regions = draft.regions
    rows = draft.find_rows(draft.labels)  # (areas,): the row of each one's region
    piece = _number_pieces(setting, draft.labels)
    is_settled = ~_find_cut_off_areas(setting, before, draft, piece)
    pairs = setting.area_neighbours
    area, neighbour = np.vstack([pairs, pairs[:, ::-1]]).T
    may_join = ~regions.locked[rows[neighbour]]
    may_join &= regions.district[rows[area]] == regions.district[rows[neighbour]]
    # One piece at a time, as each may open the way for the next.
    while (links := np.flatnonzero(may_join & ~is_settled[area] & is_settled[neighbour])).size:
        is_member = piece == piece[area[links[0]]]
        adjoining_rows = rows[neighbour[links[is_member[area[links]]]]]
        rows[is_member] = np.bincount(adjoining_rows).argmax()  # the one with the most sides
        is_settled |= is_member
    return give_areas(setting, draft, np.arange(len(rows)), regions.ids[rows])


def warn_of_pieces(setting: Setting, draft: Draft, feedback: Feedback) -> None:
    """Name the regions of whole areas that edits have left in more pieces than they had."""
    if setting.areas is None:
        return
    regions = draft.regions
    counts = _count_pieces(setting, draft)
    initial_counts = np.append(_count_pieces(setting, setting.initial_draft), 1)  # if `NOT_STORED`
    split_rows = np.flatnonzero(counts > np.maximum(initial_counts[regions.stored], 1))
    if not len(split_rows):
        return
    clauses = [f"{regions.names[row]} is in {counts[row]} pieces" for row in split_rows[:MAX_NAMED]]
    if len(split_rows) > MAX_NAMED:
        clauses.append(f"and {len(split_rows) - MAX_NAMED} more")
    feedback.warn(f"Not connected: {', '.join(clauses)}.")


def _number_pieces(setting: Setting, labels: Array) -> Array:
    """Return each area's piece: the areas of its region that it is connected to."""
    left, right = setting.area_neighbours.T
    are_together = labels[left] == labels[right]
    return clusters(left[are_together], right[are_together], len(labels))


def _count_pieces(setting: Setting, draft: Draft) -> Array:
    _, first_areas = np.unique(_number_pieces(setting, draft.labels), return_index=True)
    return np.bincount(draft.find_rows(draft.labels[first_areas]), minlength=len(draft.regions))


def _find_cut_off_areas(setting: Setting, before: Draft, draft: Draft, piece: Array) -> Array:
    """Tell which areas are in a piece that the edit has changed, and that lacks the depot."""
    earlier_piece = _number_pieces(setting, before.labels)
    has_moved = draft.labels != before.labels
    is_changed = np.isin(piece, piece[has_moved]) | np.isin(earlier_piece, earlier_piece[has_moved])
    kept_areas = np.r_[_find_home_areas(setting, draft, piece), np.array(draft.pinned, int)]
    return is_changed & ~np.isin(piece, piece[kept_areas])


def _find_home_areas(setting: Setting, draft: Draft, piece: Array) -> Array:
    """Return an area of each region: the nearest to its depot, or else one in its largest piece."""
    rows = draft.find_rows(draft.labels)
    has_depot = draft.regions.has_depot[rows]
    remoteness = -np.bincount(piece)[piece].astype(float)
    shapes = setting.areas.shapes if setting.areas else np.zeros(0, object)
    depots = shapely.points(draft.regions.points[rows[has_depot]])
    remoteness[has_depot] = shapely.distance(shapes[has_depot], depots)
    return least_by(rows, remoteness)
