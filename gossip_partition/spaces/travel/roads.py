"""Roads as a surface: each cell goes off-road to its nearest road, and by road from there.

A cell has that one edge, so no route leaves a road and joins another: not from a bridge to the
road beneath, nor between two dead ends.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from ...arrays import Array, least_by, sums_by
from ...demand.base import Demand
from ...errors import InputError
from ...feedback import Feedback
from ...geometry.territory import Territory
from ...inputs.depots import Depots
from ...model.data import Layer
from ...model.network import Edges, check_size, components, joined, nearest, symmetric
from ...model.sizes import MAX_NODES
from ...naming import called
from .barriers import Barriers
from .cell_demand import cell_demand
from .grid import CellGrid
from .streets import KMH, Streets, road_speeds, streets
from .surface import Surface, worth_a_depot

CELLS = 200_000  # in the territory by default, or
CELLS_PER_REGION = 200  # where that is more
DEPOT_CHOICES = 32  # an existing depot joins the nearest road that it can, of so many points


@dataclass(frozen=True)
class Roads:
    """A road layer, and how to travel on and off it. Speeds are km/h and lengths metres."""

    layer: Layer
    speed_field: str | None
    speed: float
    offroad_speed: float
    tolerance: float
    cell_size: float | None
    barriers: Layer | None
    close_roads: bool


def road_surface(
    roads: Roads,
    territory: Territory,
    demand: Demand,
    existing: Depots,
    count: int,
    balance: bool,
    feedback: Feedback,
) -> Surface:
    """Return the surface. Its nodes are points on roads, then cells, then existing depots."""
    grid = _grid(territory, roads.cell_size, count, feedback)
    speed = road_speeds(roads.layer, roads.speed_field, roads.speed, feedback)
    network = streets(roads.layer, speed, territory, roads.tolerance, grid.affine[0], feedback)
    barriers = Barriers(roads.barriers, grid, feedback)
    if roads.barriers is not None:
        network = _past_barriers(network, grid, barriers, roads.close_roads, feedback)
    in_cells = cell_demand(demand, grid, feedback)
    feedback.progress(0.4)

    pace = 1 / (KMH * roads.offroad_speed)
    cells, off_road = _off_road(network, grid, barriers, existing.xy, pace, feedback)
    on_road, size = len(network.xy), len(network.xy) + len(cells) + len(existing)
    check_size(size, f"The roads of '{roads.layer.name}'", "give a larger cell size")
    fixed = np.arange(size - len(existing), size)
    weight = np.r_[np.zeros(on_road), in_cells[cells], np.zeros(len(existing))]
    part = components(symmetric(network.edges, on_road))
    # On the way to the network, fragments of road can be used like any other ground.
    ground = symmetric(joined(network.edges, off_road), size)

    owner = nearest(ground, np.arange(on_road)).owner
    nearby = sums_by(part[owner[owner >= 0]], weight[owner >= 0], part.max() + 1)
    if not nearby.any():
        raise InputError(
            f"No demand in '{territory.name}' can reach a road of '{roads.layer.name}': check that"
            " the roads run through the territory, and check any barriers."
        )
    main = worth_a_depot(nearby, demand.total, count, balance)
    # An existing depot that can reach none of those keeps its own roads, as on an island.
    stranded = nearest(ground, np.flatnonzero(main[part])).owner[fixed] < 0
    main[part[owner[fixed[stranded & (owner[fixed] >= 0)]]]] = True
    feedback.check()
    if not main.all():
        feedback.info(
            f"'{roads.layer.name}': {np.count_nonzero(~main):,} fragments, with"
            f" {np.mean(~main[part]):.1%} of the roads' points, do not join the network. Demand"
            " near them goes on to it off-road."
        )

    entries = np.flatnonzero(main[part])
    xy = np.vstack([network.xy, grid.placement.in_plane(grid.centres(cells)), existing.xy])
    legs = joined(
        _first_legs(ground, np.r_[entries, fixed], np.arange(on_road, on_road + len(cells))),
        _depot_legs(ground, entries, fixed, xy, grid, barriers, pace),
    )
    minutes = symmetric(joined(network.edges.take(main[part[network.edges.tail]]), legs), size)
    sites = np.zeros(size, bool)
    sites[entries] = shapely.contains_xy(territory.flat, *xy[entries].T)
    node = np.full(len(in_cells), -1, np.int32)
    node[cells] = on_road + np.arange(len(cells))
    return Surface(grid, in_cells, node, minutes, sites, fixed, xy.__getitem__)


def _grid(territory: Territory, size: float | None, count: int, feedback: Feedback) -> CellGrid:
    """Return square cells of the working plane, with a rim of two around the territory."""
    west, south, east, north = territory.flat.bounds
    if size is None:
        size = math.sqrt(territory.flat.area / max(CELLS, CELLS_PER_REGION * count))
        size = float(f"{max(size, math.sqrt((east - west) * (north - south) / MAX_NODES)):.2g}")
        feedback.info(f"Off-road travel and the regions' borders use cells of {size:g} m.")
    rows, columns = math.ceil((north - south) / size) + 4, math.ceil((east - west) / size) + 4
    check_size(
        rows * columns // 2,
        f"{called('cell_size', 'A cell size')} of {size:g} m",
        "give a larger one",
    )
    affine = (size, 0.0, west - 2 * size, 0.0, -size, north + 2 * size)
    return CellGrid("off-road cells", territory.projection.crs, affine, (rows, columns), territory)


def _past_barriers(
    network: Streets, grid: CellGrid, barriers: Barriers, close: bool, feedback: Feedback
) -> Streets:
    spots, edges = grid.from_plane(network.xy), network.edges
    crossing = barriers.cross(spots[edges.tail], spots[edges.head])
    if not close:
        feedback.info(f"Roads cross the barriers at {crossing.sum():,} places, taken for bridges.")
        return network
    feedback.info(f"The barriers close the roads at {crossing.sum():,} places.")
    return Streets(network.xy, edges.take(~crossing & ~barriers.hold(spots)[edges.tail]))


def _off_road(
    network: Streets,
    grid: CellGrid,
    barriers: Barriers,
    depots: Array,
    pace: float,
    feedback: Feedback,
) -> tuple[Array, Edges]:
    """Return the cells that can be walked, and the minutes among them and to roads and depots.

    They are the territory's own, and those just beyond it that hold a road.
    """
    spots = grid.from_plane(np.vstack([network.xy, depots]))
    under = grid.cell_at(spots)
    beside = ndimage.maximum_filter(grid.land.reshape(grid.shape) > 0, 3).ravel()
    walkable = grid.land > 0
    walkable[under] = beside[under]
    cells = np.flatnonzero(walkable)
    cells = cells[~barriers.hold(grid.centres(cells))]
    steps = grid.steps(cells, feedback)
    steps = steps.take(~barriers.cut(cells[steps.tail], cells[steps.head]))

    first = len(network.xy)  # the node of the first cell
    spot = np.flatnonzero(np.isin(under, cells))
    blocked = barriers.near[under[spot]]
    blocked[blocked] = barriers.cross(spots[spot[blocked]], grid.centres(under[spot[blocked]]))
    spot = spot[~blocked]
    metres = np.linalg.norm((spots[spot] - grid.centres(under[spot])) * grid.cell_m, axis=1)
    node = np.where(spot < first, spot, spot + len(cells))
    return cells, joined(
        Edges(steps.tail + first, steps.head + first, steps.length * pace),
        Edges(node, first + np.searchsorted(cells, under[spot]), metres * pace),
    )


def _first_legs(ground: csr_matrix, entries: Array, nodes: Array) -> Edges:
    """Return an edge from each of `nodes` to the nearest of `entries` that it can reach."""
    reach, _, owner = nearest(ground, entries)
    nodes = nodes[owner[nodes] >= 0]
    return Edges(nodes, entries[owner[nodes]], reach[nodes])


def _depot_legs(
    ground: csr_matrix,
    entries: Array,
    depots: Array,
    xy: Array,
    grid: CellGrid,
    barriers: Barriers,
    pace: float,
) -> Edges:
    """Return each existing depot's edge to the roads.

    It is straight where a road is close, or the depot is off the cells; otherwise over the cells.
    """
    if not len(depots):
        return Edges(depots, depots, np.zeros(0))
    walked = _first_legs(ground, entries, depots)
    choices = np.arange(min(DEPOT_CHOICES, len(entries))) + 1
    metres, entry = cKDTree(xy[entries]).query(xy[depots], choices)
    straight = Edges(depots.repeat(len(choices)), entries[entry.ravel()], metres.ravel() * pace)
    off_cells = np.diff(ground.indptr)[straight.tail] == 0
    clear = ~barriers.cross(grid.from_plane(xy[straight.tail]), grid.from_plane(xy[straight.head]))
    legs = joined(
        walked, straight.take(clear & (off_cells | (metres.ravel() < 2 * grid.affine[0])))
    )
    return legs.take(least_by(legs.tail, legs.length))
