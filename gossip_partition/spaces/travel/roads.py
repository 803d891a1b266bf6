"""Roads as a surface: each client goes off-road to its nearest road, and by road from there.

No route leaves a road and joins another: not from a bridge to the road beneath, nor between two
dead ends.
"""

from __future__ import annotations

import math

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ...arrays import Array, sums_by
from ...demand.base import Demand
from ...errors import InputError
from ...feedback import Feedback
from ...geometry.territory import Territory
from ...inputs.ways import USED, read_ways
from ...model.data import Layer
from ...model.network import Edges, check_size, components, join_edges, matrix
from ...model.sizes import MAX_NODES
from ...naming import called
from ..needs import Needs
from .barriers import Barriers
from .cell_demand import cell_demand
from .grid import CellGrid
from .off_road import OffRoad
from .options import TravelOptions
from .streets import KMH, Streets, detours, read_streets, with_crossings_joined, with_joints
from .surface import Clients, Surface, worth_a_depot

CELLS = 200_000  # in the territory by default, or
CELLS_PER_REGION = 200  # where that is more
FEWEST_CELLS = 10_000  # in a district, however small a share of the territory it is
SPECK = 0.05  # of a region's cells
IN_PIECES = 0.02  # of the roads: with more outside the largest piece, crossings are looked for


class Roads:
    """The roads in and around a territory. A surface's nodes are points on them, then depots."""

    def __init__(
        self, layer: Layer, options: TravelOptions, territory: Territory, feedback: Feedback
    ) -> None:
        self.name, self.options, self._area = layer.name, options, territory.flat.area
        self.ways = ways = read_ways(layer, options, feedback)
        streets, self._metres = read_streets(ways, territory, feedback)
        if options.join_crossings:
            streets = with_crossings_joined(
                streets, ways.at_grade[streets.way], options.tolerance, feedback
            )
        self.streets = with_joints(streets, options.tolerance, layer.name)
        if not options.join_crossings and not ways.is_osm:
            self._review_crossings(feedback)
        self._log_ways(feedback)

    def tables(self) -> dict[str, Layer]:
        """Return `ways`: the length and mean speed of each class near the territory."""
        ways, rows = self.ways, np.flatnonzero(self._metres > 0)
        kinds = ways.kind[rows] if ways.mode != "plain" else np.full(len(rows), "")
        keys = list(zip(kinds, ways.status[rows], strict=True))
        number = {key: index for index, key in enumerate(dict.fromkeys(keys))}
        group, km = np.array([number[key] for key in keys]), self._metres[rows] / 1000
        used = ways.status[rows] == USED
        hours = np.where(
            np.isfinite(ways.minutes[rows]),
            ways.minutes[rows] / 60,
            km / np.where(used, ways.kmh[rows], np.nan),
        )
        oneway = km * (used & (ways.forwards != ways.backwards)[rows])
        km, hours, oneway = (sums_by(group, values, len(number)) for values in (km, hours, oneway))
        kind, status = (
            np.array([text or None for text in column], object)
            for column in zip(*number, strict=True)
        )
        columns = {"class": kind, "status": status, "lines": np.bincount(group), "km": km}
        table = Layer(
            "ways",
            columns | {"oneway_km": oneway, "kmh": np.where(status == USED, km / hours, np.nan)},
        )
        return {"ways": table.take(np.lexsort((-km, status != USED)))}

    def surface(
        self, territory: Territory, demand: Demand, needs: Needs, feedback: Feedback
    ) -> Surface:
        options, depots = self.options, needs.given
        grid = self._grid(territory, needs.count, feedback)
        streets = self.streets.take(self.streets.within(detours(territory))).compacted()
        streets = streets.divided(grid.affine[0], territory.frame, self.name)
        barriers = Barriers(options.barriers, grid, feedback)
        if options.barriers is not None:
            streets = _past_barriers(streets, grid, barriers, options.close_roads, feedback)
        in_cells, points = cell_demand(demand, grid, feedback)
        held = np.r_[in_cells, points.weight]
        feedback.progress(0.4)

        ground = OffRoad(
            grid, barriers, 1 / (KMH * options.offroad_speed), streets, depots, feedback
        )
        part, nearby = self._pieces(streets, ground, held, points.xy)

        def worth_for(needs: Needs) -> Array:
            return _with_depots(
                streets, part, nearby, worth_a_depot(nearby, demand.total, needs), needs
            )

        worth = worth_for(needs)
        main = worth[part[streets.tail]] & (part[streets.tail] == part[streets.head])
        if not main.all():
            feedback.info(
                f"'{self.name}': {np.mean(~main):.1%} of the roads lead nowhere or do not join the"
                " network. Demand near them goes on to it off-road."
            )
        joinable = main & self.ways.joinable[streets.way]
        streets, access = ground.joined(
            streets, main, joinable if joinable.any() else main, points.xy
        )
        size = len(streets.xy) + len(depots)
        check_size(size, f"The roads of '{self.name}'", "give a larger cell size")
        arcs = join_edges(streets.arcs(), access.depot_legs, access.depot_legs.reversed())
        directed = bool((streets.there != streets.back).any())
        outward = matrix(arcs.reversed() if options.direction == "to-depot" else arcs, size, True)

        xy, sites = np.vstack([streets.xy, depots]), np.zeros(size, bool)
        open_ = streets.take(self.ways.joinable[streets.way] | (not joinable.any()))
        sites[open_.tail] = sites[open_.head] = True
        land = grid.land[ground.cells_under(xy)]
        sites &= land > 0
        shore = np.flatnonzero(sites & (land < 1))
        sites[shore] = shapely.contains_xy(territory.flat, *xy[shore].T)
        given = np.arange(size - len(depots), size)

        def suits(other: Needs) -> bool:
            same_roads = np.array_equal(worth_for(other), worth)
            return same_roads and self._cell_size(territory, other.count) == grid.affine[0]

        clients = Clients(points, held, access.node, access.leg)
        return Surface(grid, clients, outward, sites, given, xy.__getitem__, suits, directed, SPECK)

    def _pieces(
        self, streets: Streets, ground: OffRoad, held: Array, points: Array
    ) -> tuple[Array, Array]:
        """Return each vertex's strongly connected piece, and each piece's demand."""
        part = components(matrix(streets.arcs(), len(streets.xy), True))
        inner = part[streets.tail] == part[streets.head]
        if len(inner) and not inner.any():
            raise InputError(
                f"No road of '{self.name}' has a way back, as all are one-way and form no loop:"
                f" check the one-way field, or set {called('mode')} to walk."
            )
        nearby = ground.demand_by_part(streets.take(inner), part, held, points)
        if not nearby.any():
            raise InputError(
                f"No demand in '{ground.grid.territory.name}' can reach a road of '{self.name}':"
                " check that the roads run through the territory, and check any barriers."
            )
        return part, nearby

    def _cell_size(self, territory: Territory, count: int) -> float:
        (west, south, east, north), area = territory.flat.bounds, territory.flat.area
        cells = max(CELLS * area / self._area, FEWEST_CELLS, CELLS_PER_REGION * count)
        size = math.sqrt(max(area / cells, (east - west) * (north - south) / MAX_NODES))
        return self.options.cell_size or float(f"{size:.2g}")

    def _grid(self, territory: Territory, count: int, feedback: Feedback) -> CellGrid:
        """Return square cells of the working plane, with a rim of two around the territory."""
        (west, south, east, north), size = territory.flat.bounds, self._cell_size(territory, count)
        if self.options.cell_size is None:
            feedback.info(f"Off-road travel and the regions' borders use cells of {size:g} m.")
        rows, columns = math.ceil((north - south) / size) + 4, math.ceil((east - west) / size) + 4
        check_size(
            rows * columns // 2,
            f"{called('cell_size', 'A cell size')} of {size:g} m",
            "give a larger one",
        )
        affine = (size, 0.0, west - 2 * size, 0.0, -size, north + 2 * size)
        return CellGrid(
            "off-road cells", territory.projection.crs, affine, (rows, columns), territory
        )

    def _review_crossings(self, feedback: Feedback) -> None:
        """Warn where the network is in pieces that cross each other, as hand-drawn lines do."""
        streets, size = self.streets, len(self.streets.xy)
        links = Edges(streets.tail, streets.head, np.ones(len(streets.tail)))
        part = components(matrix(links, size, False))[streets.tail]
        minor = part != np.bincount(part).argmax()
        if minor.mean() > IN_PIECES:
            one, other, _ = streets.crossings(minor, np.ones_like(minor), self.options.tolerance)
            if places := np.count_nonzero(
                (part[one] != part[other]) & (~minor[other] | (one < other))
            ):
                feedback.warn(
                    f"The lines of '{self.name}' form {len(np.unique(part)):,} separate networks,"
                    f" which meet at {places:,} places without sharing a vertex. If those are"
                    f" junctions and not bridges, set {called('join_crossings')}."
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


def _with_depots(streets: Streets, part: Array, nearby: Array, worth: Array, needs: Needs) -> Array:
    """Return those of the pieces `worth` a depot that have one, or can have: the fullest first."""
    depots, has_one = needs.given, np.zeros(len(worth), bool)
    if len(depots) and worth.sum() > 1:
        vertices = np.flatnonzero(worth[part])
        has_one[part[vertices[cKDTree(streets.xy[vertices]).query(depots)[1]]]] = True
    wanting = np.flatnonzero(worth & ~has_one)
    has_one[wanting[np.argsort(-nearby[wanting])][: max(needs.count - len(depots), 0)]] = True
    return has_one if has_one.any() and worth.sum() > 1 else worth


def _past_barriers(
    streets: Streets, grid: CellGrid, barriers: Barriers, close: bool, feedback: Feedback
) -> Streets:
    spots = grid.from_plane(streets.xy)
    crossing = barriers.cross(spots[streets.tail], spots[streets.head])
    if not close:
        feedback.info(f"Roads cross the barriers at {crossing.sum():,} places, taken for bridges.")
        return streets
    feedback.info(f"The barriers close the roads at {crossing.sum():,} places.")
    return streets.take(~crossing & ~barriers.hold(spots)[streets.tail])
