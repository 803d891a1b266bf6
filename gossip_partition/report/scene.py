"""Which layers of a result its map shows."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from ..arrays import Array
from ..model.data import Layer, Outcome, python_values
from ..results.colours import list_colours
from ..results.demand_dots import DEMAND_DOTS
from .colours import HATCHED
from .vocabulary import Vocabulary

DOT_SIZE_BREAKS = (0.5, 3)  # times the mean demand: between small, middling and large dots
SPECK = 0.002  # of the largest part of any region: a smaller one is not worth a wider map


@dataclass
class Scene:
    """The layers that a map shows."""

    regions: Layer
    depots: Layer | None = None
    hatched: dict[str, Layer] = field(default_factory=dict)  # by their names in `HATCHED`
    uncovered: Layer | None = None  # points of demand beyond the service limit
    demand_points: Layer | None = None
    demand_dots: Layer | None = None  # where the demand is not shown point by point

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
        return np.zeros(0, bool) if self.depots is None else list_fixed(self.depots)

    def list_framed_shapes(self) -> Array:
        """Return what a map must hold: all but specks of land that have nothing to show."""
        parts = shapely.get_parts(self.regions.shapes)
        area = shapely.area(parts)
        marks = (self.depots, self.uncovered, self.demand_points, self.demand_dots)
        overlays = [layer.shapes for layer in (*marks, *self.hatched.values()) if layer]
        return np.concatenate([parts[area >= SPECK * area.max()], *overlays])


def list_fixed(depots: Layer) -> Array:
    """Return whether each depot was given, not placed."""
    values = python_values(depots.columns.get("fixed", np.zeros(len(depots))))
    return np.array([bool(value) for value in values], bool)


def describe_dot(dots: Layer, words: Vocabulary) -> str:
    caption = words.say(f"1 dot = a demand of {dots.columns['per_dot'][0]:,.12g}")
    return caption.replace("a demand of ", "")  # plain words are too long for a legend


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
        demand_dots=outcome.layers.get(DEMAND_DOTS),
    )


def _select_assigned_points(outcome: Outcome) -> Layer | None:
    """Return the demand points that are in a region, or None if the demand is not points."""
    assignments = outcome.layers.get("assignments")
    if assignments is None or assignments.geometry_type == "MultiPolygon":
        return None
    return assignments.take(~np.ma.getmaskarray(assignments.columns["region_id"]))
