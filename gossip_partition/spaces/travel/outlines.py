"""Smooth polygons for regions that are made of cells."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import cKDTree

from ...arrays import Array, least_by
from ...geometry.mosaic import clusters, winding
from .grid import CellGrid
from .smoothing import smooth_borders
from .surface import Surface

# The radius, in cells, of the ground that a point takes along into its own region: less if that
# ground holds demand.
PATCH, PEOPLED_PATCH = 0.9, 0.3


class Pins(NamedTuple):
    """Points of the plane that must lie in a given region: demand points, and depots."""

    xy: Array
    region: Array


class Drawing(NamedTuple):
    """Regions in the plane, as `cut` takes them."""

    borders: tuple[Array, Array]
    region_at: Callable[[Array], Array]


def tidied(surface: Surface, labels: Array, sites: Array, most: float) -> tuple[Array, Pins]:
    """Return the clients' labels without specks of up to `most` demand, and the points to keep.

    Those are the demand points, and the regions' `sites` that are in the territory.
    """
    grid, size = surface.grid, len(surface.grid.land)
    demand, ashore = (
        surface.clients.demand[:size],
        np.flatnonzero(grid.territory.distances(sites) == 0),
    )
    pins = Pins(np.vstack([surface.clients.points.xy, sites[ashore]]), np.r_[labels[size:], ashore])
    pinned, kept = _stamped(grid, labels[:size], pins)
    cells = np.where(demand > 0, labels[:size], pinned)
    if surface.speck:
        cells = _without_specks(grid, cells, surface.speck, kept, demand, most)
    return np.r_[cells, labels[size:]], pins


def _without_specks(
    grid: CellGrid, labels: Array, share: float, kept: Array, weight: Array, most: float
) -> Array:
    """Return the cells' labels with small detached pieces given to the regions around them.

    A piece stays if it has a `share` of its region's cells, a `kept` cell, or over `most` weight.
    """
    land = grid.land > 0
    table = np.where(land, labels, -1).reshape(grid.shape)
    # Each run of a row is an item, and runs that lie one above another are linked.
    run = np.cumsum(np.diff(table, axis=1, prepend=-2) != 0).reshape(grid.shape) - 1
    linked = (table[:-1] == table[1:]) & (np.diff(run[:-1] + run[1:], axis=1, prepend=-1) != 0)
    piece = clusters(run[:-1][linked], run[1:][linked], run[-1, -1] + 1)[run.ravel()]
    size = np.bincount(piece)[piece]
    speck = land & (size < share * np.bincount(labels[land], minlength=labels.max() + 1)[labels])
    speck &= ~np.isin(piece, piece[kept]) & (np.bincount(piece, weight)[piece] <= most)
    mass = ndimage.label(land.reshape(grid.shape))[0].ravel()
    source = grid.nearest_cells(land & ~speck)
    return np.where(~land | (speck & (mass[source] == mass)), labels[source], labels)


def drawing(surface: Surface, labels: Array, pins: Pins) -> Drawing:
    """Return borders between cells with different `labels` (flat).

    Each cell's centre, and each pin, lies in its own region.
    """
    grid = surface.grid
    density = surface.clients.demand[: len(labels)] / np.maximum(grid.land, 0.25)
    start, end, left, right = smooth_borders(
        labels.reshape(grid.shape), density.reshape(grid.shape)
    )

    def smooth_region(xy: Array) -> Array:
        spots = np.clip(np.nan_to_num(grid.from_plane(xy)), 1e-6, np.array(grid.shape[::-1]) - 1e-6)
        return np.rint(winding(start, end, left - right, spots)).astype(int) - 1

    patches, patch_region = _patches(
        pins,
        smooth_region(pins.xy) != pins.region,
        PEOPLED_PATCH if density.any() else PATCH,
        grid.cell_m.min(),
    )

    def region_at(xy: Array) -> Array:
        region = smooth_region(xy)
        spot, patch = shapely.STRtree(patches).query(shapely.points(xy), "within")
        region[spot] = patch_region[patch]
        return region

    inner = (left >= 0) & (right >= 0)
    sides = np.stack([grid.placement.to_plane(ends[inner]) for ends in (start, end)], axis=1)
    rims = (
        shapely.get_coordinates(patches).reshape(len(patches), -1, 2) if len(patches) else sides[:0]
    )
    sides = np.concatenate([sides, np.stack([rims[:, :-1], rims[:, 1:]], axis=2).reshape(-1, 2, 2)])
    sides = sides[np.isfinite(sides).all(axis=(1, 2))]
    return Drawing((sides[:, 0], sides[:, 1]), region_at)


def _stamped(grid: CellGrid, labels: Array, pins: Pins) -> tuple[Array, Array]:
    """Return the labels with each cell that has pins given to one of theirs, and those cells."""
    spots = grid.from_plane(pins.xy)
    cell = grid.cell_at(spots)
    best = least_by(cell, np.abs(spots - grid.centres(cell)).sum(axis=1))
    labels = labels.copy()
    labels[cell[best]] = pins.region[best]
    return labels, cell[best]


def _patches(pins: Pins, astray: Array, cells: float, cell_m: float) -> tuple[Array, Array]:
    """Return an octagon around each pin that is astray, clear of other regions' pins."""
    rows = np.flatnonzero(astray)
    radius = np.full(len(rows), cells * cell_m)
    if len(rows):
        near = cKDTree(pins.xy[rows]).sparse_distance_matrix(
            cKDTree(pins.xy), 3 * cell_m, output_type="ndarray"
        )
        near = near[pins.region[rows[near["i"]]] != pins.region[near["j"]]]
        np.minimum.at(radius, near["i"], 0.45 * near["v"])
    rows, radius = rows[radius > 1e-6 * cell_m], radius[radius > 1e-6 * cell_m]
    return shapely.buffer(shapely.points(pins.xy[rows]), radius, quad_segs=2), pins.region[rows]
