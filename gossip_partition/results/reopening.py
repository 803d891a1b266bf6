"""A stored result of any release, with the fields that today's have."""

from __future__ import annotations

from ..geometry.projection import transform_between
from ..inputs.fields import spelling
from ..model.data import Geodesy, Outcome
from .colours import ensure_colours
from .dropped_limits import LIMIT_OPTIONS
from .names import name_regions_and_depots, with_coordinates


def up_to_date(outcome: Outcome, geodesy: Geodesy) -> Outcome:
    """Give colours, names and coordinates to the regions and depots of a result that lacks them.

    Earlier releases also said that the limits were met where there were none.
    """
    has_limits = any(outcome.settings.get(name) for name in LIMIT_OPTIONS)
    if outcome.summary.get("limits_met") and not has_limits:
        outcome.summary["limits_met"] = None
    ensure_colours(outcome)
    regions = outcome.layers.get("regions")
    depots = outcome.layers.get("depots")
    if regions is None or depots is None:
        return outcome
    if spelling("far_m", regions.columns):  # a release that writes this field writes those too
        return outcome
    if regions.columns["region_id"].tolist() == depots.columns["region_id"].tolist():
        regions, depots = name_regions_and_depots(regions, depots)
    to_lonlat = transform_between(geodesy, depots.known_crs, geodesy.crs("EPSG:4326"))
    outcome.layers |= {"regions": regions, "depots": with_coordinates(depots, to_lonlat)}
    return outcome
