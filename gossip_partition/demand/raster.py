"""Demand from a raster, kept on the raster's own grid so that none is lost to a warp."""

from __future__ import annotations

import numpy as np
import shapely

from ..arrays import Array, ranges, squared_norm, sums_by
from ..feedback import Feedback
from ..geometry.cover import Cover, CoveredCells, Outlines
from ..geometry.interpolation import interpolate_transform
from ..geometry.polygons import areas_only, valid
from ..geometry.rings import densify_polygons
from ..geometry.territory import Territory
from ..model.cloud import Cloud
from .band import Band
from .pyramid import Pyramid, require_few_cells
from .spreading import spread

# A cut cell with more than this many points' worth of demand is clipped to its true shape.
CLIPPED_POINTS = 100
# Of the points asked for, a polygon gets these shares by each of three measures. Thin demand far
# out weighs much in a mean square, so by cost, a block counts as the root of demand times area.
BY_DEMAND = 0.5
BY_COST = 0.7
BY_AREA = 0.1
FEWEST_BLOCKS = 0.25  # of the points asked for: a level with fewer is passed over, to save time


class RasterDemand:
    """A raster's demand inside a territory. Within a cell, demand is even."""

    discrete = False
    loads = ()

    def __init__(
        self, band: Band, territory: Territory, feedback: Feedback, *, presence: bool = False
    ) -> None:
        self.band = band
        self.territory = territory
        self._feedback = feedback
        self._whole = np.array([territory.shape])
        self._outlines = band.placement.trace_outlines(territory, self._whole)
        # Even tracing the outline on too fine a grid would take long, so estimate the size first.
        on_grid = np.clip(self._outlines.start, 0, band.raster.shape[::-1])
        require_few_cells(min(self.cells_needed, np.ptp(on_grid, axis=0).prod()), band.raster.name)
        self._covers: dict[int, Cover] = {}
        self.pyramid = Pyramid(band, self._cover_territory(1), feedback, presence=presence)
        self.total = self.pyramid.total

    @property
    def cells(self) -> float:
        """How many of the raster's cells the territory covers."""
        return self._cover_territory(1).area

    @property
    def cells_needed(self) -> float:
        """How many cells the territory would cover if the raster had no edge."""
        start, end = self._outlines.start, self._outlines.end
        # The shoelace formula, in the form of trapezoids.
        middle = (start[:, 0] + end[:, 0]) / 2 - start[0, 0]
        return abs(float(middle @ (end[:, 1] - start[:, 1])))

    def within(self, territory: Territory) -> RasterDemand:
        return RasterDemand(self.band, territory, self._feedback.part(1, 1))

    def sums(self, polygons: Array) -> Array:
        outlines = self.band.placement.trace_outlines(self.territory, polygons)
        return self.band.sum_demand(
            self._cover_outlines(outlines, 1), len(polygons), self._feedback
        )

    def sample(self, points: int, polygons: Array | None = None) -> Cloud:
        if polygons is None:
            covers = {
                side: self._cover_territory(side) for side in self._choose_sides(self.cells, points)
            }
            return self._descend_pyramid(self._whole, covers, np.array([self.total]), points)
        outlines = self.band.placement.trace_outlines(self.territory, polygons)
        exact = self._cover_outlines(outlines, 1)
        sides = self._choose_sides(exact.area, points * len(polygons))
        covers = {
            side: exact if side == 1 else self._cover_outlines(outlines, side) for side in sides
        }
        totals = self.band.sum_demand(exact, len(polygons), self._feedback)
        return self._descend_pyramid(polygons, covers, totals, points)

    def _choose_sides(self, cells: float, points: int) -> list[int]:
        """Return the pyramid's levels, but for those whose blocks would nearly all be split."""
        *coarser, finest = self.pyramid.sides
        worthwhile = [side for side in coarser if cells / side**2 >= FEWEST_BLOCKS * points]
        return [*worthwhile, finest]

    def support(self, points: int, polygons: Array | None = None) -> Cloud:
        present = RasterDemand(self.band, self.territory, self._feedback.part(1, 1), presence=True)
        return present.sample(points, polygons)

    def _cover_territory(self, side: int) -> Cover:
        if side not in self._covers:
            self._covers[side] = self._cover_outlines(self._outlines, side)
        return self._covers[side]

    def _cover_outlines(self, outlines: Outlines, side: int) -> Cover:
        self._feedback.check()
        return Cover.of_blocks(outlines, self.band.raster.shape, side)

    def _descend_pyramid(
        self, polygons: Array, covers: dict[int, Cover], totals: Array, points: int
    ) -> Cloud:
        """Return a point for each block, after quartering those with over a point's worth.

        `covers` are the polygons' on each level, coarsest first, and `totals` is their demand.
        """
        top = max(covers)
        blocks = covers[top].cells()
        costs = np.sqrt(self.pyramid.at(top, blocks.row, blocks.column)) * top * blocks.share
        # A point's worth in each polygon, by each of the three measures.
        most_demand = np.where(totals > 0, totals / (points * BY_DEMAND), np.inf)
        most_cost = sums_by(blocks.owner, costs, len(totals)) / (points * BY_COST)
        most_area = sums_by(blocks.owner, blocks.share, len(totals)) * top**2 / (points * BY_AREA)
        clouds = []
        for side in covers:
            block_demand = self.pyramid.at(side, blocks.row, blocks.column)
            has_demand = (block_demand > 0) & (blocks.share > 0)
            blocks = blocks.take(has_demand)
            block_demand = block_demand[has_demand]
            demand = self._share_out(blocks, side, block_demand)
            if side == self.pyramid.sides[-1]:
                block_points = demand / (BY_DEMAND * most_demand[blocks.owner])
                clouds += self._subdivide_blocks(polygons, blocks, side, demand, block_points)
                break
            is_heavy = block_demand > most_demand[blocks.owner]
            is_heavy |= side**2 > most_area[blocks.owner]
            is_heavy |= np.sqrt(block_demand) * side > most_cost[blocks.owner]
            light = blocks.take(~is_heavy)
            clouds.append(self._make_cloud(light.position * side, demand[~is_heavy], light.owner))
            blocks = _quarter_blocks(blocks.take(is_heavy), covers[side // 2])
        return Cloud.joined(clouds).scaled_to(totals)

    def _share_out(self, blocks: CoveredCells, side: int, block_demand: Array) -> Array:
        """Return each polygon's part of its block's demand, by its share of the block's land."""
        is_cut = blocks.share < 1
        cut = blocks.take(is_cut)
        land = self._cover_territory(side).at(np.zeros_like(cut.owner), cut.row, cut.column).share
        demand = block_demand.copy()
        demand[is_cut] *= cut.share / np.maximum(land, cut.share)
        return demand

    def _subdivide_blocks(
        self, polygons: Array, blocks: CoveredCells, side: int, demand: Array, points: Array
    ) -> list[Cloud]:
        """Spread the demand of the smallest blocks over about `points` points each."""
        clouds = []
        cut = np.flatnonzero((blocks.share < 1) & (points > CLIPPED_POINTS))
        if len(cut):
            pieces = self._clip_blocks(polygons, blocks.take(cut), side)
            cloud = spread(pieces, demand[cut], points[cut])
            clouds.append(Cloud(cloud.xy, cloud.weight, blocks.owner[cut[cloud.owner]]))
            is_left = ~np.isin(np.arange(len(demand)), cut[cloud.owner])
            blocks = blocks.take(is_left)
            demand = demand[is_left]
            points = points[is_left]
        # Any other block gets a square lattice, in a box around the centroid of its covered part.
        across = np.maximum(np.round(np.sqrt(points) + 0.2), 1).astype(int)
        index, block = ranges(np.zeros_like(across), across**2)
        across = across[block]
        offset = (np.column_stack(np.divmod(index, across)) + 0.5) / across[:, None] - 0.5
        position = (blocks.position.take(block, 0) + offset * blocks.extent.take(block, 0)) * side
        clouds.append(self._make_cloud(position, demand[block] / across**2, blocks.owner[block]))
        return clouds

    def _clip_blocks(self, polygons: Array, cells: CoveredCells, side: int) -> Array:
        """Return the part of each block that its polygon covers, in the plane."""
        outline = shapely.get_coordinates(
            densify_polygons(np.array([shapely.box(0, 0, 1, 1)]), 0.25)
        )
        corners = (np.column_stack([cells.column, cells.row])[:, None] + outline) * side
        corners = self.band.placement.to_plane(corners.reshape(-1, 2)).reshape(corners.shape)
        corners[~np.isfinite(corners).all(axis=(1, 2))] = 0.0
        owners, owner = np.unique(cells.owner, return_inverse=True)
        shapes = self.territory.flattened(polygons[owners])
        return areas_only(shapely.intersection(valid(shapely.polygons(corners)), shapes[owner]))

    def _make_cloud(self, position: Array, demand: Array, owner: Array) -> Cloud:
        """Return points at these columns and rows, but for any that the plane cannot show."""
        self._feedback.check()
        cloud = Cloud(interpolate_transform(self.band.placement.to_plane, position), demand, owner)
        in_plane = np.isfinite(squared_norm(cloud.xy))
        return cloud if in_plane.all() else cloud.take(in_plane)


def _quarter_blocks(cells: CoveredCells, cover: Cover) -> CoveredCells:
    """Return the four quarters of each block, as `cover` covers them."""
    row = (2 * cells.row[:, None] + [0, 0, 1, 1]).ravel()
    column = (2 * cells.column[:, None] + [0, 1, 0, 1]).ravel()
    on_grid = (row < cover.shape[0]) & (column < cover.shape[1])
    return cover.at(cells.owner.repeat(4)[on_grid], row[on_grid], column[on_grid])
