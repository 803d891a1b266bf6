"""Which layers of a result its map shows."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from ..arrays import Array
from ..model.data import Layer, Outcome, python_values
from ..results.colours import list_colours
from .colours import HATCHED

DOT_SIZE_BREAKS = (0.5, 3)  # times the mean demand: between small, middling and large dots


@dataclass
class Scene:
    """The layers that a map shows."""

    regions: Layer
    depots: Layer | None = None
    hatched: dict[str, Layer] = field(default_factory=dict)  # by their names in `HATCHED`
    uncovered: Layer | None = None  # points of demand beyond the service limit
    demand_points: Layer | None = None

    @cached_property
    def colours(self) -> list[str]:
        return list_colours(self.regions)

    @property
    def uncovered_size_classes(self) -> Array:
        """The size of each uncovered point's dot: 0, 1 or 2."""
        demand = np.zeros(0) if self.uncovered is None else self.uncovered.columns["demand"]
        mean_demand = demand.sum() / max(len(demand), 1)
        breaks = mean_demand * np.array(DOT_SIZE_BREAKS)
        return (demand[:, None] > breaks).sum(axis=1)

    @property
    def is_depot_fixed(self) -> Array:
        """Whether each depot was given, not placed."""
        if self.depots is None or "fixed" not in self.depots.columns:
            return np.zeros(len(self.depots or ()), bool)
        return np.array([bool(value) for value in python_values(self.depots.columns["fixed"])])


def build_scene(outcome: Outcome) -> Scene | None:
    """Return what there is to draw, or None if the outcome has no regions."""
    regions = outcome.layers.get("regions")
    if not regions:
        return None
    overlays = {}
    for name, layer in outcome.layers.items():
        if name in ("depots", "uncovered", *HATCHED):
            has_shape = shapely.get_num_coordinates(layer.geometries) > 0
            if has_shape.any():
                overlays[name] = layer.take(has_shape)
    return Scene(
        regions,
        depots=overlays.get("depots"),
        hatched={name: layer for name, layer in overlays.items() if name in HATCHED},
        uncovered=overlays.get("uncovered"),
        demand_points=_select_assigned_points(outcome),
    )


def _select_assigned_points(outcome: Outcome) -> Layer | None:
    """Return the demand points that are in a region, or None if the demand is not points."""
    assignments = outcome.layers.get("assignments")
    if assignments is None or assignments.geometry_type == "MultiPolygon":
        return None
    return assignments.take(~np.ma.getmaskarray(assignments.columns["region_id"]))
