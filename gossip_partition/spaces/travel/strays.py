"""Leave each region that was drawn by travel time in one piece on each land mass.

One-way streets and motorways strand bits of one depot's catchment inside another's. A stray piece
with a depot or a point of demand is joined to its region by a corridor, if there is room. Any other
goes to the regions around it, unless its customers must keep their quickest depot.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely

from ...arrays import Array, least_by
from ...demand.vector import locate
from ...geometry.locating import locate_or_nearest
from ...geometry.tiling import Tiling
from .grid import CellGrid

CORRIDOR_RADIUS = 0.9  # of a cell, at most
CORRIDOR_OF_GAP = 0.45  # of the way to the nearest pin of another region, at most
NARROWEST_CORRIDOR = 0.05  # of a cell: no map would show a narrower one
LONGEST_CORRIDOR = 0.5  # of its region's width: a longer one looks worse than a stray piece
DIRECTIONS = 12  # in which a corridor is tried, besides the shortest


class Joined(NamedTuple):
    """Regions in one piece each, and the ground that changed hands to make them so."""

    polygons: Array
    moved_shapes: Array
    moved_to: Array  # (moved shapes,) the region
    left_apart: int  # pieces that are still stray


class Anchors(NamedTuple):
    """Points that should stay in their regions, in the boundary's CRS."""

    depots: Array  # (regions, 2)
    demand: Array  # (points, 2)
    demand_region: Array  # (points,)
    demand_stays: bool  # else only the depots must

    def list_depots(self) -> tuple[Array, Array]:
        """Return the depots' places and regions."""
        return self.depots, np.arange(len(self.depots))

    def list_all(self) -> tuple[Array, Array]:
        """Return the places and the regions of the depots, and then of the demand."""
        regions = np.r_[: len(self.depots), self.demand_region]
        return np.vstack([self.depots, self.demand]), regions


def join_strays(
    grid: CellGrid, polygons: Array, anchors: Anchors, network_at: Callable[[Array], Array]
) -> Joined | None:
    """Return the regions with no stray piece, or None if they have none.

    `network_at` numbers the connected network at points of the CRS. Ground of one is an island to
    the others, since their depots cannot serve it.
    """
    pieces, region = shapely.get_parts(polygons, return_index=True)
    if np.bincount(region).max() == 1:
        return None
    tiling = Tiling.of(pieces)
    tiling = tiling.parted(network_at(tiling.inner_points))
    is_stray = tiling.find_strays(region, shapely.area(pieces))
    if not is_stray.any():
        return None

    corridors, corridor_region = _lay_corridors(grid, tiling, region, is_stray, anchors)
    old_region = region
    if len(corridors):
        tiling = Tiling.cut(grid.territory, shapely.boundary(np.r_[polygons, corridors]))
        tiling = tiling.parted(network_at(tiling.inner_points))
        old_region = locate_or_nearest(tiling.inner_points, polygons)
        points = shapely.points(tiling.inner_points)
        tile, corridor = shapely.STRtree(corridors).query(points, predicate="within")
        region = old_region.copy()
        region[tile] = corridor_region[corridor]
        is_stray = tiling.find_strays(region, shapely.area(tiling.shapes))

    piece = tiling.number_pieces(region)
    xy, anchor_region = anchors.list_all() if anchors.demand_stays else anchors.list_depots()
    anchor, anchor_tile = locate(xy, tiling.shapes)
    is_anchored = np.isin(piece, piece[anchor_tile[region[anchor_tile] == anchor_region[anchor]]])
    left_apart = len(np.unique(piece[is_stray & is_anchored]))
    region = tiling.absorb_strays(region, is_stray & ~is_anchored)
    is_moved = region != old_region
    joined = tiling.dissolve(region, len(polygons))
    return Joined(joined, tiling.shapes[is_moved], region[is_moved], left_apart)


def _lay_corridors(
    grid: CellGrid, pieces: Tiling, region: Array, is_stray: Array, anchors: Anchors
) -> tuple[Array, Array]:
    """Return corridors from strays with an anchor to their regions, and the region of each."""
    territory = grid.territory
    cell = grid.cell_m.min() * np.sqrt(territory.shape.area / territory.flat.area)  # in the CRS
    xy, anchor_region = anchors.list_all()
    anchor, piece = locate(xy, pieces.shapes)
    is_stranded = is_stray[piece] & (region[piece] == anchor_region[anchor])
    anchor = anchor[is_stranded]
    piece = piece[is_stranded]
    first_in_piece = least_by(piece, anchor)  # a depot, if the piece has one

    anchor_points = shapely.points(xy)
    tree = shapely.STRtree(anchor_points)
    corridors: list[shapely.Polygon] = []
    owners: list[int] = []
    for stray, first_anchor in zip(piece[first_in_piece], anchor[first_in_piece], strict=True):
        on_same_land = pieces.land_mass == pieces.land_mass[stray]
        main = pieces.shapes[(region == region[stray]) & on_same_land & ~is_stray][0]
        is_depot = first_anchor < len(anchors.depots)
        longest = np.inf if is_depot else LONGEST_CORRIDOR * np.sqrt(main.area)
        taken = np.array(corridors, dtype=object)[np.not_equal(owners, region[stray])]
        for line in _list_ways(pieces.shapes[stray], main, longest):
            near = tree.query(line, predicate="dwithin", distance=3 * cell)
            obstacles = np.r_[anchor_points[near[anchor_region[near] != region[stray]]], taken]
            gap = shapely.distance(line, obstacles).min(initial=np.inf)
            radius = min(CORRIDOR_RADIUS * cell, CORRIDOR_OF_GAP * gap)
            if radius >= NARROWEST_CORRIDOR * cell:
                corridors.append(line.buffer(radius, quad_segs=2))
                owners.append(region[stray])
                break
    return np.array(corridors, object), np.array(owners, int)


def _list_ways(stray: shapely.Polygon, main: shapely.Polygon, longest: float) -> Array:
    """Return some straight lines from a stray piece to the main one, the shortest first."""
    shortest = shapely.shortest_line(stray, main)
    start = shapely.get_coordinates(shortest)[0]
    angles = np.linspace(0, 2 * np.pi, DIRECTIONS, endpoint=False)
    around = start + shortest.length * np.column_stack([np.cos(angles), np.sin(angles)])
    ends = shapely.get_point(shapely.shortest_line(shapely.points(around), main), 1)
    lines = np.r_[np.array([shortest], object), shapely.shortest_line(stray, ends)]
    lines = lines[shapely.length(lines) <= longest]
    return lines[np.argsort(shapely.length(lines), kind="stable")]
