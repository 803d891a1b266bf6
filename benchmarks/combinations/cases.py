"""The rows of the benchmark, and the call of a tool that each one stands for."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from .grounds import Ground

MEASURES = ("lines", "friction", "roads", "areas", "areas-by-road")
DEMANDS = ("raster", "points")
REQUESTS = (
    "plain",
    "tolerance",
    "cap",
    "minimum",
    "existing",
    "capacities",
    "candidates",
    "coverage",
    "two-loads",
    "improve",
)


@dataclass(frozen=True)
class Case:
    measure: str
    demand: str
    request: str

    @property
    def name(self) -> str:
        return f"{self.measure}/{self.demand}/{self.request}"

    @property
    def plain(self) -> Case:
        """The same measure and demand, with nothing asked for but a number of regions."""
        return replace(self, request="plain")

    @property
    def keeps_areas_whole(self) -> bool:
        return self.measure in ("areas", "areas-by-road")

    @property
    def is_by_time(self) -> bool:
        return self.measure in ("friction", "roads", "areas-by-road")


@dataclass(frozen=True)
class Call:
    """A tool with its two inputs, and its options by their Python keywords."""

    tool: str
    territory: Path
    demand: Path
    options: dict[str, Any]


def cross(measures: tuple[str, ...], demands: tuple[str, ...], *requests: str) -> list[Case]:
    return [Case(*names) for names in product(measures, demands, requests)]


COMBINATIONS = cross(MEASURES, DEMANDS, *REQUESTS)
# These take routes through the solvers that no combination does.
EXTRAS = [
    *cross(MEASURES, ("raster",), "balance"),
    *cross(("lines",), ("points",), "balance"),
    *cross(("lines",), DEMANDS, "balance-connected", "distance", "worst"),
    *cross(("roads", "areas"), ("raster",), "worst"),
    *cross(("areas",), ("raster",), "distance"),
    *cross(("lines", "roads", "areas"), ("points",), "target", "tolerance-candidates"),
    *cross(("lines",), ("raster",), "target", "tolerance-candidates"),
    *cross(
        ("lines", "roads", "areas"), ("raster",), "improve-moved", "improve-add", "improve-drop"
    ),
]
CASES = COMBINATIONS + EXTRAS


def make_call(case: Case, ground: Ground, seed: int) -> Call:
    options = {**measure_options(case, ground), **request_options(case, ground), "seed": seed}
    demand = ground.raster
    if case.demand == "points":
        demand = ground.layer("points")
        options["weight"] = "population"

    if case.request.startswith("improve"):
        if case.keeps_areas_whole:
            options["areas"] = ground.layer("areas")
        return Call("improve", ground.layer("today"), demand, options)

    options["effort"] = ground.scale.effort
    if case.keeps_areas_whole:
        return Call("group", ground.layer("areas"), demand, options)
    tool = "travel" if case.is_by_time else "partition"
    return Call(tool, ground.layer("boundary"), demand, options)


def measure_options(case: Case, ground: Ground) -> dict[str, Any]:
    if case.measure == "friction":
        return {"friction": ground.friction}
    if case.is_by_time:
        return {"roads": ground.roads, "cell_size": ground.scale.cell_size}
    return {}


def request_options(case: Case, ground: Ground) -> dict[str, Any]:
    count = ground.scale.count
    mean_demand = ground.totals[case.demand] / count
    candidates = ground.layer("candidates")
    two_loads = "population,jobs" if case.demand == "points" else "@demand,@area"
    if case.is_by_time:
        service_limit = {"within_min": ground.scale.service_minutes}
    else:
        service_limit = {"within": ground.scale.service_metres}

    options_by_request: dict[str, dict[str, Any]] = {
        "plain": {"count": count},
        "tolerance": {"count": count, "balance_within": 0.05},
        "cap": {"count": count, "max_demand": round(1.08 * mean_demand)},
        "minimum": {"count": count, "min_demand": round(0.92 * mean_demand)},
        "existing": {"count": count, "depots": ground.layer("existing")},
        "capacities": {
            "depots": ground.layer("depots"),
            "capacity_field": f"{case.demand}_capacity",
        },
        "candidates": {"count": count, "candidates": candidates},
        "coverage": {"count": count, "objective": "coverage", **service_limit},
        "two-loads": {"count": count, "load": two_loads, "balance_within": 0.1},
        "improve": {},
        "balance": {"count": count, "balance": True},
        "balance-connected": {"count": count, "balance": True, "connected": True},
        "distance": {"count": count, "objective": "distance"},
        "worst": {"count": count, "objective": "worst"},
        "target": {"target": 0.7, **service_limit},
        "tolerance-candidates": {"count": count, "balance_within": 0.05, "candidates": candidates},
        "improve-moved": {"max_moved": 0.1},
        "improve-add": {"add": 2},
        "improve-drop": {"drop": "2"},
    }
    return options_by_request[case.request]
