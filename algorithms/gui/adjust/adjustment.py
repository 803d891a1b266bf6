"""One result that is being adjusted: its editor, its file, and its draft on the map."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from qgis.core import (
    QgsApplication,
    QgsFeature,
    QgsFillSymbol,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsProcessingContext,
    QgsProject,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from ....gossip_partition.editing.editor import Editor
from ....gossip_partition.editing.setting import list_needed_inputs
from ....gossip_partition.errors import InputError
from ....gossip_partition.feedback import Feedback
from ....gossip_partition.model.data import Layer, Outcome
from ....gossip_partition.report.colours import CUSTOMER
from ....gossip_partition.report.headline import title
from ....gossip_partition.report.styles import style
from ....gossip_partition.specs import TOOLS
from ....gossip_partition.specs.model import Option
from ....gossip_partition.storage import Targets
from ...adapters.fields import geometry_from_wkb
from ...adapters.geodesy import QgisGeodesy
from ...read.inputs import QgisInputs
from ...read.stored_result import find_result_path, read_result
from ...write import writers
from ...write.map_layers import RUN_PROPERTY, reload_layers
from ...write.styles import apply_qml

DRAFT_MARK = "draft"  # the `RUN_PROPERTY` of the draft's layers
AREA_SYMBOL = {"style": "no", "outline_color": "82,96,109,110", "outline_width": "0.1"}
POINT_SYMBOL = {"color": CUSTOMER, "outline_style": "no", "size": "1.4"}

# Asks the user for an option's layer, given the name that it had when the plan was made.
AskForLayer = Callable[[Option, str], "QgsMapLayer | None"]


class DrawnRegion(NamedTuple):
    polygon: shapely.Geometry
    feature_id: int


class Adjustment:
    def __init__(self, layer: QgsMapLayer, ask_for_layer: AskForLayer, feedback: Feedback) -> None:
        self.project = QgsProject.instance()
        self._geodesy = QgisGeodesy(self.project.transformContext())
        stored = read_result(layer, self._geodesy)
        self.path = find_result_path(layer) or Path()
        self.title = title(stored)
        self._context = QgsProcessingContext()
        self._context.setProject(self.project)
        inputs = self._read_inputs(stored, ask_for_layer)
        self.editor = Editor(stored, inputs, self._geodesy, feedback)
        self.crs = self._geodesy.to_qgis(self.editor.setting.territory.crs)

        self._hidden_layer_ids = [
            node.layerId() for node in self._find_stored_nodes() if node.itemVisibilityChecked()
        ]
        self._draft_layer_ids: dict[str, str] = {}  # by "regions", "depots" and "demand"
        self._drawn: dict[int, DrawnRegion] = {}  # by region id
        self._legend: list[tuple[int, str]] = []  # the ids and names for which the style was made
        self._add_draft_layers()
        self.redraw()

    def redraw(self) -> None:
        """Bring the draft's layers up to date."""
        region_layer = self._find_draft_layer("regions")
        depot_layer = self._find_draft_layer("depots")
        if region_layer is None or depot_layer is None:  # the user has removed it
            return
        self._redraw_regions(region_layer)
        depot_layer.dataProvider().truncate()
        depots = self._draft_as_outcome().layers["depots"]
        writers.fill_sink(depot_layer.dataProvider(), depots, Feedback())
        region_layer.triggerRepaint()
        depot_layer.triggerRepaint()

    def save(self, path: Path, feedback: Feedback) -> None:
        """Write the plan, and show it in the project's layers of that file."""
        outcome = self.editor.build_outcome(feedback)
        writers.publish_outcome(outcome, Targets(path), self._geodesy, feedback)
        self.editor.mark_saved()
        for node in self._find_stored_nodes():
            layer = node.layer()
            _, _, name = layer.source().rpartition("layername=")
            if name not in outcome.layers:  # it described the plan as it was
                self.project.removeMapLayer(layer)
                continue
            layer.setDataSource(f"{path}|layername={name}", layer.name(), "ogr")
            apply_qml(style(outcome, name), layer)
        self.path = path
        reload_layers(self.project, {os.path.realpath(path)})

    def close(self) -> None:
        """Take the draft off the map, and show the stored result again."""
        layer_ids = self._draft_layer_ids.values()
        self.project.removeMapLayers(list(filter(self.project.mapLayer, layer_ids)))
        for layer_id in self._hidden_layer_ids:
            if node := self.project.layerTreeRoot().findLayer(layer_id):
                node.setItemVisibilityChecked(True)

    def _read_inputs(self, stored: Outcome, ask_for_layer: AskForLayer) -> dict[str, Any]:
        """Read the layers that the plan was made with, as the Score tool would."""
        tool = TOOLS["score"]
        needed = list_needed_inputs(stored)
        parameters = {}
        for option in tool.options:
            value = stored.settings.get(option.name)
            if option.name in needed:
                found: list[QgsMapLayer | str] = []
                for name in needed[option.name]:
                    found.append(self._find_input(option, name, found, ask_for_layer))
                parameters[option.name.upper()] = found
            elif option.parent in needed and value is not None:
                parameters[option.name.upper()] = value
        algorithm = QgsApplication.processingRegistry().createAlgorithmById("gossip:score")
        return QgisInputs(algorithm, tool, parameters, self._context, Feedback()).read()

    def _find_input(
        self, option: Option, name: str, taken: list[QgsMapLayer | str], ask_for_layer: AskForLayer
    ) -> QgsMapLayer | str:
        """Find an input by its name: in the project, beside the result's file, or by asking.

        Files in different folders can have one name, so what is `taken` is passed over.
        """
        taken_sources = [item if isinstance(item, str) else item.source() for item in taken]
        for layer in self.project.mapLayers().values():
            has_name = name in (layer.name(), Path(layer.source()).name)
            if has_name and layer.source() not in taken_sources:
                return layer
        beside_result = self.path.parent / Path(name).name
        if beside_result.is_file() and str(beside_result) not in taken_sources:
            return str(beside_result)
        layer = ask_for_layer(option, name)
        if layer is None:
            raise InputError(f"This plan was made with '{name}': add that layer to the project.")
        return layer

    def _find_stored_nodes(self) -> list[QgsLayerTreeLayer]:
        nodes = self.project.layerTreeRoot().findLayers()
        return [node for node in nodes if find_result_path(node.layer()) == self.path]

    def _find_draft_layer(self, name: str) -> QgsVectorLayer | None:
        return self.project.mapLayer(self._draft_layer_ids.get(name, ""))

    def _draft_as_outcome(self) -> Outcome:
        """Return just enough of the draft to draw and style it."""
        regions = self.editor.draft.regions
        crs = self.editor.setting.territory.crs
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
        return Outcome({"depots": depot_layer, "regions": region_layer}, {})

    def _add_draft_layers(self) -> None:
        """Put the draft and its demand at the top of the map, in place of the stored result."""
        for node in self._find_stored_nodes():
            node.setItemVisibilityChecked(False)
        draft_layers = self._draft_as_outcome().layers
        stored_layers = self.editor.setting.stored.layers
        demand = stored_layers.get("areas") or stored_layers.get("assignments")
        self._put_on_top("regions", self._make_empty_layer("regions", draft_layers["regions"]))
        if demand is not None:
            self._put_on_top("demand", self._make_demand_layer(replace(demand, columns={})))
        self._put_on_top("depots", self._make_empty_layer("depots", draft_layers["depots"]))

    def _make_empty_layer(self, name: str, template: Layer) -> QgsVectorLayer:
        """Return a read-only memory layer with the fields and geometry type of `template`."""
        geometry_type = template.geometry_type or "Point"
        layer = QgsVectorLayer(geometry_type, f"{name.capitalize()} (adjusting)", "memory")
        layer.setCrs(self.crs)
        layer.dataProvider().addAttributes(writers.make_fields(template))
        layer.updateFields()
        layer.setReadOnly(True)
        layer.setCustomProperty(RUN_PROPERTY, DRAFT_MARK)
        layer.setCustomProperty("skipMemoryLayersCheck", 1)
        return layer

    def _make_demand_layer(self, demand: Layer) -> QgsVectorLayer:
        layer = self._make_empty_layer("demand", demand)
        writers.fill_sink(layer.dataProvider(), demand, Feedback())
        if demand.geometry_type == "MultiPolygon":
            symbol = QgsFillSymbol.createSimple(AREA_SYMBOL)
        else:
            symbol = QgsMarkerSymbol.createSimple(POINT_SYMBOL)
        layer.setRenderer(QgsSingleSymbolRenderer(symbol))
        return layer

    def _put_on_top(self, name: str, layer: QgsVectorLayer) -> None:
        self._draft_layer_ids[name] = self.project.addMapLayer(layer, addToLegend=False).id()
        self.project.layerTreeRoot().insertLayer(0, layer).setExpanded(False)

    def _redraw_regions(self, layer: QgsVectorLayer) -> None:
        """Replace the features of the regions that have changed, or of all if the legend has."""
        regions = self.editor.draft.regions
        polygons = dict(zip(regions.ids.tolist(), regions.polygons, strict=True))
        legend = list(zip(regions.ids.tolist(), regions.names, strict=True))
        if legend != self._legend:
            self._legend = legend
            self._restyle()
            stale_ids = list(self._drawn)
        else:
            stale_ids = [
                region_id
                for region_id, drawn in self._drawn.items()
                if polygons[region_id] is not drawn.polygon
            ]
        provider = layer.dataProvider()
        provider.deleteFeatures([self._drawn.pop(region_id).feature_id for region_id in stale_ids])
        for region_id, name in legend:
            if region_id not in self._drawn:
                feature = QgsFeature(layer.fields())
                feature.setGeometry(geometry_from_wkb(shapely.to_wkb(polygons[region_id])))
                feature.setAttributes([region_id, name])
                _, added = provider.addFeatures([feature])
                self._drawn[region_id] = DrawnRegion(polygons[region_id], added[0].id())

    def _restyle(self) -> None:
        colours = self.editor.colours
        outcome = self._draft_as_outcome()
        # Any depot may come to be fixed, so the style needs a symbol for that from the start.
        depots = outcome.layers["depots"]
        depots.columns["fixed"] = np.ones(len(depots), bool)
        for name in outcome.layers:
            apply_qml(style(outcome, name, colours=colours), self._find_draft_layer(name))
