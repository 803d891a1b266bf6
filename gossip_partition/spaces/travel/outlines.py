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
PATCH = 0.9
PEOPLED_PATCH = 0.3
PATCH_OF_GAP = 0.45  # of the way to another region's pin; under a half, so that patches never meet


class Pins(NamedTuple):
    """Points of the plane that must lie in a given region: demand points, and depots."""

    xy: Array
    region: Array


class Drawing(NamedTuple):
    """Regions in the plane, as `cut` takes them."""

    borders: tuple[Array, Array]
    region_at: Callable[[Array], Array]


def remove_specks(surface: Surface, labels: Array, sites: Array) -> tuple[Array, Pins]:
    """Return the clients' labels without specks, and the points to keep.

    Those are the demand points, and the regions' `sites` that are in the territory.
    """
    grid = surface.grid
    cell_labels, point_labels = np.split(labels, [len(grid.land)])
    regions_on_land = np.flatnonzero(grid.territory.distances(sites) == 0)
    pins = Pins(
        xy=np.vstack([surface.clients.points.xy, sites[regions_on_land]]),
        region=np.r_[point_labels, regions_on_land],
    )
    pinned_labels, pinned_cells = _label_pinned_cells(grid, cell_labels, pins)
    demand = surface.clients.demand[: len(grid.land)]
    cell_labels = np.where(demand > 0, cell_labels, pinned_labels)
    if surface.speck_share:
        cell_labels = _absorb_specks(grid, cell_labels, surface.speck_share, pinned_cells)
    return np.r_[cell_labels, point_labels], pins


def _absorb_specks(grid: CellGrid, labels: Array, share: float, pinned: Array) -> Array:
    """Return the cells' labels with small detached pieces given to the regions around them.

    A piece stays if it has a `share` of its region's cells, or a `pinned` cell.
    """
    is_land = grid.land > 0
    piece = _label_pieces(np.where(is_land, labels, -1).reshape(grid.shape))
    region_cells = np.bincount(labels[is_land], minlength=labels.max() + 1)
    is_speck = is_land & (np.bincount(piece)[piece] < share * region_cells[labels])
    is_speck &= ~np.isin(piece, piece[pinned])
    land_mass = ndimage.label(is_land.reshape(grid.shape))[0].ravel()
    nearest_kept = grid.find_nearest_cells(is_land & ~is_speck)
    is_absorbed = is_speck & (land_mass[nearest_kept] == land_mass)
    return np.where(~is_land | is_absorbed, labels[nearest_kept], labels)


def _label_pieces(labels: Array) -> Array:
    """Number the connected pieces of equal `labels`, (rows, columns); return each cell's, flat."""
    # Each run of a row is an item, and runs that lie one above another are linked.
    starts_run = np.diff(labels, axis=1, prepend=-2) != 0
    run = np.cumsum(starts_run).reshape(labels.shape) - 1
    upper, lower = run[:-1], run[1:]
    is_new_pair = np.diff(upper + lower, axis=1, prepend=-1) != 0
    is_link = (labels[:-1] == labels[1:]) & is_new_pair
    return clusters(upper[is_link], lower[is_link], run[-1, -1] + 1)[run.ravel()]


def drawing(surface: Surface, labels: Array, pins: Pins) -> Drawing:
    """Return borders between cells with different `labels` (flat).

    Each cell's centre, and each pin, lies in its own region.
    """
    grid = surface.grid
    density = surface.clients.demand[: len(labels)] / np.maximum(grid.land, 0.25)
    start, end, left, right = smooth_borders(
        labels.reshape(grid.shape), density.reshape(grid.shape)
    )

    def find_smooth_region(xy: Array) -> Array:
        far_corner = np.array(grid.shape[::-1])
        position = np.clip(np.nan_to_num(grid.from_plane(xy)), 1e-6, far_corner - 1e-6)
        # The label is -1 beyond the grid, and changes at each border on the way in.
        return np.rint(winding(start, end, left - right, position)).astype(int) - 1

    is_astray = find_smooth_region(pins.xy) != pins.region
    radius_cells = PEOPLED_PATCH if density.any() else PATCH
    patches, patch_region = _draw_patches(pins, is_astray, radius_cells, grid.cell_m.min())

    def find_region(xy: Array) -> Array:
        region = find_smooth_region(xy)
        point, patch = shapely.STRtree(patches).query(shapely.points(xy), predicate="within")
        region[point] = patch_region[patch]
        return region

    is_inner = (left >= 0) & (right >= 0)
    to_plane = grid.placement.to_plane
    segments = np.stack([to_plane(start[is_inner]), to_plane(end[is_inner])], axis=1)
    if len(patches):
        rings = shapely.get_coordinates(patches).reshape(len(patches), -1, 2)
        patch_segments = np.stack([rings[:, :-1], rings[:, 1:]], axis=2).reshape(-1, 2, 2)
        segments = np.concatenate([segments, patch_segments])
    segments = segments[np.isfinite(segments).all(axis=(1, 2))]
    return Drawing(borders=(segments[:, 0], segments[:, 1]), region_at=find_region)


def _label_pinned_cells(grid: CellGrid, labels: Array, pins: Pins) -> tuple[Array, Array]:
    """Return the labels with each cell that has pins given to one of theirs, and those cells."""
    position = grid.from_plane(pins.xy)
    cell = grid.cell_at(position)
    most_central = least_by(cell, np.abs(position - grid.centres(cell)).sum(axis=1))
    labels = labels.copy()
    labels[cell[most_central]] = pins.region[most_central]
    return labels, cell[most_central]


def _draw_patches(
    pins: Pins, is_astray: Array, radius_cells: float, cell_m: float
) -> tuple[Array, Array]:
    """Return an octagon around each pin that is astray, clear of other regions' pins.

    Also returns the region of each octagon.
    """
    astray = np.flatnonzero(is_astray)
    radius = np.full(len(astray), radius_cells * cell_m)
    if len(astray):
        # Records of an astray pin `i`, any pin `j` near it, and the distance `v` between them.
        pairs = cKDTree(pins.xy[astray]).sparse_distance_matrix(
            cKDTree(pins.xy), 3 * cell_m, output_type="ndarray"
        )
        pairs = pairs[pins.region[astray[pairs["i"]]] != pins.region[pairs["j"]]]
        np.minimum.at(radius, pairs["i"], PATCH_OF_GAP * pairs["v"])
    has_room = radius > 1e-6 * cell_m
    patched = astray[has_room]
    octagons = shapely.buffer(shapely.points(pins.xy[patched]), radius[has_room], quad_segs=2)
    return octagons, pins.region[patched]
