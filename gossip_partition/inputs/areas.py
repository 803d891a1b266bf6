"""Areas that stay whole, with the demand and the loads of each."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..arrays import Array, sums_by
from ..demand.base import Demand, loads_in
from ..errors import InputError
from ..feedback import Feedback, amount
from ..geometry.territory import Territory
from ..model.data import Layer
from .demand import DemandOptions, DemandSource
from .demand_layer import Features, read_weights
from .fields import AREA, COUNT, DEMAND


@dataclass(frozen=True)
class WholeAreas:
    """A clean polygon layer. Features with the same polygon are one area."""

    layer: Layer
    first: Array  # (areas,): the first feature of each
    node: Array  # (features,): each feature's area; -1 if it has no polygon

    @classmethod
    def of(cls, layer: Layer, feedback: Feedback) -> WholeAreas:
        rows = np.flatnonzero(~shapely.is_empty(layer.shapes))
        area_of_key: dict[bytes, int] = {}
        keys = shapely.to_wkb(shapely.normalize(layer.shapes[rows]))
        node = np.full(len(layer), -1)
        node[rows] = [area_of_key.setdefault(key, len(area_of_key)) for key in keys]
        repeats = len(rows) - len(area_of_key)
        if repeats:
            feedback.info(
                f"'{layer.name}': {repeats:,} features repeat another's polygon, and go to the same"
                " region."
            )
        _, first = np.unique(node[rows], return_index=True)
        return cls(layer, first=rows[first], node=node)

    @property
    def shapes(self) -> Array:
        return self.layer.shapes[self.first]

    def labels_in(self, polygons: Array) -> Array:
        """Return the polygon that holds each area, or the nearest."""
        return shapely.STRtree(polygons).nearest(shapely.point_on_surface(self.shapes))

    def as_demand(self, field: str | None, labels: Array) -> Features:
        """Return the features as demand, in the regions that their areas have as `labels`."""
        layer = replace(self.layer, geometry_type="MultiPolygon")
        weight = read_weights(layer, field, Feedback())
        region = np.append(labels, -1)[self.node]  # -1 for a feature with no area
        return Features(layer, weight, region=region)

    def sums(self, field: str | None, feedback: Feedback) -> Array:
        """Return the demand of each area, from a field."""
        layer = self.layer
        has_area = self.node >= 0
        if field is None:
            feedback.info("No demand was given, so each area counts as one.")
        weight = read_weights(layer, field, feedback)
        if weight[~has_area].any():
            feedback.warn(
                f"The features of '{layer.name}' that have no area get no region, so their demand"
                f" of {amount(weight[~has_area].sum())} is not counted."
            )
        demand = sums_by(self.node[has_area], weight[has_area], self.node.max() + 1)
        if not demand.any():
            raise InputError(
                f"The field '{field}' of '{layer.name}' is zero or empty in every area: give"
                " another, or leave it out."
            )
        return demand

    def load(
        self,
        name: str,
        under: DemandOptions,
        demand: Demand | Array,
        territory: Territory,
        feedback: Feedback,
    ) -> Array:
        """Return each area's load. A field of the areas comes before one of the demand `under`."""
        if name == AREA:
            return territory.areas_km2(self.shapes)
        if name == DEMAND:
            return demand if isinstance(demand, np.ndarray) else demand.sums(self.shapes)
        if name == COUNT and under.demand is None:
            return np.bincount(self.node[self.node >= 0]).astype(float)
        if name in self.layer.columns:
            return self.sums(name, feedback)
        source = DemandSource(replace(under, load=[name]), territory, feedback.quiet())
        return loads_in(source.whole, self.shapes)[:, 0]
