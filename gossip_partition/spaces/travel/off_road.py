"""How cells, demand points and depots get to the roads."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from ...arrays import Array, least_by, squared_norm, sums_by
from ...feedback import Feedback
from ...model.network import Edges, join_edges, nearest
from .barriers import Barriers
from .grid import CellGrid
from .streets import Streets

ON_ROAD_M = 1.0  # a point this near to a motorway, bridge or tunnel is on it
# A straight line to the road is taken unless the way over the cells is longer than so many times
# it, and so many cells more: then there is water between.
DETOUR, DETOUR_CELLS = 1.15, 3
EIGHT_WAYS = 1.083  # the most that steps in eight directions lengthen a straight line


class Access(NamedTuple):
    """Where clients join the graph, whose nodes are the streets' points and then the depots."""

    node: Array  # for each client, or -1
    leg: Array  # its minutes to there
    depot_legs: Edges


class OffRoad:
    """The cells that can be walked: the territory's own, and those just beyond it with a road."""

    def __init__(
        self,
        grid: CellGrid,
        barriers: Barriers,
        pace: float,
        streets: Streets,
        depots: Array,
        feedback: Feedback,
    ) -> None:
        self.grid, self._barriers, self._pace, self._depots = grid, barriers, pace, depots
        self._feedback = feedback
        under = self.cells_under(np.vstack([streets.xy, depots]))
        beside = ndimage.maximum_filter(grid.land.reshape(grid.shape) > 0, 3).ravel()
        walkable = grid.land > 0
        walkable[under] = beside[under]
        cells = np.flatnonzero(walkable)
        self._cells = cells = cells[~barriers.hold(grid.centres(cells))]
        self._number = np.full(len(walkable), -1)
        self._number[cells] = np.arange(len(cells))
        steps = grid.steps(cells, feedback)
        steps = steps.take(~barriers.cut(cells[steps.tail], cells[steps.head]))
        self._steps = steps._replace(length=steps.length * pace)

    def cells_under(self, xy: Array) -> Array:
        return self.grid.cell_at(self.grid.from_plane(xy))

    def demand_by_part(self, streets: Streets, part: Array, held: Array, points: Array) -> Array:
        """Return the clients' demand that is nearest to each `part` of the streets, over land."""
        grid, vertex = self.grid, np.full(len(self._number), -1)
        vertex[self.cells_under(streets.xy[streets.tail])] = streets.tail
        has_road = (vertex >= 0) & (self._number >= 0)
        if not has_road.any():
            return np.zeros(part.max(initial=0) + 1)
        cell = np.r_[: len(vertex), self.cells_under(points)][held > 0]
        road = grid.nearest_cells(has_road)[cell]
        land = ndimage.label((self._number >= 0).reshape(grid.shape), np.ones((3, 3)))[0].ravel()
        return sums_by(
            part[vertex[road]], held[held > 0] * (land[cell] == land[road]), part.max() + 1
        )

    def joined(
        self, streets: Streets, main: Array, joinable: Array, points: Array
    ) -> tuple[Streets, Access]:
        """Return the `main` streets, with a vertex where each point or depot joins them.

        On the way there, the other streets can be used like any other ground.
        """
        roads, depots = streets.take(main), self._depots
        ends = np.flatnonzero(np.bincount(np.r_[streets.tail[joinable], streets.head[joinable]]))
        fragments = streets.take(~main & np.isfinite(streets.there + streets.back)).compacted()
        entry, leg = self._walked(streets.xy[ends], fragments)
        entry = np.where(entry >= 0, ends[entry], -1)

        spots = np.vstack([depots, points])
        roads, node, minutes = self._straight(roads, joinable[main], spots, entry, leg)
        first = len(roads.xy)
        legs = Edges(first + np.arange(len(depots)), node[: len(depots)], minutes[: len(depots)])
        node, minutes = node[len(depots) :], minutes[len(depots) :]
        if len(depots):  # whoever is nearer to a depot than to any road goes straight there
            depot, walk = self._walked(depots, fragments, leg.max())
            metres, closest = cKDTree(depots).query(points)
            way, direct = self._either(points, depots[closest], metres, depot, walk)
            node = np.where(direct < minutes, first + np.where(way < 0, closest, way), node)
            entry = np.where(walk < leg, first + depot, entry)
            minutes, leg = np.minimum(direct, minutes), np.minimum(walk, leg)
        return roads, Access(np.r_[entry, node], np.r_[leg, minutes], legs.take(legs.head >= 0))

    def _walked(
        self, targets: Array, fragments: Streets, limit: float = np.inf
    ) -> tuple[Array, Array]:
        """Return each cell's nearest target over the ground, or -1, and the minutes to it."""
        count, owner = len(self._cells), np.full(len(self._number), -1)
        minutes, first = np.full(len(self._number), np.inf), count + len(fragments.xy)
        onto, from_targets = self._links(fragments.xy), self._links(targets)
        from_targets = from_targets.take(least_by(from_targets.head, from_targets.length))
        if len(from_targets.tail):
            along = Edges(fragments.tail + count, fragments.head + count, fragments.there)
            sources = first + np.arange(len(from_targets.tail))
            links = onto._replace(tail=onto.tail + count), from_targets._replace(tail=sources)
            size, (tail, head, length) = sources[-1] + 1, join_edges(along, *links)
            others = Edges(tail.astype(np.int32), head.astype(np.int32), length)
            tail, head, length = join_edges(self._steps, others)
            self._feedback.check()
            lengths = csr_matrix((length, (tail, head)), (size, size))
            reach, _, source = nearest(lengths, sources, limit, directed=False)
            owner[self._cells] = np.append(from_targets.tail, -1)[source[:count]]
            minutes[self._cells] = reach[:count]
            # Steps from cell to cell are a little longer than the line that they follow.
            cells = np.flatnonzero((owner >= 0) & ~self._barriers.near)
            away = self.grid.centres(cells) - self.grid.from_plane(targets).take(owner[cells], 0)
            line = np.sqrt(squared_norm(away * self.grid.cell_m)) * self._pace
            clear = minutes[cells] < EIGHT_WAYS * line + 1.5 * self.grid.affine[0] * self._pace
            minutes[cells[clear]] = np.minimum(line, minutes[cells])[clear]
        return owner, minutes

    def _links(self, xy: Array) -> Edges:
        """Return an edge from each point to the centre of the cell that it is in, if it can go."""
        grid, spots = self.grid, self.grid.from_plane(xy)
        under = grid.cell_at(spots)
        rows = np.flatnonzero(self._number[under] >= 0)
        blocked = self._barriers.near[under[rows]]
        blocked[blocked] = self._barriers.cross(
            spots[rows[blocked]], grid.centres(under[rows[blocked]])
        )
        rows = rows[~blocked]
        metres = np.sqrt(squared_norm((spots[rows] - grid.centres(under[rows])) * grid.cell_m))
        return Edges(rows, self._number[under[rows]], metres * self._pace)

    def _straight(
        self, roads: Streets, joinable: Array, spots: Array, entry: Array, leg: Array
    ) -> tuple[Streets, Array, Array]:
        """Return the roads split where points join them, their vertices or -1, and the minutes."""
        if not len(spots):
            return roads, np.zeros(0, int), np.zeros(0)
        found: Sequence[Array] = roads.nearest(spots, joinable)
        if not joinable.all():
            other = roads.nearest(spots, ~joinable)
            on_it = (other[2] < ON_ROAD_M) & (other[2] < found[2])
            found = tuple(np.where(on_it, *both) for both in zip(other, found, strict=True))
        segment, share, metres = found
        roads, foot = roads.split(segment, share)
        way, minutes = self._either(spots, roads.xy[foot], metres, entry, leg)
        return roads, np.where(np.isinf(minutes), -1, np.where(way < 0, foot, way)), minutes

    def _either(
        self, spots: Array, goals: Array, metres: Array, entry: Array, leg: Array
    ) -> tuple[Array, Array]:
        """Return the minutes straight to each goal or, if that is barred, by the cell's own way.

        First comes the cell's `entry` where its way is taken, and -1 elsewhere.
        """
        grid, under = self.grid, self.cells_under(spots)
        longest = (DETOUR * metres + DETOUR_CELLS * grid.affine[0]) * self._pace
        barred = (leg[under] > longest) & (self._number[under] >= 0) & (metres > ON_ROAD_M)
        barred |= self._barriers.cross(grid.from_plane(spots), grid.from_plane(goals)) & (
            metres > ON_ROAD_M
        )
        return np.where(barred, entry[under], -1), np.where(barred, leg[under], metres * self._pace)
