"""How cells, demand points and depots get to the roads."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ...arrays import Array, least_by, squared_norm, sums_by
from ...feedback import Feedback
from ...model.network import Edges, join_edges, keep_shortest_edges, symmetric
from ...model.wavefront import spread_from
from .barriers import Barriers
from .grid import CellGrid
from .streets import Snaps, Streets

ON_ROAD_M = 1.0  # a point this near to a motorway, bridge or tunnel is on it
# A straight line to the road is taken unless the way over the cells is longer than so many times
# it, and so many cells more: then there is water between.
DETOUR = 1.15
DETOUR_CELLS = 3
EIGHT_WAYS = 1.083  # the most that steps in eight directions lengthen a straight line
END_CELLS = 1.5  # about the most that going by the centres of the first and last cells adds


class Access(NamedTuple):
    """Where clients join the graph, whose nodes are the streets' points and then the depots."""

    node: Array  # for each client, or -1
    leg: Array  # its minutes to there
    road_leg: Array  # its minutes to the roads, even if a depot is nearer
    depot_legs: Edges


class Walks(NamedTuple):
    """Walks off the road, one for each of some cells or points."""

    target: Array  # where it ends, or -1
    minutes: Array


class OffRoad:
    """The cells that can be walked: the territory's own, and those just beyond it with a road.

    `pace` is in minutes per metre. Depots and other points are (n, 2) in the plane.
    """

    def __init__(
        self,
        grid: CellGrid,
        barriers: Barriers,
        pace: float,
        streets: Streets,
        depots: Array,
        feedback: Feedback,
    ) -> None:
        self.grid = grid
        self._barriers = barriers
        self._pace = pace
        self._depots = depots
        self._feedback = feedback
        self._cell_size = grid.affine[0]  # metres
        road_cells = grid.cell_under(np.vstack([streets.xy, depots]))
        is_walkable = grid.land > 0
        is_beside_land = ndimage.maximum_filter(is_walkable.reshape(grid.shape), 3).ravel()
        is_walkable[road_cells] = is_beside_land[road_cells]
        cells = np.flatnonzero(is_walkable)
        cells = cells[~barriers.contain(grid.centres(cells))]
        self._cells = cells  # the walkable ones, which are the nodes of `_steps`
        self._node = np.full(len(is_walkable), -1)  # of each cell of the grid
        self._node[cells] = np.arange(len(cells))
        steps = grid.join_neighbours(cells, feedback)
        steps = steps.take(~barriers.block_steps(cells[steps.tail], cells[steps.head]))
        self._steps = steps._replace(length=steps.length * pace)

    def sum_demand_by_component(
        self, streets: Streets, component: Array, client_demand: Array, points: Array
    ) -> Array:
        """Return the demand that is nearest to each component of the streets, on the same land.

        `component` is that of each vertex. The clients are the grid's cells, and then `points`.
        """
        grid = self.grid
        is_walkable = self._node >= 0
        vertex_in_cell = np.full(len(is_walkable), -1)
        vertex_in_cell[grid.cell_under(streets.xy[streets.tail])] = streets.tail
        has_road = (vertex_in_cell >= 0) & is_walkable
        if not has_road.any():
            return np.zeros(component.max(initial=0) + 1)
        has_demand = client_demand > 0
        cell = np.r_[np.arange(len(is_walkable)), grid.cell_under(points)][has_demand]
        road_cell = grid.find_nearest_cells(has_road)[cell]
        land_mass = ndimage.label(is_walkable.reshape(grid.shape), np.ones((3, 3)))[0].ravel()
        demand = np.where(land_mass[cell] == land_mass[road_cell], client_demand[has_demand], 0)
        return sums_by(component[vertex_in_cell[road_cell]], demand, component.max() + 1)

    def connect_clients(
        self, streets: Streets, is_main: Array, is_joinable: Array, points: Array
    ) -> tuple[Streets, Access]:
        """Return the main streets, with a vertex where each point or depot joins them.

        On the way there, the other streets can be used like any other ground.
        """
        is_two_way = np.isfinite(streets.forward_minutes + streets.backward_minutes)
        fragments = streets.take(~is_main & is_two_way).compacted()
        entries = np.flatnonzero(
            np.bincount(np.r_[streets.tail[is_joinable], streets.head[is_joinable]])
        )
        entry, minutes = self._walk_cells(streets.xy[entries], fragments)
        from_cells = Walks(np.where(entry >= 0, entries[entry], -1), minutes)

        depot_count = len(self._depots)
        roads, (vertex, minutes) = self._connect_points(
            streets.take(is_main),
            is_joinable[is_main],
            np.vstack([self._depots, points]),
            from_cells,
        )
        depot_nodes = len(roads.xy) + np.arange(depot_count)
        depot_legs = Edges(depot_nodes, vertex[:depot_count], minutes[:depot_count])
        from_points = Walks(vertex[depot_count:], minutes[depot_count:])
        road_leg = np.r_[from_cells.minutes, from_points.minutes]

        if depot_count:  # whoever is nearer to a depot than to any road goes straight there
            cells_to_depots = self._walk_cells(self._depots, fragments, from_cells.minutes.max())
            metres, nearest_depot = cKDTree(self._depots).query(points)
            points_to_depots = self._walk_points(
                points, self._depots, nearest_depot, metres, cells_to_depots
            )
            from_points = _choose_quicker(from_points, points_to_depots, depot_nodes)
            from_cells = _choose_quicker(from_cells, cells_to_depots, depot_nodes)
        return roads, Access(
            node=np.r_[from_cells.target, from_points.target],
            leg=np.r_[from_cells.minutes, from_points.minutes],
            road_leg=road_leg,
            depot_legs=depot_legs.take(depot_legs.head >= 0),
        )

    def _walk_cells(self, targets: Array, fragments: Streets, limit: float = np.inf) -> Walks:
        """Return each cell's walk to the nearest of `targets`, over the ground and `fragments`."""
        walks = Walks(np.full(len(self._node), -1), np.full(len(self._node), np.inf))
        fragment_links = self._link_to_cells(fragments.xy)
        target_links = self._link_to_cells(targets)
        # Of the targets in one cell, only the nearest to its centre counts.
        target_links = target_links.take(least_by(target_links.head, target_links.length))
        if not len(target_links.tail):
            return walks

        # The nodes are the walkable cells, then the fragments' vertices, and then the targets.
        cell_count = len(self._cells)
        sources = cell_count + len(fragments.xy) + np.arange(len(target_links.tail))
        size = sources[-1] + 1
        links = join_edges(
            Edges(
                fragments.tail + cell_count, fragments.head + cell_count, fragments.forward_minutes
            ),
            fragment_links._replace(tail=fragment_links.tail + cell_count),
            target_links._replace(tail=sources),
        )
        lengths = symmetric(join_edges(self._steps, keep_shortest_edges(links, size)), size)
        minutes, source = spread_from(lengths, sources, limit, self._feedback)
        walks.target[self._cells] = np.append(target_links.tail, -1)[source[:cell_count]]
        walks.minutes[self._cells] = minutes[:cell_count]
        self._straighten_walks(walks, targets)
        return walks

    def _straighten_walks(self, walks: Walks, targets: Array) -> None:
        """Shorten, in place, the cells' walks that only zigzag along a straight line."""
        grid = self.grid
        cells = np.flatnonzero((walks.target >= 0) & ~self._barriers.is_near)
        offset = grid.centres(cells) - grid.from_plane(targets).take(walks.target[cells], 0)
        straight = np.sqrt(squared_norm(offset * grid.cell_m)) * self._pace
        longest_zigzag = EIGHT_WAYS * straight + END_CELLS * self._cell_size * self._pace
        is_clear = walks.minutes[cells] < longest_zigzag
        walks.minutes[cells[is_clear]] = np.minimum(straight, walks.minutes[cells])[is_clear]

    def _link_to_cells(self, xy: Array) -> Edges:
        """Return an edge from each point to the node of the cell that it is in, if it can go."""
        grid = self.grid
        position = grid.from_plane(xy)
        cell = grid.cell_at(position)
        is_linked = self._node[cell] >= 0
        near = np.flatnonzero(is_linked & self._barriers.is_near[cell])
        is_linked[near] = ~self._barriers.block_lines(position[near], grid.centres(cell[near]))
        point = np.flatnonzero(is_linked)
        metres = np.sqrt(squared_norm((position[point] - grid.centres(cell[point])) * grid.cell_m))
        return Edges(point, self._node[cell[point]], metres * self._pace)

    def _connect_points(
        self, roads: Streets, is_joinable: Array, points: Array, from_cells: Walks
    ) -> tuple[Streets, Walks]:
        """Return the roads split where points join them, and each point's walk to its vertex."""
        if not len(points):
            return roads, Walks(np.zeros(0, int), np.zeros(0))
        snaps = roads.snap_to_nearest(points, is_joinable)
        if not is_joinable.all():
            restricted = roads.snap_to_nearest(points, ~is_joinable)
            is_on_restricted = (restricted.metres < ON_ROAD_M) & (restricted.metres < snaps.metres)
            snaps = Snaps(
                segment=np.where(is_on_restricted, restricted.segment, snaps.segment),
                share=np.where(is_on_restricted, restricted.share, snaps.share),
                metres=np.where(is_on_restricted, restricted.metres, snaps.metres),
            )
        roads, vertex = roads.split(snaps.segment, snaps.share)
        return roads, self._walk_points(points, roads.xy, vertex, snaps.metres, from_cells)

    def _walk_points(
        self, points: Array, targets: Array, nearest_target: Array, metres: Array, from_cells: Walks
    ) -> Walks:
        """Return each point's walk straight to its nearest target, `metres` away.

        Where water or a barrier lies between, it takes the walk of its cell instead.
        """
        grid = self.grid
        cell = grid.cell_under(points)
        longest = (DETOUR * metres + DETOUR_CELLS * self._cell_size) * self._pace
        crosses_water = (from_cells.minutes[cell] > longest) & (self._node[cell] >= 0)
        crosses_barrier = self._barriers.block_lines(
            grid.from_plane(points), grid.from_plane(targets[nearest_target])
        )
        is_barred = (crosses_water | crosses_barrier) & (metres > ON_ROAD_M)
        return Walks(
            target=np.where(is_barred, from_cells.target[cell], nearest_target),
            minutes=np.where(is_barred, from_cells.minutes[cell], metres * self._pace),
        )


def _choose_quicker(to_roads: Walks, to_depots: Walks, depot_nodes: Array) -> Walks:
    """Return the quicker of each two walks, with a node of the graph as its target."""
    is_depot_quicker = to_depots.minutes < to_roads.minutes
    return Walks(
        target=np.where(is_depot_quicker, depot_nodes[to_depots.target], to_roads.target),
        minutes=np.minimum(to_depots.minutes, to_roads.minutes),
    )
