"""Gossip on the real coast, where no region may have two pieces on one land mass."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ...arrays import Array, least_by, squared_norm, sums_by
from ...feedback import Feedback
from ...geometry.enclosure import inner_points
from ...geometry.mosaic import NOBODY, adopted, dissolved
from ...model.cloud import Cloud
from ...model.history import Stage
from ...model.limits import BALANCE_TOLERANCE
from ..schedule import distinct_pairs, joined
from ..settle import Review
from .coast import polygons_of, regions_at, table_of, winding
from .edge_partition import EdgePartition
from .edge_table import EdgeTable, Lines
from .ground import Ground
from .power_diagram import diagram
from .prices import Flows
from .trade import Lands, traded
from .views import GridView, PointView, View

SMALL_ISLAND = 0.2  # of a mean region's demand: a land mass with less goes whole to one region
TOLERANCE = 0.01  # of a region's radius: looser than in the frame, as pieces change hands whole
CLOSING_IN = 0.9  # gossip goes on while each sweep leaves at most this share of a limit's miss
FLOW_DAMPING = 0.05  # of the flows that are planned across borders with little demand on them
SLIDES = 5  # tries of a border's place, to pass on the flow that is planned for it


class ConnectedPartition(EdgePartition):
    """A partition of the territory itself. `grid` weighs pieces; `view` finds the centres."""

    stage = Stage.CONNECTED

    def __init__(
        self,
        ground: Ground,
        polygons: Array,
        sites: Array,
        grid: GridView,
        view: View,
        feedback: Feedback,
    ) -> None:
        self.ground, self.grid, self._feedback = ground, grid, feedback
        territory, task = ground.territory, ground.task
        self._limited, self._aim = task.is_limited, float(ground.bounds.target.mean())
        self._masses = shapely.get_parts(territory.shape)
        small = ground.demand.sums(self._masses) < SMALL_ISLAND * ground.demand.total / len(sites)
        lands = Lands(shapely.STRtree(territory.flattened(self._masses)), small)
        depots = np.bincount(lands.at(sites), minlength=len(small))
        self._lands = replace(lands, whole=small & (depots < 2))
        table = table_of(territory, self._joined_up(polygons, sites))
        super().__init__(table, view, sites, task.free, territory.nearest)
        self.tolerance, self._miss = TOLERANCE, np.inf
        if isinstance(view, PointView):
            owner = regions_at(table, view.members.xy)
            view.members.owner[owner >= 0] = owner[owner >= 0]

    def calibrate(self, truth: Cloud) -> None:
        """Learn the regions' true demand, which the grid blurs across borders and out to sea."""
        self.grid.calibrate(self.table, truth)
        if self._limited:
            self._plan_flows()

    def polygons(self) -> Array:
        """Return the regions in the boundary's CRS."""
        drawn = polygons_of(self.ground.territory, self.table, self._feedback)
        return self._joined_up(drawn, self.sites)

    def pairs(self) -> Array:
        """Return the regions that share a border or, with no limit, face each other over water."""
        sides = self.table.sides
        if not self._limited:
            sides = np.vstack([sides, diagram(self.sites, self.prices, self.ground.frame).sides])
        return distinct_pairs(sides[:, 0], sides[:, 1], self.count)

    def exchange(self, pairs: Array) -> int:
        pairs = self.apart(
            joined(pairs, self.table.sides.T, self.count) if self._limited else pairs
        )
        self.grid.moments(self.table)
        for pair in pairs:
            self._feedback.check()
            own = np.isin(self.table.sides, pair).any(axis=1)
            trade = self._metered if self._limited else self._traded
            after = trade(self.table.take(own), pair, self.lines(pair[None]))
            if after is not None:
                self.table = self.table.take(~own).joined(after)
                self._relabel(after, pair)
        self.recentre(pairs.ravel())
        return len(pairs)

    def review(self) -> Review:
        review = super().review()
        if not self._limited:
            return review
        before = self._miss
        self._plan_flows()
        if BALANCE_TOLERANCE / 2 < self._miss < CLOSING_IN * before:
            return replace(review, awake=np.ones(self.count, bool))
        return review

    def _traded(self, edges: EdgeTable, pair: Array, line: Lines) -> EdgeTable | None:
        return traded(edges, pair, line, self.grid.field, self._lands) if len(edges.start) else None

    def _plan_flows(self) -> None:
        """Work out how much demand each border should pass on to keep the bounds."""
        low, high, target = (
            self.ground.min_load,
            self.ground.max_load,
            self.ground.bounds.target[:, 0],
        )
        held = self.grid.moments(self.table)[:, 0]
        wanted = np.clip(held, low, high) - held
        room = np.minimum(high - held, np.where(low > 0, held - low, np.inf))
        self._bound = room < 2 * BALANCE_TOLERANCE * target
        self._miss = float((np.abs(wanted) / target).max())
        flows = Flows.of(self.table, self.grid.field, self.sites, self._aim)
        damping = np.full(self.count, FLOW_DAMPING)
        # Regions that no border links to the rest can only even out among themselves.
        level = flows.step(flows.reachable(wanted, self._bound), self._bound, damping)
        flow = flows.damped(damping) * np.subtract(*level[flows.sides.T])
        self._flows: dict[tuple[int, int], float] = {}
        for (left, right), amount in zip(flows.sides.tolist(), flow.tolist(), strict=True):
            key = min(left, right), max(left, right)
            self._flows[key] = self._flows.get(key, 0.0) + (amount if left < right else -amount)

    def _metered(self, edges: EdgeTable, pair: Array, line: Lines) -> EdgeTable | None:
        """Trade across the line, slid until the first region gains what is planned for it."""
        field = self.grid.field
        held = edges.region_moments(field)[pair, 0]
        planned = self._flows.pop((int(pair[0]), int(pair[1])), 0.0)
        if not self._bound[pair].any() and (after := self._traded(edges, pair, line)) is not None:
            demand = after.region_moments(field)[pair, 0] + self.grid.correction[pair, 0]
            if (
                (self.ground.min_load[pair] <= demand) & (demand <= self.ground.max_load[pair])
            ).all():
                return after
        shared = edges.take(np.isin(edges.sides, pair).all(axis=1))
        density, middle = field.along(shared.start, shared.end)
        apart = float(np.sqrt(squared_norm(line.normal[0])))
        rate = max(density.sum(), 0.02 * self._aim / apart)  # demand for each metre slid
        pivot = np.average(middle, axis=0, weights=density + 1e-12 * rate)
        good = BALANCE_TOLERANCE * self._aim / 10
        best, least = None, max(abs(planned), good)
        slid, low, high = planned / rate, -np.inf, np.inf
        for _ in range(SLIDES):
            slid = float(np.clip(slid, -apart, apart))
            after = self._traded(
                edges, pair, replace(line, through=pivot + line.normal * slid / apart)
            )
            gained = 0.0 if after is None else after.region_moments(field)[pair[0], 0] - held[0]
            if abs(gained - planned) < least:
                best, least = after, abs(gained - planned)
            if abs(gained - planned) < max(good, 0.05 * abs(planned)):
                break
            low, high = (slid, high) if gained < planned else (low, slid)
            slid += (planned - gained) / rate
            slid = slid if low < slid < high else (low + high) / 2
        return best

    def _relabel(self, edges: EdgeTable, pair: Array) -> None:
        if isinstance(self.view, PointView):
            members = self.view.members
            rows = np.flatnonzero(np.isin(members.owner, pair))
            for region in pair:
                turn = (edges.sides == region) @ [1, -1]
                members.owner[
                    rows[winding(edges.start, edges.end, turn, members.xy[rows]) != 0]
                ] = region

    def _joined_up(self, polygons: Array, sites: Array) -> Array:
        """Return the regions with small islands whole, and stray pieces given to neighbours."""
        ground, count = self.ground, len(polygons)
        pieces, owner = shapely.get_parts(polygons, return_index=True)
        spots = shapely.points(inner_points(pieces))
        land = shapely.STRtree(self._masses).query_nearest(spots, all_matches=False)[1]
        whole = self._lands.whole
        keys = np.where(whole[land], land * count, land * count + owner)
        if len(np.unique(keys)) == len(keys):
            return polygons
        area, demand = shapely.area(pieces), ground.demand.sums(pieces)
        size = demand / ground.demand.total + 1e-9 * area / area.sum()
        depots = shapely.points(ground.territory.unprojected(sites))
        size += ~ground.task.free[owner] & shapely.intersects(pieces, depots[owner])
        size[least_by(owner, -size)] += 2  # each region keeps its main piece
        shared = sums_by(land, size >= 2, len(whole)) > 1
        self._lands = replace(self._lands, whole=whole & ~shared)
        kept = least_by(np.where(shared[land], land * count + owner, keys), -size)
        strays = np.setdiff1d(np.arange(len(pieces)), kept)
        former, owner[strays] = owner.copy(), NOBODY
        owner = adopted(pieces, owner)
        return dissolved(pieces, np.where(owner == NOBODY, former, owner), count)
