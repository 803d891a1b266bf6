"""Two scored plans, side by side. The old plan is the one that the new is compared against."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..model.data import Layer, Outcome, pick_rows
from ..spaces.plane.space import Plane
from .attributes import with_attributes
from .colours import colour_regions, list_colours
from .overlay import Overlay, build_transfers_layer, overlay_polygons

COMPARED_FIGURES = (
    "count", "demand", "mean_min", "max_min", "unreached", "mean_m", "far_m", "covered",
    "imbalance", "compact", "gap_demand",
)  # fmt: skip
NO_REGION = -1  # in place of the id of a feature that is in none
NO_PARTNER = -2  # in place of the id of the new region, for an old one that is paired with none


def add_comparison(outcome: Outcome, against: Outcome, plane: Plane) -> None:
    """Add to an outcome how it differs from another.

    Ids mean nothing across plans, so regions are paired, one to one, by the demand that they share.
    """
    old = against.layers["regions"]
    new = outcome.layers["regions"]
    old_ids = old.columns["region_id"]
    new_ids = new.columns["region_id"]
    overlay = overlay_polygons(plane.territory, old.shapes, new.shapes)
    pieces = build_transfers_layer("changes", plane, overlay, old_ids, new_ids)
    partner = _pair_regions(overlay, pieces, len(old), len(new))

    changes = pieces.take(partner[overlay.first] != overlay.second)
    old = _colour_like_partners(old, new, partner)
    against.layers["regions"] = old
    paired_ids = Layer("", {"paired_id": pick_rows(new_ids, partner)})
    old_with_partners = with_attributes(old, paired_ids, np.arange(len(old)))
    outcome.layers |= {
        "changes": changes,
        "against": replace(old_with_partners, name="against"),
        "comparison": _tabulate_figures(outcome, against),
    }
    if "assignments" in outcome.layers:
        is_paired = partner >= 0
        partner_ids = dict(zip(old_ids[is_paired], new_ids[partner[is_paired]], strict=True))
        outcome.layers["assignments"] = _mark_changed_features(
            outcome.layers["assignments"], against.layers["assignments"], partner_ids
        )
    outcome.summary["moved"] = float(changes.columns["demand"].sum() / plane.total)
    outcome.against = against


def _pair_regions(overlay: Overlay, pieces: Layer, old_count: int, new_count: int) -> Array:
    """Return the row of each old region's new partner, or -1, so that pairs share most demand."""
    from scipy.optimize import linear_sum_assignment  # which takes long to import

    shared = np.zeros((old_count, new_count))
    tie_breaker = 1e-9 * pieces.columns["area_km2"]
    shared[overlay.first, overlay.second] = pieces.columns["demand"] + tie_breaker
    old_rows, new_rows = linear_sum_assignment(-shared)
    partner = np.full(old_count, -1)
    partner[old_rows] = new_rows
    return partner


def _colour_like_partners(old: Layer, new: Layer, partner: Array) -> Layer:
    """Return the old regions, each in its partner's colour, so that the maps can be compared."""
    new_colours = list_colours(new)
    colours = [new_colours[row] if row >= 0 else None for row in partner.tolist()]
    pairs = zip(colours, list_colours(old), strict=True)
    if all(colour in (None, own_colour) for colour, own_colour in pairs):
        return old  # one plan was made from the other, so a dropped region keeps its colour too
    return colour_regions(old, colours)


def _tabulate_figures(outcome: Outcome, against: Outcome) -> Layer:
    """Return a row for each figure of the summaries, with both values and their difference."""
    summaries = [outcome.summary, against.summary]
    if any("unreached" in summary for summary in summaries):  # in straight lines, only one may
        summaries = [{"unreached": 0.0} | summary for summary in summaries]
    keys = [key for key in COMPARED_FIGURES if summaries[0].get(key) is not None]
    new, old = (np.array([summary[key] for key in keys], float) for summary in summaries)
    columns = {"figure": np.array(keys, object), "plan": new, "against": old, "change": new - old}
    return Layer("comparison", columns)


def _mark_changed_features(new: Layer, old: Layer, partner_ids: dict[int, int]) -> Layer:
    """Return the `new` assignments, with each feature's `old` region and whether it changed."""

    def find_partner_id(old_id: int) -> int:
        if old_id in partner_ids:
            return partner_ids[old_id]
        return old_id if old_id < 0 else NO_PARTNER

    old_ids = np.ma.filled(old.columns["region_id"], NO_REGION)
    new_ids = np.ma.filled(new.columns["region_id"], NO_REGION)
    ids_if_unchanged = np.array([find_partner_id(old_id) for old_id in old_ids.tolist()])
    marks = Layer("", {"old_id": old.columns["region_id"], "changed": ids_if_unchanged != new_ids})
    return with_attributes(new, marks, np.arange(len(new)))
