"""A stored result of any release, with the fields that today's have."""

from __future__ import annotations

from ..geometry.projection import transform_between
from ..inputs.fields import spelling
from ..model.data import Geodesy, Outcome
from .names import named, with_coordinates


def up_to_date(outcome: Outcome, geodesy: Geodesy) -> Outcome:
    """Give names and coordinates to the regions and depots of a result that lacks them."""
    regions, depots = outcome.layers.get("regions"), outcome.layers.get("depots")
    if regions is not None and depots is not None and not spelling("far_m", regions.columns):
        ids = [layer.columns["region_id"].tolist() for layer in (regions, depots)]
        if ids[0] == ids[1]:
            regions, depots = named(regions, depots)
        to_lonlat = transform_between(geodesy, depots.known_crs, geodesy.crs("EPSG:4326"))
        outcome.layers |= {"regions": regions, "depots": with_coordinates(depots, to_lonlat)}
    return outcome
