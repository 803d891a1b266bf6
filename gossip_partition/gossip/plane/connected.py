"""Gossip on the real coast, where no region may have two pieces on one land mass."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from ...arrays import Array, least_by, squared_norm, sums_by
from ...feedback import Feedback
from ...geometry.enclosure import inner_points
from ...geometry.mosaic import NOBODY, adopt_orphans, dissolve_faces, winding
from ...model.cloud import Cloud
from ...model.history import Stage
from ...model.limits import BALANCE_TOLERANCE
from ..schedule import distinct_pairs, select_adjacent
from ..settle import Review
from .coast import polygons_of, regions_at, table_of
from .connected_exchange import LandMasses, exchange_pieces
from .edge_partition import EdgePartition
from .edge_table import LEFT, RIGHT, EdgeTable, Lines
from .field import DEMAND
from .flows import Flows
from .power_diagram import diagram
from .run import PlaneRun
from .views import GridView, PointView, View

SMALL_ISLAND = 0.2  # of a mean region's demand: a land mass with less goes whole to one region
TOLERANCE = 0.01  # of a region's radius: looser than in the frame, as pieces change hands whole
CLOSING_IN = 0.9  # gossip goes on while each sweep leaves at most this share of a limit's miss
FLOW_DAMPING = 0.05  # of the flows that are planned across borders with little demand on them

# Sliding a border until the flow that is planned for it has crossed.
SLIDES = 5  # tries of its place, each of which costs an exchange
FLOW_PRECISION = 0.05  # of that flow: a try that comes so near is the last
# Of a mean load: a border is taken to sweep at least so much from one depot to the other, so that
# one in empty ground does not leap.
LEAST_SWEPT = 0.02

# The priority of a piece is its share of the demand, and more if it is one of these.
FIXED_DEPOT_PRIORITY = 1  # it holds its region's fixed depot
MAIN_PIECE_PRIORITY = 2  # it is the first of its region


class FlowPlan(NamedTuple):
    """How demand should pass between regions in the next sweep, so that they keep their bounds."""

    gains: dict[tuple[int, int], float]  # of a pair's first, lower-numbered region from its second
    active: Array  # (N,) which regions are near a bound, or past it
    miss: float  # the most that a load is past its bound, as a share of its target


class ConnectedPartition(EdgePartition):
    """A partition of the territory itself. `grid` weighs pieces; `view` finds the centres."""

    stage = Stage.CONNECTED

    def __init__(
        self,
        run: PlaneRun,
        polygons: Array,
        sites: Array,
        grid: GridView,
        view: View,
        feedback: Feedback,
    ) -> None:
        self.run = run
        self.grid = grid
        self._feedback = feedback
        self._is_limited = run.task.is_limited
        self._mean_load = float(run.bounds.target.mean())
        # Under a limit, `calibrate` makes the first real plan.
        self._flow_plan = FlowPlan(gains={}, active=np.zeros(len(sites), bool), miss=np.inf)

        territory = run.territory
        self._land_polygons = shapely.get_parts(territory.shape)  # in the boundary's CRS
        self._lands = _index_land_masses(run, self._land_polygons, sites)
        table = table_of(territory, self._give_away_stray_pieces(polygons, sites))
        super().__init__(table, view, sites, run.task.free, constrain=territory.nearest)
        self.tolerance = TOLERANCE
        if isinstance(view, PointView):
            region = regions_at(table, view.members.xy)
            on_land = region >= 0
            view.members.owner[on_land] = region[on_land]

    def calibrate(self, true_demand: Cloud) -> None:
        """Learn the regions' true demand, which the grid blurs across borders and out to sea."""
        self.grid.calibrate(self.table, true_demand)
        if self._is_limited:
            self._flow_plan = self._plan_flows()

    def polygons(self) -> Array:
        """Return the regions in the boundary's CRS."""
        polygons = polygons_of(self.run.territory, self.table, self._feedback)
        return self._give_away_stray_pieces(polygons, self.sites)

    def pairs(self) -> Array:
        """Return the regions that share a border or, with no limit, face each other over water."""
        sides = self.table.sides
        if not self._is_limited:
            sides = np.vstack([sides, diagram(self.sites, self.prices, self.run.frame).sides])
        return distinct_pairs(sides[:, LEFT], sides[:, RIGHT], self.count)

    def exchange(self, pairs: Array) -> int:
        """Let these disjoint pairs exchange in turn, piece by piece; return how many met."""
        if self._is_limited:
            pairs = select_adjacent(pairs, self.table.sides.T, self.count)
        pairs = self.drop_coincident(pairs)
        self.table.integrate(self.grid.field)  # once, and not in each pair's copy of its edges
        for pair in pairs:
            self._feedback.check()
            of_pair = np.isin(self.table.sides, pair).any(axis=1)
            edges = self.table.take(of_pair)
            bisector = self.choose_lines(pair[None])
            if self._is_limited:
                new_edges = self._exchange_within_limits(edges, pair, bisector)
            else:
                new_edges = self._exchange_across(edges, pair, bisector)
            if new_edges is not None:
                self.table = self.table.take(~of_pair).joined(new_edges)
                self._reassign_points(new_edges, pair)
        self.recentre(pairs.ravel())
        return len(pairs)

    def review(self) -> Review:
        """Close a sweep. Under a limit, all regions stay awake while their loads close in on it."""
        review = super().review()
        if not self._is_limited:
            return review
        miss_before = self._flow_plan.miss
        self._flow_plan = self._plan_flows()
        if BALANCE_TOLERANCE / 2 < self._flow_plan.miss < CLOSING_IN * miss_before:
            return replace(review, awake=np.ones(self.count, bool))
        return review

    def _exchange_across(self, edges: EdgeTable, pair: Array, line: Lines) -> EdgeTable | None:
        """Return a pair's edges after an exchange across the line; None if nothing changes."""
        if not len(edges.start):
            return None
        return exchange_pieces(edges, pair, line, self.grid.field, self._lands)

    def _exchange_within_limits(
        self, edges: EdgeTable, pair: Array, bisector: Lines
    ) -> EdgeTable | None:
        """Exchange across the bisector if no bound is in the way; else pass on the planned flow."""
        planned_gain = self._flow_plan.gains.pop((int(pair[0]), int(pair[1])), 0.0)
        if not self._flow_plan.active[pair].any():
            new_edges = self._exchange_across(edges, pair, bisector)
            if new_edges is not None and self._keeps_bounds(new_edges, pair):
                return new_edges
        return self._slide_border(edges, pair, bisector.normal, planned_gain)

    def _keeps_bounds(self, edges: EdgeTable, pair: Array) -> bool:
        loads = self.grid.measure_loads(edges)[pair]
        within = (self.run.min_load[pair] <= loads) & (loads <= self.run.max_load[pair])
        return bool(within.all())

    def _slide_border(
        self, edges: EdgeTable, pair: Array, normal: Array, planned_gain: float
    ) -> EdgeTable | None:
        """Exchange across a line with this normal, slid until the first region gains as planned.

        The slide is found by Newton's method, with bisection where a step leaves the bracket.
        Returns None if no try comes nearer to the plan than no exchange would.
        """
        field = self.grid.field
        load_before = edges.region_moments(field)[pair[0], DEMAND]
        border = edges.take(np.isin(edges.sides, pair).all(axis=1))
        density = field.weigh_edges(border.start, border.end)
        separation = float(np.sqrt(squared_norm(normal[0])))  # of the two depots
        gain_per_metre = max(density.integral.sum(), LEAST_SWEPT * self._mean_load / separation)
        weights = density.integral + 1e-12 * gain_per_metre
        pivot = np.average(density.centre, axis=0, weights=weights)

        negligible = BALANCE_TOLERANCE * self._mean_load / 10
        best_edges = None
        least_error = max(abs(planned_gain), negligible)
        slide = planned_gain / gain_per_metre  # metres from the pivot towards the second depot
        too_short, too_far = -np.inf, np.inf
        for _ in range(SLIDES):
            slide = float(np.clip(slide, -separation, separation))
            line = Lines(normal, through=pivot + normal * slide / separation)
            new_edges = self._exchange_across(edges, pair, line)
            gain = 0.0
            if new_edges is not None:
                gain = new_edges.region_moments(field)[pair[0], DEMAND] - load_before

            error = abs(gain - planned_gain)
            if error < least_error:
                best_edges = new_edges
                least_error = error
            if error < max(negligible, FLOW_PRECISION * abs(planned_gain)):
                break

            if gain < planned_gain:
                too_short = slide
            else:
                too_far = slide
            slide += (planned_gain - gain) / gain_per_metre
            if not too_short < slide < too_far:
                slide = (too_short + too_far) / 2
        return best_edges

    def _plan_flows(self) -> FlowPlan:
        """Work out how much demand each border should pass on to keep the bounds."""
        min_load = self.run.min_load
        max_load = self.run.max_load
        target = self.run.bounds.target[:, 0]
        loads = self.grid.measure_loads(self.table)
        wanted = np.clip(loads, min_load, max_load) - loads
        room_below = np.where(min_load > 0, loads - min_load, np.inf)
        active = np.minimum(max_load - loads, room_below) < 2 * BALANCE_TOLERANCE * target

        # The flows are those that a Newton step on prices would bring about.
        flows = Flows.of(self.table, self.grid.field, self.sites, self._mean_load)
        damping = np.full(self.count, FLOW_DAMPING)
        falls = flows.solve_price_falls(flows.limit_to_attainable(wanted, active), active, damping)
        leftward = flows.damped_rate(damping) * flows.shift_from_prices(falls)

        gains: dict[tuple[int, int], float] = {}
        for (left, right), flow in zip(flows.sides.tolist(), leftward.tolist(), strict=True):
            if left < right:
                gains[left, right] = gains.get((left, right), 0.0) + flow
            else:
                gains[right, left] = gains.get((right, left), 0.0) - flow
        return FlowPlan(gains, active, miss=float((np.abs(wanted) / target).max()))

    def _reassign_points(self, edges: EdgeTable, pair: Array) -> None:
        """If the view has points, give each of the pair's to the region whose edges surround it."""
        if not isinstance(self.view, PointView):
            return
        members = self.view.members
        pooled = np.flatnonzero(np.isin(members.owner, pair))
        for region in pair:
            direction = (edges.sides == region) @ [1, -1]  # 1 where it is on the left, -1 the right
            inside = winding(edges.start, edges.end, direction, members.xy[pooled]) != 0
            members.owner[pooled[inside]] = region

    def _give_away_stray_pieces(self, polygons: Array, sites: Array) -> Array:
        """Return the regions with at most one piece on each land mass, and small islands whole.

        A small island that has the main pieces of two regions may be shared from now on.
        """
        count = len(polygons)
        pieces, owner = shapely.get_parts(polygons, return_index=True)
        inner = shapely.points(inner_points(pieces))
        _, land = shapely.STRtree(self._land_polygons).query_nearest(inner, all_matches=False)

        # Of the pieces with the same key, only one may stay.
        indivisible = self._lands.indivisible
        land_and_owner = land * count + owner
        keys = np.where(indivisible[land], land * count, land_and_owner)
        if len(np.unique(keys)) == len(keys):
            return polygons

        priority = _prioritise_pieces(self.run, pieces, owner, sites)
        is_main = priority >= MAIN_PIECE_PRIORITY
        must_share = sums_by(land, is_main, len(indivisible)) > 1
        self._lands = replace(self._lands, indivisible=indivisible & ~must_share)
        keys = np.where(must_share[land], land_and_owner, keys)

        kept = least_by(keys, -priority)
        new_owner = np.full_like(owner, NOBODY)
        new_owner[kept] = owner[kept]
        new_owner = adopt_orphans(pieces, new_owner)
        return dissolve_faces(pieces, np.where(new_owner == NOBODY, owner, new_owner), count)


def _index_land_masses(run: PlaneRun, land_polygons: Array, sites: Array) -> LandMasses:
    """Return the land masses. One with little demand, and not two depots, is indivisible."""
    is_small = run.demand.sums(land_polygons) < SMALL_ISLAND * run.demand.total / len(sites)
    tree = shapely.STRtree(run.territory.flattened(land_polygons))
    lands = LandMasses(tree, indivisible=is_small)
    depots = np.bincount(lands.locate(sites), minlength=len(land_polygons))
    return replace(lands, indivisible=is_small & (depots < 2))


def _prioritise_pieces(run: PlaneRun, pieces: Array, owner: Array, sites: Array) -> Array:
    """Return how strong each piece's claim is to stay with its owner. Area settles ties."""
    area = shapely.area(pieces)
    priority = run.demand.sums(pieces) / run.demand.total + 1e-9 * area / area.sum()
    depots = shapely.points(run.territory.unprojected(sites))
    holds_fixed_depot = ~run.task.free[owner] & shapely.intersects(pieces, depots[owner])
    priority[holds_fixed_depot] += FIXED_DEPOT_PRIORITY
    priority[least_by(owner, -priority)] += MAIN_PIECE_PRIORITY
    return priority
