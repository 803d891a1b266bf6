"""A dot map of the demand, so that a result shows where the people are without its inputs."""

from __future__ import annotations

import math

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..demand.base import Demand
from ..geometry.territory import Territory
from ..model.data import Layer

DEMAND_DOTS = "demand_dots"  # the layer's name
MOST_DEMAND_DOTS = 6000  # more show the countryside better, and turn the towns black
SAMPLED_POINTS = 20_000  # from which the dots are drawn: more place them better, and take longer


def build_demand_dots(demand: Demand, territory: Territory) -> Layer:
    """Return one feature of many points, each of which stands for the demand `per_dot`."""
    cloud = demand.sample(SAMPLED_POINTS)
    per_dot = _round_up(demand.total / MOST_DEMAND_DOTS)
    tree = cKDTree(cloud.xy)
    order = tree.indices  # near points follow each other, so even steps spread the dots evenly
    running_demand = np.cumsum(cloud.weight[order])
    steps = np.arange(per_dot / 2, running_demand[-1], per_dot)
    centres = cloud.xy[order[running_demand.searchsorted(steps)]]

    # The sample lies on lattices, which would show as stripes: scatter each dot about its point.
    distances, _ = tree.query(centres, k=2)
    spacing = np.nan_to_num(distances[:, 1:], posinf=0)
    offsets = spacing * np.random.default_rng(0).uniform(-0.5, 0.5, centres.shape)
    dots = shapely.points(territory.unprojected(centres + offsets))
    shapely.prepare(territory.shape)
    is_outside = ~shapely.contains(territory.shape, dots)
    dots[is_outside] = shapely.get_point(
        shapely.shortest_line(territory.shape, dots[is_outside]), 0
    )
    columns = {"per_dot": np.array([per_dot])}
    shapes = np.array([shapely.multipoints(dots)])
    return Layer(DEMAND_DOTS, columns, shapes, territory.crs, "MultiPoint")


def _round_up(value: float) -> float:
    """Return the least of 1, 2, 2.5 or 5 times a power of ten that is at least `value`."""
    power = 10.0 ** math.floor(math.log10(value))
    return min(digit * power for digit in (1, 2, 2.5, 5, 10) if digit * power >= value)
