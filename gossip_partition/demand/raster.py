"""Demand from a raster, kept on the raster's own grid so that none is lost to a warp."""

from __future__ import annotations

import numpy as np
import shapely

from ..arrays import Array, ranges, squared_norm, sums_by
from ..feedback import Feedback
from ..geometry.cover import Cells, Cover, Outlines
from ..geometry.interpolation import interpolated
from ..geometry.polygons import areas_only, valid
from ..geometry.rings import densified
from ..geometry.territory import Territory
from ..model.cloud import Cloud
from .band import Band
from .pyramid import Pyramid, require_few_cells
from .spreading import spread

# A cut cell with more than this many points' worth of demand is clipped to its true shape.
CLIPPED_POINTS = 100
# Of the points asked for, a polygon gets these shares by each of three measures. Thin demand far
# out weighs much in a mean square, so by cost, a block counts as the root of demand times area.
BY_DEMAND, BY_COST, BY_AREA = 0.5, 0.7, 0.1
FEWEST_BLOCKS = 0.25  # of the points asked for: a level with fewer is passed over, to save time


class RasterDemand:
    """A raster's demand inside a territory. Within a cell, demand is even."""

    discrete, loads = False, ()

    def __init__(
        self, band: Band, territory: Territory, feedback: Feedback, presence: bool = False
    ) -> None:
        self.band, self.territory, self._feedback = band, territory, feedback
        self._whole = np.array([territory.shape])
        self._outlines = band.placement.outlines(territory, self._whole)
        # Even tracing the outline on too fine a grid would take long, so estimate the size first.
        on_grid = np.clip(self._outlines.start, 0, band.raster.shape[::-1])
        require_few_cells(min(self.cells_needed, np.ptp(on_grid, axis=0).prod()), band.raster.name)
        self._covers: dict[int, Cover] = {}
        self.pyramid = Pyramid(band, self._own_cover(1), feedback, presence)
        self.total = self.pyramid.total

    @property
    def cells(self) -> float:
        """How many of the raster's cells the territory covers."""
        return self._own_cover(1).area

    @property
    def cells_needed(self) -> float:
        """How many cells the territory would cover if the raster had no edge."""
        start, end = self._outlines.start, self._outlines.end
        middle = (start[:, 0] + end[:, 0]) / 2 - start[0, 0]
        return abs(float(middle @ (end[:, 1] - start[:, 1])))

    def within(self, part: Territory) -> RasterDemand:
        return RasterDemand(self.band, part, self._feedback.part(1, 1))

    def sums(self, polygons: Array) -> Array:
        outlines = self.band.placement.outlines(self.territory, polygons)
        return self.band.sums(self._cover(outlines, 1), len(polygons), self._feedback)

    def sample(self, points: int, polygons: Array | None = None) -> Cloud:
        if polygons is None:
            covers = {side: self._own_cover(side) for side in self._sides(self.cells, points)}
            return self._sample(self._whole, covers, np.array([self.total]), points)
        outlines = self.band.placement.outlines(self.territory, polygons)
        exact = self._cover(outlines, 1)
        sides = self._sides(exact.area, points * len(polygons))
        covers = {side: exact if side == 1 else self._cover(outlines, side) for side in sides}
        return self._sample(
            polygons, covers, self.band.sums(exact, len(polygons), self._feedback), points
        )

    def _sides(self, cells: float, points: int) -> list[int]:
        """Return the pyramid's levels, but for those whose blocks would nearly all be split."""
        sides = self.pyramid.sides
        return [side for side in sides[:-1] if cells / side**2 >= FEWEST_BLOCKS * points] + sides[
            -1:
        ]

    def support(self, points: int, polygons: Array | None = None) -> Cloud:
        present = RasterDemand(self.band, self.territory, self._feedback.part(1, 1), presence=True)
        return present.sample(points, polygons)

    def _own_cover(self, side: int) -> Cover:
        if side not in self._covers:
            self._covers[side] = self._cover(self._outlines, side)
        return self._covers[side]

    def _cover(self, outlines: Outlines, side: int) -> Cover:
        self._feedback.check()
        rows, columns = self.band.raster.shape
        return Cover(outlines.scaled(1 / side), (-(-rows // side), -(-columns // side)))

    def _sample(
        self, polygons: Array, covers: dict[int, Cover], totals: Array, points: int
    ) -> Cloud:
        """Descend the pyramid where a block holds over a point's worth of its polygon."""
        top, clouds = max(covers), []
        cells = covers[top].cells()
        costs = np.sqrt(self.pyramid.at(top, cells.row, cells.column)) * top * cells.share
        grain = np.where(totals > 0, totals / (points * BY_DEMAND), np.inf)
        costliest = sums_by(cells.owner, costs, len(totals)) / (points * BY_COST)
        largest = sums_by(cells.owner, cells.share, len(totals)) * top**2 / (points * BY_AREA)
        for side in covers:
            block = self.pyramid.at(side, cells.row, cells.column)
            present = (block > 0) & (cells.share > 0)
            cells, block = cells.take(present), block[present]
            demand, cut = block.copy(), cells.take(cells.share < 1)
            land = self._own_cover(side).at(np.zeros_like(cut.owner), cut.row, cut.column).share
            demand[cells.share < 1] *= cut.share / np.maximum(land, cut.share)
            if side == self.pyramid.sides[-1]:
                clouds += self._subdivided(
                    polygons, cells, side, demand, demand / (BY_DEMAND * grain[cells.owner])
                )
                break
            heavy = (block > grain[cells.owner]) | (side**2 > largest[cells.owner])
            heavy |= np.sqrt(block) * side > costliest[cells.owner]
            light = cells.take(~heavy)
            clouds.append(self._cloud(light.position * side, demand[~heavy], light.owner))
            cells = _children(cells.take(heavy), covers[side // 2])
        return Cloud.joined(clouds).scaled_to(totals)

    def _subdivided(
        self, polygons: Array, cells: Cells, side: int, demand: Array, points: Array
    ) -> list[Cloud]:
        """Spread the demand of the smallest blocks over about `points` points each."""
        clouds = []
        cut = np.flatnonzero((cells.share < 1) & (points > CLIPPED_POINTS))
        if len(cut):
            pieces = self._clipped(polygons, cells.take(cut), side)
            cloud = spread(pieces, demand[cut], points[cut])
            clouds.append(Cloud(cloud.xy, cloud.weight, cells.owner[cut[cloud.owner]]))
            rest = ~np.isin(np.arange(len(demand)), cut[cloud.owner])
            cells, demand, points = cells.take(rest), demand[rest], points[rest]
        # Any other block's covered part is taken for a box around its centroid.
        across = np.maximum(np.round(np.sqrt(points) + 0.2), 1).astype(int)
        index, cell = ranges(np.zeros_like(across), across**2)
        across = across[cell]
        offset = (np.column_stack(np.divmod(index, across)) + 0.5) / across[:, None] - 0.5
        position = (cells.position.take(cell, 0) + offset * cells.extent.take(cell, 0)) * side
        return [*clouds, self._cloud(position, demand[cell] / across**2, cells.owner[cell])]

    def _clipped(self, polygons: Array, cells: Cells, side: int) -> Array:
        """Return the part of each block that its polygon covers, in the plane."""
        outline = shapely.get_coordinates(densified(np.array([shapely.box(0, 0, 1, 1)]), 0.25))
        corners = (np.column_stack([cells.column, cells.row])[:, None] + outline) * side
        corners = self.band.placement.in_plane(corners.reshape(-1, 2)).reshape(corners.shape)
        corners[~np.isfinite(corners).all(axis=(1, 2))] = 0.0
        owners, owner = np.unique(cells.owner, return_inverse=True)
        shapes = self.territory.flattened(polygons[owners])
        return areas_only(shapely.intersection(valid(shapely.polygons(corners)), shapes[owner]))

    def _cloud(self, position: Array, demand: Array, owner: Array) -> Cloud:
        self._feedback.check()
        cloud = Cloud(interpolated(self.band.placement.in_plane, position), demand, owner)
        placed = np.isfinite(squared_norm(cloud.xy))
        return cloud if placed.all() else cloud.take(placed)


def _children(cells: Cells, cover: Cover) -> Cells:
    """Return the four quarters of each block, as `cover` covers them."""
    row = (2 * cells.row[:, None] + [0, 0, 1, 1]).ravel()
    column = (2 * cells.column[:, None] + [0, 1, 0, 1]).ravel()
    on_grid = (row < cover.shape[0]) & (column < cover.shape[1])
    return cover.at(cells.owner.repeat(4)[on_grid], row[on_grid], column[on_grid])
