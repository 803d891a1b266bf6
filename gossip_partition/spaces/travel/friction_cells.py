"""Read the cells of a friction raster in and around a territory."""

from __future__ import annotations

import math

import numpy as np
import shapely

from ...arrays import Array
from ...demand.band import TILE
from ...demand.nodata import is_untagged_nodata
from ...errors import InputError
from ...feedback import Feedback
from ...geometry.affine import crs_to_grid, grid_to_crs
from ...geometry.placement import Placement
from ...geometry.projection import transform_between
from ...geometry.territory import Territory
from ...model.data import Crs, Raster
from ...model.network import check_size
from ...model.sizes import MAX_NODES
from ...naming import called
from .grid import CellGrid

MARGIN = 0.25  # routes may run this far outside the territory, as a share of its width


def friction_window(
    raster: Raster, territory: Territory, depots: Array, feedback: Feedback
) -> tuple[CellGrid, Array]:
    """Return the raster's cells around the territory; beyond its edge they are NaN."""
    placement = Placement(raster, territory)
    placement.trace_outlines(
        territory, np.array([territory.shape])
    )  # refuses a CRS that cannot show it
    crs, projection = placement.crs, territory.projection
    to_raster = transform_between(projection.geodesy, projection.crs, crs)
    hull = shapely.union_all([territory.flat.convex_hull, *shapely.points(depots)]).convex_hull
    middle = to_raster(shapely.get_coordinates(hull.centroid))[0, 0]
    if crs.turn:  # count longitudes as the raster does
        own = grid_to_crs(raster.affine, np.array([raster.shape[::-1]]) / 2)[0, 0]
        middle += round((own - middle) / crs.turn) * crs.turn

    def box(shape: shapely.Geometry) -> Array:
        outline = shapely.boundary(shapely.get_parts(shape))  # as lines, of which none is dropped
        points = shapely.get_coordinates(shapely.segmentize(outline, shape.length / 2000))
        found = crs_to_grid(raster.affine, to_raster(points), crs, middle)
        found = found[np.isfinite(found).all(axis=1)]
        return np.array([np.floor(found.min(axis=0)) - 1, np.ceil(found.max(axis=0)) + 1])

    inner = box(shapely.geometrycollections([hull, territory.flat]))
    outer = box(hull.buffer(MARGIN * math.sqrt(territory.flat.area)))
    outer = np.clip(outer, 0, raster.shape[::-1])
    (left, top), (right, bottom) = np.minimum(inner[0], outer[0]), np.maximum(inner[1], outer[1])
    if (inner[1] <= 0).any() or (inner[0] >= raster.shape[::-1]).any():
        raise InputError(
            f"The friction raster '{raster.name}' does not overlap '{territory.name}': check that"
            " both are of the same place, and that their CRSs are right."
        )
    shape = int(bottom - top), int(right - left)
    if shape[0] * shape[1] > 3 * MAX_NODES:  # of which many may be impassable
        subject = f"The friction raster '{raster.name}'"
        check_size(shape[0] * shape[1], subject, "resample it to larger cells")
    a, b, _, d, e, _ = raster.affine
    x, y = grid_to_crs(raster.affine, np.array([[left, top]]))[0].tolist()
    grid = CellGrid(raster.name, crs, (a, b, x, d, e, y), shape, territory)
    return grid, _read(raster, crs, int(top), int(left), shape, feedback)


def _read(
    raster: Raster, crs: Crs, top: int, left: int, shape: tuple[int, int], feedback: Feedback
) -> Array:
    """Read a window that may run off the raster, or around the globe onto its other side."""
    values = np.full(shape, np.nan)
    a, b, _, d, _, _ = raster.affine
    turn = round(crs.turn / abs(a)) if crs.turn and not (b or d) else 0  # in columns
    last = min(top + shape[0], raster.shape[0])
    for origin in dict.fromkeys([left - turn, left + turn, left]):
        first, stop = max(origin, 0), min(origin + shape[1], raster.shape[1])
        for row in range(max(top, 0), last if stop > first else 0, TILE):
            feedback.check()
            strip = raster.read(row, first, min(TILE, last - row), stop - first)
            values[row - top : row - top + len(strip), first - origin : stop - origin] = strip
    return values


def minutes_per_metre(values: Array, units: str, name: str, feedback: Feedback) -> Array:
    """Return each cell's pace; NaN where it is impassable."""
    values[is_untagged_nodata(values)] = np.nan
    negative = np.count_nonzero(values < 0)
    if negative:
        raise InputError(
            f"The friction raster '{name}' has {negative:,} negative cells: if they mean"
            " impassable, set that value as the raster's nodata."
        )
    if units == "kmh":
        values = 0.06 / np.where(values > 0, values, np.nan)
    elif free := np.count_nonzero(values == 0):
        feedback.warn(
            f"{free:,} cells of '{name}' are zero, and take no time to cross. If zero means"
            " impassable, set it as the raster's nodata."
        )
    moving = values[values > 0]
    if len(moving):
        speed = 0.06 / np.median(moving[:: len(moving) // 100_000 + 1])
        feedback.info(f"The median speed in '{name}' is {speed:.3g} km/h.")
        if not 0.1 <= speed <= 200:
            feedback.warn(
                f"Read as {'km/h' if units == 'kmh' else 'minutes per metre'}, '{name}' has a"
                f" median speed of {speed:.3g} km/h: check"
                f" {called('friction_units', 'the friction units')}."
            )
    return values


def divided(
    name: str, grid: CellGrid, pace: Array, k: int, feedback: Feedback
) -> tuple[CellGrid, Array]:
    """Divide each cell into `k` by `k` equal parts."""
    feedback.info(f"The cells of '{name}' are large for these regions: each is cut {k} by {k}.")
    # Only the territory's own cells and a rim are kept, since one cell may dwarf it.
    edges = grid.placement.trace_outlines(grid.territory, np.array([grid.territory.shape]))
    low, high = edges.start.min(axis=0) * k, edges.start.max(axis=0) * k
    rim = 1 + MARGIN * (high - low).max()
    low, high = np.maximum(low - rim, 0), np.minimum(high + rim, np.array(grid.shape[::-1]) * k)
    (left, top), (right, bottom) = low.astype(int).tolist(), np.ceil(high).astype(int).tolist()
    check_size(
        (bottom - top) * (right - left), f"Dividing the cells of '{name}'", "give a finer one"
    )
    a, b, _, d, e, _ = grid.affine
    x, y = grid_to_crs(grid.affine, np.array([[left, top]]) / k)[0].tolist()
    pace = pace[np.ix_(np.arange(top, bottom) // k, np.arange(left, right) // k)]
    affine = (a / k, b / k, x, d / k, e / k, y)
    return CellGrid(name, grid.crs, affine, (bottom - top, right - left), grid.territory), pace
