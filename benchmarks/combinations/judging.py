"""Find a plan's faults from its inputs and its polygons, with none of the product's code.

Demand, loads and straight distances are measured afresh. Travel times are not: the cost of a plan
by time is only checked against its own regions' figures.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import rasterio
import shapely

from .. import judge
from .cases import Call, Case
from .grounds import CRS, Ground
from .plans import Plan

SAME_PLACE = 0.01  # metres
RASTER_SLACK = 1e-4  # of a limit: how far two exact sums over a warped raster may differ
AREA_SLACK = 1e-4  # of a limit: how much the scale of the grounds' projection varies
EXACT_BALANCE = judge.LIMITS["balanced"]["imbalance"]
DISTANCE_ERROR = judge.DISTANCES["distance_error"]
COVERAGE_ERROR = 0.01  # of all demand, which the product samples on a raster
FARTHEST_ERROR = 0.05  # the product's farthest demand on a raster is a few percent short
CELL_SPLIT = 8  # a raster's cell is measured in this many pieces along each side
EARTH = judge.Earth(CRS)


@dataclass(frozen=True)
class Clients:
    """The demand inside one shape."""

    xyz: np.ndarray  # (n, 3) metres from the centre of the earth
    loads: dict[str, np.ndarray]  # each (n,), by its name in the option `load`

    @property
    def demand(self) -> np.ndarray:
        return self.loads["@demand"]


def find_faults(case: Case, call: Call, ground: Ground, plan: Plan) -> list[str]:
    """Return a line for each fault, as "kind: details"."""
    unsound = list(check_soundness(plan))
    if unsound:
        return unsound  # nothing else can be measured
    inspection = Inspection(case, call, ground, plan)
    return [
        *inspection.check_count(),
        *inspection.check_cover(),
        *inspection.check_totals(),
        *inspection.check_distances(),
        *inspection.check_cost(),
        *inspection.check_limits(),
        *inspection.check_depots(),
        *inspection.check_whole_areas(),
        *inspection.check_connection(),
        *inspection.check_coverage(),
        *inspection.check_moved_demand(),
    ]


def check_soundness(plan: Plan) -> Iterator[str]:
    is_sound = shapely.is_valid(plan.shapes) & (shapely.area(plan.shapes) > 0)
    if not is_sound.all():
        yield f"invalid: {(~is_sound).sum()} regions are invalid or empty"
    region_ids = plan.regions.region_id
    if not region_ids.is_unique or sorted(region_ids) != sorted(plan.depots.region_id):
        yield "unpaired: regions and depots do not pair up by region_id"


def check_at_most(kind: str, value: float, limit: float) -> Iterator[str]:
    """Yield a fault if the value is over the limit, or is not a number."""
    if not value <= limit:
        yield f"{kind}: {value:.6g}, over {limit:.6g}"


def gather_clients(case: Case, ground: Ground, shapes: np.ndarray) -> list[Clients]:
    """Return the demand in each of the shapes, which do not overlap."""
    if case.demand == "points":
        return gather_points(ground, shapes)
    gathered = []
    with rasterio.open(ground.raster) as source:
        raster = judge.Demand(source)
        for shape in raster.on_grid(gpd.GeoSeries(shapes, crs=CRS)):
            centres, demand = raster.pieces(shape, CELL_SPLIT)
            gathered.append(Clients(raster.xyz(centres), {"@demand": demand}))
    return gathered


def gather_points(ground: Ground, shapes: np.ndarray) -> list[Clients]:
    """Return the points in each shape. One on a border counts for the first shape only."""
    points = gpd.read_file(ground.layer("points"))
    gathered = []
    for shape in shapes:
        inside = points[points.intersects(shape)]
        points = points.drop(inside.index)
        loads = {field: inside[field].to_numpy(float) for field in ("population", "jobs")}
        loads["@demand"] = loads["population"]
        gathered.append(Clients(locate(inside.geometry.to_numpy()), loads))
    return gathered


def locate(points: np.ndarray) -> np.ndarray:
    """Return the points as (n, 3) metres from the centre of the earth."""
    return EARTH.xyz(*shapely.get_coordinates(points).T)


def read_shapes(ground: Ground, layer: str) -> np.ndarray:
    return gpd.read_file(ground.layer(layer)).geometry.to_numpy()


class Inspection:
    """A sound plan beside what was asked for. Arrays have a row for each region."""

    def __init__(self, case: Case, call: Call, ground: Ground, plan: Plan) -> None:
        self.case = case
        self.options = call.options
        self.ground = ground
        self.plan = plan
        self.clients = gather_clients(case, ground, plan.shapes)
        self.demand = self.sum_load("@demand")
        (self.territory,) = read_shapes(ground, "boundary")
        self.slack = RASTER_SLACK if case.demand == "raster" else 1e-9

    def sum_load(self, name: str) -> np.ndarray:
        if name == "@area":
            return shapely.area(self.plan.shapes)
        return np.array([clients.loads[name].sum() for clients in self.clients])

    @cached_property
    def trips(self) -> np.ndarray:
        """Straight metres from each client to its depot, one region after another."""
        pairs = zip(self.clients, locate(self.plan.sites), strict=True)
        return np.concatenate([judge.metres(clients.xyz, depot) for clients, depot in pairs])

    @cached_property
    def weights(self) -> np.ndarray:
        """The demand that makes each of the trips."""
        return np.concatenate([clients.demand for clients in self.clients])

    @property
    def objective(self) -> str:
        if "target" in self.options:
            return "coverage"
        is_travel = self.case.is_by_time and not self.case.keeps_areas_whole
        if is_travel and not self.case.request.startswith("improve"):
            return self.options.get("objective", "distance")
        return self.options.get("objective", "squared")

    def check_count(self) -> Iterator[str]:
        if "target" in self.options:
            return
        expected = self.ground.scale.count + self.options.get("add", 0)
        if "drop" in self.options:
            expected -= 1
            if int(self.options["drop"]) in set(self.plan.regions.region_id):
                yield "not dropped: the region is still there"
        if len(self.plan.regions) != expected:
            yield f"count: {len(self.plan.regions)} regions, not {expected}"

    def check_cover(self) -> Iterator[str]:
        union = shapely.union_all(self.plan.shapes)
        gap = union.symmetric_difference(self.territory).area / self.territory.area
        yield from check_at_most("gap or spill", gap, judge.PARTITION["uncovered_share"])
        overlap = shapely.area(self.plan.shapes).sum() / union.area - 1
        yield from check_at_most("overlap", overlap, judge.PARTITION["overlap_share"])

    def check_totals(self) -> Iterator[str]:
        limit = judge.PARTITION["demand_error"]
        error = judge.worst_error(self.plan.regions.demand, self.demand, floor=1)
        yield from check_at_most("error in a region's demand", error, limit)
        error = abs(self.plan.summary["demand"] / self.ground.totals[self.case.demand] - 1)
        yield from check_at_most("error in the total demand", error, self.slack)

    def check_distances(self) -> Iterator[str]:
        mean = np.average(self.trips, weights=self.weights)
        error = abs(self.plan.summary["mean_m"] / mean - 1)
        yield from check_at_most("error in mean_m", error, DISTANCE_ERROR)

    def check_cost(self) -> Iterator[str]:
        cost = self.plan.summary["cost"]
        if self.objective == "coverage":
            error = abs(cost - (1 - self.measure_coverage()))
            yield from check_at_most("error in the cost", error, COVERAGE_ERROR)
            return
        true_cost = self.add_up_times() if self.case.is_by_time else self.add_up_distances()
        limit = FARTHEST_ERROR if self.objective == "worst" else DISTANCE_ERROR
        yield from check_at_most("error in the cost", abs(cost / true_cost - 1), limit)

    def add_up_distances(self) -> float:
        if self.objective == "worst":
            return self.trips[self.weights > 0].max()
        power = 2 if self.objective == "squared" else 1
        return np.average(self.trips**power, weights=self.weights)

    def add_up_times(self) -> float:
        regions = self.plan.regions
        if self.objective == "worst":
            return regions.max_min.max()
        costs = regions.rms_min**2 if self.objective == "squared" else regions.mean_min
        return np.average(costs.fillna(0), weights=self.demand - regions.unreached)

    def measure_coverage(self) -> float:
        if self.case.is_by_time:
            return np.average(self.plan.regions.covered.fillna(0), weights=self.demand)
        return np.average(self.trips <= self.options["within"], weights=self.weights)

    def check_coverage(self) -> Iterator[str]:
        if "target" not in self.options:
            return
        shortfall = self.options["target"] - self.measure_coverage()
        slack = COVERAGE_ERROR if self.case.demand == "raster" else self.slack
        yield from check_at_most("short of the target", shortfall, slack)

    def check_limits(self) -> Iterator[str]:
        misses = [*self.check_bounds(), *self.check_tolerance()]
        yield from misses
        if misses and self.plan.summary["limits_met"]:
            yield "false claim: limits_met is true"
        if self.options.get("balance"):
            yield from self.check_exact_balance()

    def check_bounds(self) -> Iterator[str]:
        if "max_demand" in self.options:
            excess = self.demand.max() / self.options["max_demand"] - 1
            yield from check_at_most("above the cap", excess, self.slack)
        if "min_demand" in self.options:
            shortfall = 1 - self.demand.min() / self.options["min_demand"]
            yield from check_at_most("below the minimum", shortfall, self.slack)
        if "capacity_field" in self.options:
            given = gpd.read_file(self.options["depots"])
            nearest = [given.distance(site).argmin() for site in self.plan.sites]
            capacities = given[self.options["capacity_field"]].to_numpy()[nearest]
            excess = (self.demand / capacities).max() - 1
            yield from check_at_most("above a capacity", excess, self.slack)

    def check_tolerance(self) -> Iterator[str]:
        if "balance_within" not in self.options:
            return
        for name in self.options.get("load", "@demand").split(","):
            slack = AREA_SLACK if name == "@area" else self.slack
            limit = self.options["balance_within"] + slack
            yield from check_at_most(f"imbalance of {name}", self.measure_imbalance(name), limit)

    def check_exact_balance(self) -> Iterator[str]:
        """Regions are to be equal, or as near as the heaviest thing that cannot be cut allows."""
        imbalance = self.measure_imbalance("@demand")
        limit = max(EXACT_BALANCE, self.weigh_heaviest_whole() / self.demand.mean())
        yield from check_at_most("imbalance", imbalance, limit)
        # In the most equal plan, no two regions differ by more than the heaviest whole.
        may_be_best = np.ptp(self.demand) <= self.weigh_heaviest_whole() * (1 + self.slack)
        is_equal = imbalance <= EXACT_BALANCE + self.slack or may_be_best
        if self.plan.summary["limits_met"] and not is_equal:
            yield f"false claim: limits_met is true at an imbalance of {imbalance:.3g}"

    def measure_imbalance(self, name: str) -> float:
        loads = self.sum_load(name)
        return np.abs(loads / loads.mean() - 1).max()

    def weigh_heaviest_whole(self) -> float:
        """Return the demand of the heaviest area, point or cell that must go to one region."""
        if self.case.keeps_areas_whole:
            areas = gather_clients(self.case, self.ground, read_shapes(self.ground, "areas"))
            return max(area.demand.sum() for area in areas)
        if self.case.demand == "points":
            return self.weights.max()
        if self.case.is_by_time:
            with rasterio.open(self.ground.raster) as source:
                piece_size = source.res[0] / CELL_SPLIT
            return self.weights.max() * (self.ground.scale.cell_size / piece_size) ** 2
        return 0.0

    def check_depots(self) -> Iterator[str]:
        sites = self.plan.sites
        outside = shapely.distance(self.territory, sites) > SAME_PLACE
        yield from check_at_most("depots outside the territory", outside.sum(), 0)

        is_free = np.ones(len(sites), bool)
        if "depots" in self.options:
            existing = gpd.read_file(self.options["depots"]).geometry.to_numpy()
            moved = ~stand_at(existing, sites)
            yield from check_at_most("existing depots moved", moved.sum(), 0)
            is_free = ~stand_at(sites, existing)
        if "candidates" in self.options:
            unlisted = is_free & ~stand_at(sites, read_shapes(self.ground, "candidates"))
            yield from check_at_most("depots off the candidates", unlisted.sum(), 0)
        else:
            away = is_free & (shapely.distance(self.plan.shapes, sites) > SAME_PLACE)
            yield from check_at_most("new depots outside their regions", away.sum(), 0)
        shared = len(sites) - len(set(sites))
        yield from check_at_most("depots on another's site", shared, 0)

    def check_whole_areas(self) -> Iterator[str]:
        if not self.case.keeps_areas_whole:
            return
        cores = shapely.buffer(read_shapes(self.ground, "areas"), -SAME_PLACE)
        _, whole = shapely.STRtree(cores).query(self.plan.shapes, predicate="contains")
        yield from check_at_most("areas cut", len(cores) - len(set(whole)), 0)

    def check_connection(self) -> Iterator[str]:
        """Each ground is one land mass, so a connected region is one piece."""
        if self.case.keeps_areas_whole or self.options.get("connected"):
            yield from check_at_most("pieces", self.plan.count_pieces(), len(self.plan.regions))

    def check_moved_demand(self) -> Iterator[str]:
        if "max_moved" not in self.options:
            return
        today = gpd.read_file(self.ground.layer("today")).set_index("region_id").geometry
        before = today.loc[self.plan.regions.region_id].to_numpy()
        kept = gather_clients(
            self.case, self.ground, shapely.intersection(before, self.plan.shapes)
        )
        moved = 1 - sum(clients.demand.sum() for clients in kept) / self.demand.sum()
        yield from check_at_most("demand moved", moved, self.options["max_moved"] + self.slack)


def stand_at(points: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Tell which of the points are at one of the places."""
    return shapely.distance(points, shapely.multipoints(places)) <= SAME_PLACE
