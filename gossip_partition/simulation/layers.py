"""A simulation as layers: its snapshots, its robots and its steps."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Array
from ..feedback import Feedback
from ..geometry.territory import Territory
from ..gossip.plane.coast import polygons_of
from ..model.data import Layer, picked
from .evolution import Step
from .robots import Robots
from .state import State

EPOCH = np.datetime64("2000-01-01T00:00:00", "ms")
ROBOT_INTERVAL = 10  # seconds between positions, or a multiple of this in a long run
MAX_POSITIONS = 50_000


@dataclass(frozen=True)
class Snapshot:
    step: int
    seconds: float
    cost: float
    polygons: Array  # (N,) in the boundary's CRS
    centroids: Array  # (N, 2) in the boundary's CRS
    shares: Array  # (N,) of the demand

    @classmethod
    def of(
        cls, step: int, seconds: float, state: State, territory: Territory, feedback: Feedback
    ) -> Snapshot:
        polygons = polygons_of(territory, state.table, feedback)
        centroids = territory.unprojected(state.centroids)
        return cls(step, seconds, state.cost, polygons, centroids, state.shares)


def snapshots_layer(snapshots: Sequence[Snapshot], ids: Array, territory: Territory) -> Layer:
    """Return each region at each snapshot, which lasts until the next begins."""
    seconds = np.array([snapshot.seconds for snapshot in snapshots], float)
    x, y = np.concatenate([snapshot.centroids for snapshot in snapshots]).T
    columns = {
        "step": np.repeat([snapshot.step for snapshot in snapshots], len(ids)).astype(np.int64),
        **_timed(ids, np.r_[seconds, closing_time(seconds[-1])]),
        "share": np.concatenate([snapshot.shares for snapshot in snapshots]),
        "centroid_x": x,
        "centroid_y": y,
        "cost": np.repeat([snapshot.cost for snapshot in snapshots], len(ids)),
    }
    polygons = np.concatenate([snapshot.polygons for snapshot in snapshots])
    return Layer("snapshots", columns, polygons, territory.crs, "MultiPolygon")


def closing_time(seconds: float) -> int:
    """Return when an animation ends, so that the last snapshot stays in view for a while."""
    return math.ceil(1.1 * seconds) + 1


def robots_layer(robots: Robots | None, seconds: float, ids: Array, territory: Territory) -> Layer:
    """Return the robots' positions at even intervals, and at the end; no rows without robots."""
    if robots is None:
        return Layer(
            "robots", _timed(ids, np.zeros(1)), np.empty(0, object), territory.crs, "Point"
        )
    intervals = max(math.ceil(seconds * len(ids) / (ROBOT_INTERVAL * MAX_POSITIONS)), 1)
    times = np.r_[np.arange(0, seconds, ROBOT_INTERVAL * intervals), seconds]
    points = shapely.points(territory.unprojected(robots.positions(times).reshape(-1, 2)))
    columns = _timed(ids, np.r_[times, closing_time(seconds)])
    return Layer("robots", columns, points, territory.crs, "Point")


def steps_layer(steps: Sequence[Step], ids: Array) -> Layer:
    table = np.array(steps, float).reshape(-1, len(Step._fields))
    seconds, first, second, lost, beta, moved, cost, vertices, pieces = table.T
    columns = {
        "step": np.arange(1, len(steps) + 1, dtype=np.int64),
        "time_s": seconds,
        "region_i": picked(ids, first.astype(int)),
        "region_j": picked(ids, second.astype(int)),
        "lost": lost.astype(bool),
        "beta": beta,
        "cost": cost,
        # The paper's distance sums over regions, so ground counts for its giver and its taker.
        "symdiff_m2": 2 * moved,
        "vertices": vertices.astype(np.int64),
        "pieces": pieces.astype(np.int64),
    }
    return Layer("steps", columns)


def _timed(ids: Array, seconds: Array) -> dict[str, Array]:
    """Return a row for each region in each span between these times."""
    # No span may be empty, even if two contacts fall in one millisecond.
    order = np.arange(len(seconds))
    ticks = np.maximum.accumulate(np.rint(seconds * 1000).astype(np.int64) - order) + order
    times = EPOCH + ticks.astype("timedelta64[ms]")
    return {
        "region_id": np.tile(ids, len(times) - 1),
        "start": np.repeat(times[:-1], len(ids)),
        "end": np.repeat(times[1:], len(ids)),
    }
