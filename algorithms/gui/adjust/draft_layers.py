"""The layers that show a draft on the map, in place of the stored result."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsMarkerSymbol,
    QgsPointXY,
    QgsProject,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from ....gossip_partition.editing.editor import Editor
from ....gossip_partition.feedback import Feedback
from ....gossip_partition.model.data import Layer, Outcome
from ....gossip_partition.report.colours import CUSTOMER
from ....gossip_partition.report.styles import style
from ....gossip_partition.results.demand_dots import DEMAND_DOTS
from ...adapters.fields import geometry_from_wkb
from ...write import writers
from ...write.map_layers import RUN_PROPERTY
from ...write.styles import apply_qml

DRAFT_MARK = "draft"  # the `RUN_PROPERTY` of the draft's layers
AREA_SYMBOL = {"style": "no", "outline_color": "82,96,109,110", "outline_width": "0.1"}
POINT_SYMBOL = {"color": CUSTOMER, "outline_style": "no", "size": "1.4"}


class DrawnRegion(NamedTuple):
    polygon: shapely.Geometry
    geometry: QgsGeometry  # a copy, which the window may use while a worker has the polygon
    feature_id: int


class DemandLayer:
    """A result's areas or customers. Made on the main thread, and filled on any."""

    def __init__(self, demand: Layer, crs: QgsCoordinateReferenceSystem) -> None:
        self._demand = replace(demand, columns={})
        self.layer = _make_empty_layer("demand", self._demand, crs)
        if demand.name == DEMAND_DOTS:
            apply_qml(style(Outcome({DEMAND_DOTS: demand}, {}), DEMAND_DOTS), self.layer)
            return
        if demand.geometry_type == "MultiPolygon":
            symbol = QgsFillSymbol.createSimple(AREA_SYMBOL)
        else:
            symbol = QgsMarkerSymbol.createSimple(POINT_SYMBOL)
        self.layer.setRenderer(QgsSingleSymbolRenderer(symbol))

    def fill(self, feedback: Feedback) -> None:
        writers.fill_sink(self.layer.dataProvider(), self._demand, feedback)


class DraftLayers:
    """The regions, the demand and the depots, at the top of the layer tree."""

    def __init__(
        self, editor: Editor, crs: QgsCoordinateReferenceSystem, demand: DemandLayer | None
    ) -> None:
        self._project = QgsProject.instance()
        self._crs = crs
        self._layer_ids: dict[str, str] = {}  # by "regions", "depots" and "demand"
        self._drawn: dict[int, DrawnRegion] = {}  # by region id
        self._legend: list[tuple[int, str]] = []  # the ids and names for which the style was made
        self._add_if_missing("regions", _sketch_outcome(editor))
        if demand is not None:
            self._put_on_top("demand", demand.layer)

    def redraw(self, editor: Editor) -> None:
        """Bring the layers up to date, and put back any that the user has removed."""
        outcome = _sketch_outcome(editor)
        for name in ("regions", "depots"):
            self._add_if_missing(name, outcome)
        self._redraw_regions(editor)
        depot_provider = self._find_layer("depots").dataProvider()
        depot_provider.truncate()
        writers.fill_sink(depot_provider, outcome.layers["depots"], Feedback())
        for name in outcome.layers:
            self._find_layer(name).triggerRepaint()

    def find_region(self, x: float, y: float) -> int | None:
        """Return the id of the region that is drawn at a place."""
        point = QgsPointXY(x, y)
        for region_id, drawn in self._drawn.items():
            if drawn.geometry.boundingBox().contains(point) and drawn.geometry.contains(point):
                return region_id
        return None

    def remove(self) -> None:
        self._project.removeMapLayers(
            list(filter(self._project.mapLayer, self._layer_ids.values()))
        )

    def _find_layer(self, name: str) -> QgsVectorLayer:
        return self._project.mapLayer(self._layer_ids.get(name, ""))

    def _add_if_missing(self, name: str, outcome: Outcome) -> None:
        if self._find_layer(name) is None:
            self._put_on_top(name, _make_empty_layer(name, outcome.layers[name], self._crs))
            self._legend = []

    def _put_on_top(self, name: str, layer: QgsVectorLayer) -> None:
        self._layer_ids[name] = self._project.addMapLayer(layer, addToLegend=False).id()
        self._project.layerTreeRoot().insertLayer(0, layer).setExpanded(False)

    def _redraw_regions(self, editor: Editor) -> None:
        """Replace the features of the regions that have changed, or of all if the legend has."""
        regions = editor.draft.regions
        polygons = dict(zip(regions.ids.tolist(), regions.polygons, strict=True))
        legend = list(zip(regions.ids.tolist(), regions.names, strict=True))
        if legend != self._legend:
            self._legend = legend
            self._restyle(editor)
            stale_ids = list(self._drawn)
        else:
            stale_ids = [
                region_id
                for region_id, drawn in self._drawn.items()
                if polygons[region_id] is not drawn.polygon
            ]
        layer = self._find_layer("regions")
        provider = layer.dataProvider()
        provider.deleteFeatures([self._drawn.pop(region_id).feature_id for region_id in stale_ids])
        for region_id, name in legend:
            if region_id not in self._drawn:
                geometry = geometry_from_wkb(shapely.to_wkb(polygons[region_id]))
                feature = QgsFeature(layer.fields())
                feature.setGeometry(geometry)
                feature.setAttributes([region_id, name])
                _, added = provider.addFeatures([feature])
                self._drawn[region_id] = DrawnRegion(polygons[region_id], geometry, added[0].id())

    def _restyle(self, editor: Editor) -> None:
        outcome = _sketch_outcome(editor)
        # Any depot may come to be fixed, so the style needs a symbol for that from the start.
        depots = outcome.layers["depots"]
        depots.columns["fixed"] = np.ones(len(depots), bool)
        for name in outcome.layers:
            apply_qml(style(outcome, name, colours=editor.colours), self._find_layer(name))


def _sketch_outcome(editor: Editor) -> Outcome:
    """Return just enough of the draft to draw and style it."""
    regions = editor.draft.regions
    crs = editor.setting.territory.crs
    depot_layer = Layer(
        name="depots",
        columns={"region_id": regions.ids, "fixed": regions.fixed},
        geometries=shapely.points(regions.points),
        crs=crs,
        geometry_type="Point",
    ).take(regions.has_depot)
    region_layer = Layer(
        name="regions",
        columns={"region_id": regions.ids, "name": regions.names},
        geometries=regions.polygons,
        crs=crs,
        geometry_type="MultiPolygon",
    )
    return Outcome(
        {"depots": depot_layer, "regions": region_layer},
        {},
        settings=editor.setting.stored.settings,
    )


def _make_empty_layer(
    name: str, template: Layer, crs: QgsCoordinateReferenceSystem
) -> QgsVectorLayer:
    """Return a read-only memory layer with the fields and geometry type of `template`."""
    geometry_type = template.geometry_type or "Point"
    layer = QgsVectorLayer(geometry_type, f"{name.capitalize()} (adjusting)", "memory")
    layer.setCrs(crs)
    layer.dataProvider().addAttributes(writers.make_fields(template))
    layer.updateFields()
    layer.setReadOnly(True)
    layer.setCustomProperty(RUN_PROPERTY, DRAFT_MARK)
    layer.setCustomProperty("skipMemoryLayersCheck", 1)
    return layer
