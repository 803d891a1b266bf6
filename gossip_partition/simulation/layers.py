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
from ..model.data import Layer, pick_rows
from .evolution import StepRecord
from .robots import Robots
from .state import SimulationState

START_TIME = np.datetime64("2000-01-01T00:00:00", "ms")  # QGIS animates by dates
ROBOT_INTERVAL = 10  # seconds between positions, or a multiple of this in a long run
MAX_POSITIONS = 50_000  # of all robots: more move more smoothly, in a larger layer


@dataclass(frozen=True)
class Snapshot:
    step: int
    seconds: float
    cost: float
    polygons: Array  # (N,) in the boundary's CRS
    centroids: Array  # (N, 2) in the boundary's CRS
    shares: Array  # (N,) of the demand


def take_snapshot(
    step: int, seconds: float, state: SimulationState, territory: Territory, feedback: Feedback
) -> Snapshot:
    return Snapshot(
        step=step,
        seconds=seconds,
        cost=state.cost,
        polygons=polygons_of(territory, state.table, feedback),
        centroids=territory.unprojected(state.centroids),
        shares=state.shares,
    )


def build_snapshots_layer(snapshots: Sequence[Snapshot], ids: Array, territory: Territory) -> Layer:
    """Return each region at each snapshot, which lasts until the next begins."""
    seconds = np.array([snapshot.seconds for snapshot in snapshots], float)
    x, y = np.concatenate([snapshot.centroids for snapshot in snapshots]).T
    columns = {
        "step": np.repeat([snapshot.step for snapshot in snapshots], len(ids)).astype(np.int64),
        **_build_span_columns(ids, np.r_[seconds, _closing_time(seconds[-1])]),
        "share": np.concatenate([snapshot.shares for snapshot in snapshots]),
        "centroid_x": x,
        "centroid_y": y,
        "cost": np.repeat([snapshot.cost for snapshot in snapshots], len(ids)),
    }
    polygons = np.concatenate([snapshot.polygons for snapshot in snapshots])
    return Layer("snapshots", columns, polygons, territory.crs, "MultiPolygon")


def build_robots_layer(
    robots: Robots | None, duration: float, ids: Array, territory: Territory
) -> Layer:
    """Return the robots' positions at even intervals, and at the end; no rows without robots."""
    if robots is None:
        empty_columns = _build_span_columns(ids, np.zeros(1))
        return Layer("robots", empty_columns, np.empty(0, object), territory.crs, "Point")
    multiple = max(math.ceil(duration * len(ids) / (ROBOT_INTERVAL * MAX_POSITIONS)), 1)
    seconds = np.r_[np.arange(0, duration, ROBOT_INTERVAL * multiple), duration]
    positions = robots.positions_at(seconds).reshape(-1, 2)
    points = shapely.points(territory.unprojected(positions))
    columns = _build_span_columns(ids, np.r_[seconds, _closing_time(duration)])
    return Layer("robots", columns, points, territory.crs, "Point")


def build_steps_layer(steps: Sequence[StepRecord], ids: Array) -> Layer:
    table = np.array(steps, float).reshape(-1, len(StepRecord._fields))
    recorded = dict(zip(StepRecord._fields, table.T, strict=True))
    columns = {
        "step": np.arange(1, len(steps) + 1, dtype=np.int64),
        "time_s": recorded["seconds"],
        "region_i": pick_rows(ids, recorded["first"].astype(int)),
        "region_j": pick_rows(ids, recorded["second"].astype(int)),
        "lost": recorded["lost"].astype(bool),
        "beta": recorded["beta"],
        "cost": recorded["cost"],
        # The paper's distance sums over regions, so ground counts for its giver and its taker.
        "symdiff_m2": 2 * recorded["moved_m2"],
        "vertices": recorded["vertices"].astype(np.int64),
        "pieces": recorded["pieces"].astype(np.int64),
    }
    return Layer("steps", columns)


def _closing_time(seconds: float) -> int:
    """Return when an animation ends, so that the last snapshot stays in view for a while."""
    return math.ceil(1.1 * seconds) + 1


def _build_span_columns(ids: Array, seconds: Array) -> dict[str, Array]:
    """Return a row for each region in each span between these times."""
    milliseconds = np.rint(seconds * 1000).astype(np.int64)
    # Make them rise strictly: no span may be empty, even if two contacts fall in one millisecond.
    index = np.arange(len(seconds))
    milliseconds = np.maximum.accumulate(milliseconds - index) + index
    times = START_TIME + milliseconds.astype("timedelta64[ms]")
    return {
        "region_id": np.tile(ids, len(times) - 1),
        "start": np.repeat(times[:-1], len(ids)),
        "end": np.repeat(times[1:], len(ids)),
    }
