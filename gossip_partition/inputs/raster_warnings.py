"""Mistakes with a demand raster that would otherwise look like results."""

from __future__ import annotations

import math
import re

import numpy as np

from ..demand.raster import RasterDemand
from ..errors import InputError
from ..feedback import Feedback
from ..naming import called

DENSITY_WORDS = re.compile(r"densit|densidad|dichte|_pd_|(per|/)[ _-]?(sq[a-z]*[ ._]*)?k(m|ilom)")
MUCH_OUTSIDE = 0.02  # of all demand
SHORE_CELLS = 15  # "just outside" is within this many cells


def review_raster(demand: RasterDemand, nearby_demand: float, feedback: Feedback) -> None:
    """Refuse a raster that cannot be demand, and warn of what may be missing or misread."""
    raster, territory, pyramid = demand.band.raster, demand.territory, demand.pyramid
    if demand.cells == 0:
        raise InputError(
            f"The raster '{raster.name}' does not overlap '{territory.name}': check that both are"
            " of the same place, and that their CRSs are right."
        )
    if pyramid.negative:
        raise InputError(
            f"The raster '{raster.name}' has {pyramid.negative:,} negative cells in the territory:"
            " if they mean no data, set that value as the raster's nodata."
        )
    if not demand.band.per_km2 and DENSITY_WORDS.search(
        f"{raster.name} {raster.description}".lower()
    ):
        feedback.warn(
            f"The name or metadata of '{raster.name}' says density, but it is read as counts per"
            f" cell. If its values are per km², set {called('units', 'the units')} to per-km2."
        )
    uncovered = 1 - demand.cells / demand.cells_needed
    if uncovered > 1e-6:
        (feedback.warn if uncovered > 1e-3 else feedback.info)(
            f"The raster '{raster.name}' does not cover {_percent(uncovered)} of the territory,"
            " which counts as having no demand."
        )
    if pyramid.missing:
        share = _percent(pyramid.missing / demand.cells_needed)
        feedback.info(f"{share} of the territory is nodata in '{raster.name}': no demand.")
    if nearby_demand > 0:
        feedback.info(f"{nearby_demand:,.0f} just outside is counted with the nearest region.")
    elif pyramid.total_read > demand.total * (1 + MUCH_OUTSIDE) > 0:
        _review_shore(demand, feedback)


def _review_shore(demand: RasterDemand, feedback: Feedback) -> None:
    """Warn of demand just outside the boundary with little beyond: a coast, not a neighbour."""
    territory = demand.territory
    width = math.sqrt(territory.flat.area)
    reach = min(SHORE_CELLS * width / math.sqrt(demand.cells_needed), width / 8)
    if reach > 100_000:  # no coastline is that rough
        return
    reach = float(f"{reach:.1g}")
    near, farther = demand.sums(np.array([territory.belt(reach), territory.belt(2 * reach)]))
    share = near / (near + demand.total)
    if share > MUCH_OUTSIDE and farther - near < 0.2 * near:
        feedback.warn(
            f"A demand of {near:,.0f} ({share:.0%} of the whole) lies within {reach:,.6g} m outside"
            " the boundary and is not counted. If the coastline is rough, set"
            f" {called('nearby')} to {reach:.0f} to count it with the nearest region."
        )


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"
