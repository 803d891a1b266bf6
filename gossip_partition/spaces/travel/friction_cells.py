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
from ...geometry.affine import crs_to_grid, grid_to_crs, move_origin
from ...geometry.placement import Placement
from ...geometry.projection import transform_between
from ...geometry.territory import Territory
from ...model.data import Crs, Raster
from ...model.network import check_size
from ...model.sizes import MAX_NODES
from ...naming import name_option
from .grid import CellGrid

MARGIN = 0.25  # routes may run this far outside the territory, as a share of its width
METRE_PER_MINUTE_KMH = 0.06  # a metre a minute, in km/h
SLOWEST_KMH = 0.1  # a median speed outside these two suggests the wrong units
FASTEST_KMH = 200


def read_friction_window(
    raster: Raster, territory: Territory, depots: Array, feedback: Feedback
) -> tuple[CellGrid, Array]:
    """Return the raster's cells around the territory; beyond its edge they are NaN."""
    placement = Placement(raster, territory)
    # This refuses a CRS that cannot show the territory.
    placement.trace_outlines(territory, np.array([territory.shape]))
    top_left, bottom_right = _bound_window(raster, placement.crs, territory, depots)
    left, top = top_left.astype(np.int64).tolist()
    columns, rows = (bottom_right - top_left).astype(np.int64).tolist()
    if rows * columns > 3 * MAX_NODES:  # of which many may be impassable
        subject = f"The friction raster '{raster.name}'"
        check_size(rows * columns, subject, "resample it to larger cells")
    affine = move_origin(raster.affine, top_left)
    grid = CellGrid(raster.name, placement.crs, affine, (rows, columns), territory)
    return grid, _read_window(raster, placement.crs, top, left, grid.shape, feedback)


def _bound_window(
    raster: Raster, crs: Crs, territory: Territory, depots: Array
) -> tuple[Array, Array]:
    """Return the column and row of the window's first corner, and of its last.

    It holds the territory and the depots, and as much of a margin as lies on the raster.
    """
    projection = territory.projection
    to_raster = transform_between(projection.geodesy, projection.crs, crs)
    hull = shapely.union_all([territory.flat.convex_hull, *shapely.points(depots)]).convex_hull
    middle = to_raster(shapely.get_coordinates(hull.centroid))[0, 0]
    raster_size = np.array(raster.shape[::-1])  # columns, rows
    if crs.turn:  # count longitudes as the raster does
        raster_middle = grid_to_crs(raster.affine, raster_size[None] / 2)[0, 0]
        middle += round((raster_middle - middle) / crs.turn) * crs.turn

    def bound_shape(shape: shapely.Geometry) -> Array:
        outline = shapely.boundary(shapely.get_parts(shape))  # as lines, of which none is dropped
        points = shapely.get_coordinates(shapely.segmentize(outline, shape.length / 2000))
        position = crs_to_grid(raster.affine, to_raster(points), crs, middle)
        position = position[np.isfinite(position).all(axis=1)]
        return np.array([np.floor(position.min(axis=0)) - 1, np.ceil(position.max(axis=0)) + 1])

    low, high = bound_shape(shapely.geometrycollections([hull, territory.flat]))
    with_margin = bound_shape(hull.buffer(MARGIN * math.sqrt(territory.flat.area)))
    margin_low, margin_high = np.clip(with_margin, 0, raster_size)
    if (high <= 0).any() or (low >= raster_size).any():
        raise InputError(
            f"The friction raster '{raster.name}' does not overlap '{territory.name}': check that"
            " both are of the same place, and that their CRSs are right."
        )
    return np.minimum(low, margin_low), np.maximum(high, margin_high)


def _read_window(
    raster: Raster, crs: Crs, top: int, left: int, shape: tuple[int, int], feedback: Feedback
) -> Array:
    """Read a window that may run off the raster, or around the globe onto its other side."""
    values = np.full(shape, np.nan)
    a, b, _, d, _, _ = raster.affine
    is_rotated = b != 0 or d != 0
    columns_per_turn = round(crs.turn / abs(a)) if crs.turn and not is_rotated else 0
    bottom = min(top + shape[0], raster.shape[0])
    for origin in dict.fromkeys([left - columns_per_turn, left + columns_per_turn, left]):
        first = max(origin, 0)
        stop = min(origin + shape[1], raster.shape[1])
        if stop <= first:
            continue
        for row in range(max(top, 0), bottom, TILE):
            feedback.check()
            strip = raster.read(row, first, min(TILE, bottom - row), stop - first)
            values[row - top : row - top + len(strip), first - origin : stop - origin] = strip
    return values


def convert_to_pace(values: Array, units: str, name: str, feedback: Feedback) -> Array:
    """Return each cell's minutes per metre; NaN where it is impassable."""
    values[is_untagged_nodata(values)] = np.nan
    negative = np.count_nonzero(values < 0)
    if negative:
        raise InputError(
            f"The friction raster '{name}' has {negative:,} negative cells: if they mean"
            " impassable, set that value as the raster's nodata."
        )
    if units == "kmh":
        values = METRE_PER_MINUTE_KMH / np.where(values > 0, values, np.nan)
    elif zeros := np.count_nonzero(values == 0):
        feedback.warn(
            f"{zeros:,} cells of '{name}' are zero, and take no time to cross. If zero means"
            " impassable, set it as the raster's nodata."
        )
    paces = values[values > 0]
    if len(paces):
        speed = METRE_PER_MINUTE_KMH / np.median(paces[:: len(paces) // 100_000 + 1])
        feedback.info(f"The median speed in '{name}' is {speed:.3g} km/h.")
        if not SLOWEST_KMH <= speed <= FASTEST_KMH:
            feedback.warn(
                f"Read as {'km/h' if units == 'kmh' else 'minutes per metre'}, '{name}' has a"
                f" median speed of {speed:.3g} km/h: check"
                f" {name_option('friction_units', 'the friction units')}."
            )
    return values


def divide_cells(
    name: str, grid: CellGrid, pace: Array, cuts: int, feedback: Feedback
) -> tuple[CellGrid, Array]:
    """Divide each cell into `cuts` by `cuts` equal parts; return the new grid and its paces."""
    feedback.info(
        f"The cells of '{name}' are large for these regions: each is cut {cuts} by {cuts}."
    )
    # Only the territory's own cells and a rim are kept, since one cell may dwarf it.
    edges = grid.placement.trace_outlines(grid.territory, np.array([grid.territory.shape]))
    low = edges.start.min(axis=0) * cuts
    high = edges.start.max(axis=0) * cuts
    rim = 1 + MARGIN * (high - low).max()
    low = np.maximum(low - rim, 0)
    high = np.minimum(high + rim, np.array(grid.shape[::-1]) * cuts)
    left, top = low.astype(np.int64).tolist()
    right, bottom = np.ceil(high).astype(np.int64).tolist()
    shape = bottom - top, right - left
    check_size(math.prod(shape), f"Dividing the cells of '{name}'", "give a finer one")

    a, b, x, d, e, y = move_origin(grid.affine, np.array([left, top]) / cuts)
    affine = (a / cuts, b / cuts, x, d / cuts, e / cuts, y)
    pace = pace[np.ix_(np.arange(top, bottom) // cuts, np.arange(left, right) // cuts)]
    return CellGrid(name, grid.crs, affine, shape, grid.territory), pace
