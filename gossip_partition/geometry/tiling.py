"""Tiles that fill a territory, and which of them hang together once they are given to regions."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy.sparse.csgraph import minimum_spanning_tree

from ..arrays import Array, least_by, squared_norm, sums_by
from ..model.network import Edges, nearest, symmetric
from .cut import cut_into_faces
from .enclosure import inner_points
from .mosaic import NOBODY, borders, clusters, dissolve_faces
from .territory import Territory

THREAD = 0.25  # of a tile's width: a region that hangs by a shorter side looks like two


@dataclass(frozen=True, eq=False)
class Tiling:
    """Polygons of the boundary's CRS that share their vertices."""

    shapes: Array  # (tiles,) each in one piece
    inner_points: Array  # (tiles, 2)
    neighbours: Array  # (2, pairs) the tiles that share a side, and not just a corner
    side_length: Array  # (pairs,) in the units of the CRS

    @classmethod
    def of(cls, shapes: Array, points: Array | None = None) -> Tiling:
        start, end, sides = borders(shapes)
        is_inner = sides[:, 1] != NOBODY
        low, high = np.sort(sides[is_inner], axis=1).T
        keys, pair = np.unique(low.astype(np.int64) * len(shapes) + high, return_inverse=True)
        lengths = np.sqrt(squared_norm(end - start))[is_inner]
        return cls(
            shapes,
            inner_points(shapes) if points is None else points,
            neighbours=np.array(np.divmod(keys, len(shapes))),
            side_length=sums_by(pair, lengths, len(keys)),
        )

    @classmethod
    def cut(cls, territory: Territory, lines: Array) -> Tiling:
        """Return the faces into which lines cut the territory. Its coast is among the lines."""
        return cls.of(*cut_into_faces(territory, lines))

    def __len__(self) -> int:
        return len(self.shapes)

    @cached_property
    def land_mass(self) -> Array:
        """Each tile's land mass."""
        first, second = self.neighbours
        return clusters(first, second, len(self))

    def parted(self, group: Array) -> Tiling:
        """Return the tiling in which tiles of different groups are as if on different islands."""
        first, second = group[self.neighbours]
        return self._take_sides(first == second)

    def without_threads(self) -> Tiling:
        """Return the tiling in which a very short side joins no tiles, if a wider way does."""
        first, second = self.neighbours
        if not len(first):
            return self
        width = np.sqrt(shapely.area(self.shapes))
        is_wide = self.side_length >= THREAD * np.minimum(width[first], width[second])
        narrowness = symmetric(Edges(first, second, 1 / self.side_length), len(self))
        widest_ways = minimum_spanning_tree(narrowness)
        is_needed = np.asarray((widest_ways + widest_ways.T)[first, second]).ravel() > 0
        return self._take_sides(is_wide | is_needed)

    def number_pieces(self, labels: Array) -> Array:
        """Return each tile's piece: all that it is joined to within its region."""
        return self.parted(labels).land_mass

    def find_strays(self, labels: Array, weight: Array) -> Array:
        """Tell which tiles are cut off from their region's heaviest piece on their land mass."""
        piece = self.number_pieces(labels)
        piece_weight = np.bincount(piece, weight)[piece]
        region_on_land_mass = self.land_mass * (labels.max() + 1) + labels
        heaviest_pieces = piece[least_by(region_on_land_mass, -piece_weight)]
        return ~np.isin(piece, heaviest_pieces)

    def absorb_strays(self, labels: Array, is_stray: Array) -> Array:
        """Return labels in which the regions around the strays have grown over them."""
        if not is_stray.any():
            return labels
        kept = np.flatnonzero(~is_stray)
        tail, head = self.neighbours
        # A long side is an easy way in, so that no region comes to hang by a thread.
        links = Edges(tail, head, self.side_length.mean() / self.side_length)
        source = nearest(symmetric(links, len(self)), kept).owner
        return np.where(source >= 0, labels[kept][source], labels)

    def find_path(self, start: int, ends: Array, barred: Array) -> Array:
        """Return the fewest tiles from one to any of the `ends`; none if the way is `barred`."""
        is_open = ~np.isin(self.neighbours, barred[barred != start]).any(axis=0)
        tail, head = self.neighbours[:, is_open]
        steps, parent, _ = nearest(
            symmetric(Edges(tail, head, np.ones(len(tail))), len(self)), ends
        )
        if not np.isfinite(steps[start]):
            return np.zeros(0, int)
        path = [start]
        while parent[path[-1]] >= 0:
            path.append(parent[path[-1]])
        return np.array(path)

    def dissolve(self, labels: Array, count: int) -> Array:
        """Return each region's tiles as one MultiPolygon."""
        return dissolve_faces(self.shapes, labels, count)

    def _take_sides(self, kept: Array) -> Tiling:
        return replace(
            self, neighbours=self.neighbours[:, kept], side_length=self.side_length[kept]
        )
