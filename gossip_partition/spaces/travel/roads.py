"""Roads as a surface: each client goes off-road to its nearest road, and by road from there.

No route leaves a road and joins another: not from a bridge to the road beneath, nor between two
dead ends.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from ...arrays import Array, sums_by
from ...demand.base import Demand
from ...demand.vector import list_point_places
from ...errors import InputError
from ...feedback import Feedback
from ...geometry.territory import Territory
from ...inputs.ways import USED, read_ways
from ...model.data import Layer
from ...model.network import Edges, check_size, components, join_edges, matrix
from ...model.sizes import MAX_NODES
from ...naming import name_option
from ..needs import Needs
from .barriers import Barriers
from .cell_demand import cell_demand
from .grid import CellGrid
from .junctions import close_gates, find_gate_vertices, join_close_vertices, join_crossings
from .off_road import Access, OffRoad
from .options import TravelOptions
from .remoteness import review_remoteness
from .streets import ONE_KMH, Streets, read_streets, route_box
from .surface import Surface, SurfaceClients, allot_new_depots, deserve_depots

# The default number of off-road cells is the largest of these. More draw finer borders, slower.
CELLS = 200_000  # in the whole territory
CELLS_PER_REGION = 200
FEWEST_CELLS = 10_000  # in a district, however small a share of the territory it is
SPECK = 0.05  # of a region's cells: a smaller detached piece is not drawn
IN_PIECES = 0.02  # of the roads: with more outside the largest piece, crossings are looked for


class _Components(NamedTuple):
    """The strongly connected components of the streets."""

    of_vertex: Array  # (vertices,)
    demand: Array  # (components,) that is nearest to each


class Roads:
    """The roads in and around a territory. A surface's nodes are points on them, then depots."""

    def __init__(
        self, layer: Layer, options: TravelOptions, territory: Territory, feedback: Feedback
    ) -> None:
        self.name, self.options = layer.name, options
        self._whole_area = territory.flat.area
        self.ways = read_ways(layer, options, feedback)
        streets, self._way_metres = read_streets(self.ways, territory, feedback)
        if options.join_crossings:
            at_grade = self.ways.at_grade[streets.way]
            streets = join_crossings(streets, at_grade, options.tolerance, feedback)
        gates = find_gate_vertices(streets, self.ways, territory, feedback)
        streets = join_close_vertices(streets, self.ways, gates, options.tolerance)
        self.streets = close_gates(streets, gates)
        if not options.join_crossings and not self.ways.is_osm:
            self._review_crossings(feedback)
        self._log_ways(feedback)

    def tables(self) -> dict[str, Layer]:
        """Return `ways`: the length and mean speed of each class near the territory."""
        ways = self.ways
        rows = np.flatnonzero(self._way_metres > 0)
        km = self._way_metres[rows] / 1000
        is_used = ways.status[rows] == USED
        is_oneway = is_used & (ways.forwards != ways.backwards)[rows]
        hours_by_speed = km / np.where(is_used, ways.kmh[rows], np.nan)
        hours = np.where(np.isfinite(ways.minutes[rows]), ways.minutes[rows] / 60, hours_by_speed)

        # The table has a row for each pair of class and status.
        kinds = ways.kind[rows] if ways.mode != "plain" else np.full(len(rows), "")
        keys = list(zip(kinds, ways.status[rows], strict=True))
        groups = {key: index for index, key in enumerate(dict.fromkeys(keys))}
        group = np.array([groups[key] for key in keys])
        group_status = np.array([status or None for _, status in groups], object)
        group_km = sums_by(group, km, len(groups))
        group_hours = sums_by(group, hours, len(groups))
        columns = {
            "class": np.array([kind or None for kind, _ in groups], object),
            "status": group_status,
            "lines": np.bincount(group),
            "km": group_km,
            "oneway_km": sums_by(group, np.where(is_oneway, km, 0), len(groups)),
            "kmh": np.where(group_status == USED, group_km / group_hours, np.nan),
        }
        used_then_longest = np.lexsort((-group_km, group_status != USED))
        return {"ways": Layer("ways", columns).take(used_then_longest)}

    def surface(
        self, territory: Territory, demand: Demand, needs: Needs, feedback: Feedback
    ) -> Surface:
        depots = needs.given
        grid = self._make_grid(territory, needs.count, feedback)
        cell_size = grid.affine[0]
        streets = self.streets.take(self.streets.reach_into(route_box(territory))).compacted()
        streets = streets.densified(cell_size, territory.frame, self.name)
        barriers = Barriers(self.options.barriers, grid, feedback)
        if self.options.barriers is not None:
            streets = self._apply_barriers(streets, grid, barriers, feedback)
        in_cells, points = cell_demand(demand, grid, feedback)
        client_demand = np.r_[in_cells, points.weight]
        feedback.progress(0.4)

        pace = 1 / (ONE_KMH * self.options.offroad_speed)
        off_road = OffRoad(grid, barriers, pace, streets, depots, feedback)
        road_components = self._find_components(streets, off_road, client_demand, points.xy)
        has_depot = _choose_components(streets, road_components, demand.total, needs)
        is_main = self._find_main_segments(streets, road_components.of_vertex, has_depot, feedback)
        is_joinable = is_main & self.ways.joinable[streets.way]
        # Where there are only motorways, bridges and tunnels, those can be joined after all.
        join_anywhere = not is_joinable.any()
        if join_anywhere:
            is_joinable = is_main
        streets, access = off_road.connect_clients(streets, is_main, is_joinable, points.xy)
        review_remoteness(client_demand, access.road_leg, pace, territory, self.name, feedback)
        minutes = self._build_graph(streets, access, len(depots))
        xy = np.vstack([streets.xy, depots])
        may_have_sites = streets if join_anywhere else streets.take(self.ways.joinable[streets.way])

        def suits(other: Needs) -> bool:
            other_has_depot = _choose_components(streets, road_components, demand.total, other)
            same_roads = np.array_equal(other_has_depot, has_depot)
            return same_roads and self._choose_cell_size(territory, other.count) == cell_size

        return Surface(
            grid=grid,
            clients=SurfaceClients(
                points, client_demand, access.node, access.leg, list_point_places(demand)
            ),
            minutes=minutes,
            sites=_find_sites(may_have_sites, xy, grid),
            given=np.arange(len(streets.xy), len(xy)),
            place=lambda nodes: xy[nodes],
            suits=suits,
            directed=bool((streets.forward_minutes != streets.backward_minutes).any()),
            speck_share=SPECK,
        )

    def _apply_barriers(
        self, streets: Streets, grid: CellGrid, barriers: Barriers, feedback: Feedback
    ) -> Streets:
        """Return the streets that stay open: all of them, unless barriers close roads."""
        position = grid.from_plane(streets.xy)
        crosses = barriers.block_lines(position[streets.tail], position[streets.head])
        count = crosses.sum()
        if not self.options.close_roads:
            feedback.info(f"Roads cross the barriers at {count:,} places, taken for bridges.")
            return streets
        feedback.info(f"The barriers close the roads at {count:,} places.")
        return streets.take(~crosses & ~barriers.contain(position)[streets.tail])

    def _find_main_segments(
        self, streets: Streets, component: Array, has_depot: Array, feedback: Feedback
    ) -> Array:
        """Tell which segments lie within a component that has a depot, and log the others."""
        tail_component = component[streets.tail]
        is_main = has_depot[tail_component] & (tail_component == component[streets.head])
        if not is_main.all():
            feedback.info(
                f"'{self.name}': {np.mean(~is_main):.1%} of the roads lead nowhere or do not join"
                " the network. Demand near them goes on to it off-road."
            )
        return is_main

    def _build_graph(self, streets: Streets, access: Access, depot_count: int) -> csr_matrix:
        """Return the minutes between the streets' vertices and the depots, from depots outwards."""
        size = len(streets.xy) + depot_count
        check_size(size, f"The roads of '{self.name}'", "give a larger cell size")
        arcs = join_edges(streets.arcs, access.depot_legs, access.depot_legs.reversed())
        if self.options.direction == "to-depot":
            arcs = arcs.reversed()
        return matrix(arcs, size, directed=True)

    def _find_components(
        self, streets: Streets, off_road: OffRoad, client_demand: Array, points: Array
    ) -> _Components:
        component = components(matrix(streets.arcs, len(streets.xy), directed=True))
        is_inner = component[streets.tail] == component[streets.head]
        if len(is_inner) and not is_inner.any():
            raise InputError(
                f"No road of '{self.name}' has a way back, as all are one-way and form no loop:"
                f" check the one-way field, or set {name_option('mode')} to walk."
            )
        demand = off_road.sum_demand_by_component(
            streets.take(is_inner), component, client_demand, points
        )
        if not demand.any():
            raise InputError(
                f"No demand in '{off_road.grid.territory.name}' can reach a road of '{self.name}':"
                " check that the roads run through the territory, and check any barriers."
            )
        return _Components(component, demand)

    def _choose_cell_size(self, territory: Territory, count: int) -> float:
        """Return the side of the off-road cells in metres: the user's, or one of two digits."""
        area = territory.flat.area
        cells = max(CELLS * area / self._whole_area, FEWEST_CELLS, CELLS_PER_REGION * count)
        west, south, east, north = territory.flat.bounds
        least_cell_area = (east - west) * (north - south) / MAX_NODES
        size = math.sqrt(max(area / cells, least_cell_area))
        return self.options.cell_size or float(f"{size:.2g}")

    def _make_grid(self, territory: Territory, count: int, feedback: Feedback) -> CellGrid:
        """Return square cells of the working plane, with a rim of two around the territory."""
        size = self._choose_cell_size(territory, count)
        if self.options.cell_size is None:
            feedback.info(f"Off-road travel and the regions' borders use cells of {size:g} m.")
        west, south, east, north = territory.flat.bounds
        rows = math.ceil((north - south) / size) + 4
        columns = math.ceil((east - west) / size) + 4
        check_size(
            rows * columns // 2,
            f"{name_option('cell_size', 'A cell size')} of {size:g} m",
            "give a larger one",
        )
        affine = (size, 0.0, west - 2 * size, 0.0, -size, north + 2 * size)
        return CellGrid(
            "off-road cells", territory.projection.crs, affine, (rows, columns), territory
        )

    def _review_crossings(self, feedback: Feedback) -> None:
        """Warn where the network is in pieces that cross each other, as hand-drawn lines do."""
        streets = self.streets
        links = Edges(streets.tail, streets.head, np.ones(len(streets.tail)))
        component = components(matrix(links, len(streets.xy), directed=False))[streets.tail]
        is_minor = component != np.bincount(component).argmax()
        if is_minor.mean() <= IN_PIECES:
            return
        everywhere = np.ones_like(is_minor)
        first, second, _ = streets.find_crossings(is_minor, everywhere, self.options.tolerance)
        is_repeat = is_minor[second] & (first >= second)  # two minor ones are found in both orders
        places = np.count_nonzero((component[first] != component[second]) & ~is_repeat)
        if places:
            feedback.warn(
                f"The lines of '{self.name}' form {len(np.unique(component)):,} separate networks,"
                f" which meet at {places:,} places without sharing a vertex. If those are"
                f" junctions and not bridges, set {name_option('join_crossings')}."
            )

    def _log_ways(self, feedback: Feedback) -> None:
        table = self.tables()["ways"].columns
        rows = list(zip(table["class"], table["status"], table["km"], table["kmh"], strict=True))
        used = [
            f"{kind or 'lines'} {km:,.1f} km at {kmh:.3g} km/h"
            for kind, status, km, kmh in rows
            if status == USED
        ]
        unused = [
            f"{kind or 'lines'} {km:,.1f} km ({status})"
            for kind, status, km, _ in rows
            if status != USED
        ]
        feedback.info(
            f"Ways used: {', '.join(used)}; {table['oneway_km'].sum():,.1f} km are one-way."
        )
        if unused:
            feedback.info(f"Ways left out: {', '.join(unused)}.")


def _choose_components(
    streets: Streets, road_components: _Components, total_demand: float, needs: Needs
) -> Array:
    """Tell which of the components that deserve a depot have a given one, or will get a new one."""
    component, demand = road_components
    deserves_depot = deserve_depots(demand, total_demand, needs)
    if deserves_depot.sum() <= 1:
        return deserves_depot
    depots = needs.given
    has_depot = np.zeros(len(demand), bool)
    if len(depots):
        vertices = np.flatnonzero(deserves_depot[component])
        _, nearest_vertex = cKDTree(streets.xy[vertices]).query(depots)
        has_depot[component[vertices[nearest_vertex]]] = True
    has_depot = allot_new_depots(has_depot, deserves_depot, demand, needs.count - len(depots))
    return has_depot if has_depot.any() else deserves_depot


def _find_sites(streets: Streets, xy: Array, grid: CellGrid) -> Array:
    """Tell which of the nodes at `xy` are on these streets and inside the territory."""
    is_site = np.zeros(len(xy), bool)
    is_site[streets.tail] = is_site[streets.head] = True
    land = grid.land[grid.cell_under(xy)]
    is_site &= land > 0
    shore = np.flatnonzero(is_site & (land < 1))
    is_site[shore] = shapely.contains_xy(grid.territory.flat, *xy[shore].T)
    return is_site
