"""Mistakes with a demand raster that would otherwise look like results."""

from __future__ import annotations

import math
import re

import numpy as np

from ..demand.raster import RasterDemand
from ..errors import InputError
from ..feedback import Feedback
from ..naming import name_option

DENSITY_WORDS = re.compile(r"densit|densidad|dichte|_pd_|(per|/)[ _-]?(sq[a-z]*[ ._]*)?k(m|ilom)")
MUCH_OUTSIDE = 0.02  # of all demand
SHORE_CELLS = 15  # "just outside" is within this many cells
MAX_BELT_M = 100_000  # no coastline is rougher than this
MAX_BEYOND_COAST = 0.2  # of the demand just outside: with more beyond it, that is a neighbour's


def check_demand_raster(demand: RasterDemand, nearby_demand: float, feedback: Feedback) -> None:
    """Refuse a raster that cannot be demand, and warn of what may be missing or misread."""
    raster = demand.band.raster
    pyramid = demand.pyramid
    if demand.cells == 0:
        raise InputError(
            f"The raster '{raster.name}' does not overlap '{demand.territory.name}': check that"
            " both are of the same place, and that their CRSs are right."
        )
    if pyramid.negative:
        raise InputError(
            f"The raster '{raster.name}' has {pyramid.negative:,} negative cells in the territory:"
            " if they mean no data, set that value as the raster's nodata."
        )
    says_density = DENSITY_WORDS.search(f"{raster.name} {raster.description}".lower())
    if says_density and not demand.band.per_km2:
        feedback.warn(
            f"The name or metadata of '{raster.name}' says density, but it is read as counts per"
            f" cell. If its values are per km², set {name_option('units', 'the units')} to per-km2."
        )
    uncovered = 1 - demand.cells / demand.cells_needed
    if uncovered > 1e-6:
        report = feedback.warn if uncovered > 1e-3 else feedback.info
        report(
            f"The raster '{raster.name}' does not cover {_format_percent(uncovered)} of the"
            " territory, which counts as having no demand."
        )
    if pyramid.missing:
        share = _format_percent(pyramid.missing / demand.cells_needed)
        feedback.info(f"{share} of the territory is nodata in '{raster.name}': no demand.")
    if nearby_demand > 0:
        feedback.info(f"{nearby_demand:,.0f} just outside is counted with the nearest region.")
    elif pyramid.total_read > demand.total * (1 + MUCH_OUTSIDE) > 0:
        _warn_of_rough_coast(demand, feedback)


def _warn_of_rough_coast(demand: RasterDemand, feedback: Feedback) -> None:
    """Warn of demand just outside the boundary with little beyond: a coast, not a neighbour."""
    territory = demand.territory
    width = math.sqrt(territory.flat.area)
    belt_m = min(SHORE_CELLS * width / math.sqrt(demand.cells_needed), width / 8)
    if belt_m > MAX_BELT_M:
        return
    belt_m = float(f"{belt_m:.1g}")  # a round figure, for the user to type
    belts = np.array([territory.belt(belt_m), territory.belt(2 * belt_m)])
    near, within_two_belts = demand.sums(belts)
    share = near / (near + demand.total)
    beyond = within_two_belts - near
    if share > MUCH_OUTSIDE and beyond < MAX_BEYOND_COAST * near:
        feedback.warn(
            f"A demand of {near:,.0f} ({share:.0%} of the whole) lies within {belt_m:,.6g} m"
            " outside the boundary and is not counted. If the coastline is rough, set"
            f" {name_option('nearby')} to {belt_m:.0f} to count it with the nearest region."
        )


def _format_percent(share: float) -> str:
    return f"{100 * share:.3g}%"
