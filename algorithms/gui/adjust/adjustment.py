"""One result that is being adjusted: its editor, its file, and its draft on the map."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from qgis.core import (
    QgsApplication,
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsProcessingContext,
    QgsProject,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from ....gossip_partition.editing.editor import Editor
from ....gossip_partition.editing.setting import needed
from ....gossip_partition.errors import InputError
from ....gossip_partition.feedback import Feedback
from ....gossip_partition.model.data import Layer, Outcome
from ....gossip_partition.report.colours import CUSTOMER, PALETTE, region_colours
from ....gossip_partition.report.headline import title
from ....gossip_partition.report.styles import style
from ....gossip_partition.specs import TOOLS
from ....gossip_partition.specs.model import Option
from ....gossip_partition.storage import Targets
from ...processing.job import refresh
from ...processing.stored import result_path, stored_result, write
from ...read.inputs import Inputs
from ...write import writers
from ...write.loading import OURS, apply_style

AREA = {"style": "no", "outline_color": "82,96,109,110", "outline_width": "0.1"}
POINT = {"color": CUSTOMER, "outline_style": "no", "size": "1.4"}

Ask = Callable[[Option, str], "QgsMapLayer | None"]  # for an input, given the name that it had


class Adjustment:
    def __init__(self, layer: QgsMapLayer, ask: Ask, feedback: Feedback) -> None:
        self.project = project = QgsProject.instance()
        stored, self._geodesy = stored_result(layer, project.transformContext())
        self.path = result_path(layer) or Path()
        self.title, self._context = title(stored), QgsProcessingContext()
        self._context.setProject(project)
        self.editor = Editor(stored, self._inputs(stored, ask), self._geodesy, feedback)
        self.crs = self._geodesy.system(self.editor.setting.territory.crs)
        first = self.editor.draft.regions
        self.colours = dict(zip(first.ids.tolist(), region_colours(first.polygons), strict=True))
        self._hidden = [
            node.layerId() for node in self._stored_nodes() if node.itemVisibilityChecked()
        ]
        self._ids: dict[str, str] = {}  # of the draft's layers
        self._drawn: dict[int, tuple[Any, int]] = {}  # each region's polygon, and its feature
        self._names: tuple[str, ...] = ()
        self._add_layers()
        self.redraw()

    def layer(self, name: str) -> QgsVectorLayer | None:
        return self.project.mapLayer(self._ids.get(name, ""))

    def redraw(self) -> None:
        """Bring the draft's layers up to date. Only the regions that changed are copied."""
        regions, polygons, depots = (
            self.editor.draft.regions,
            self.layer("regions"),
            self.layer("depots"),
        )
        if polygons is None or depots is None:
            return
        now = dict(zip(regions.ids.tolist(), regions.polygons, strict=True))
        if (names := tuple(map(str, zip(regions.ids, regions.names, strict=True)))) != self._names:
            self._names, stale = names, list(self._drawn)
            self._restyle()
        else:
            stale = [key for key, (shape, _) in self._drawn.items() if now[key] is not shape]
        polygons.dataProvider().deleteFeatures([self._drawn.pop(key)[1] for key in stale])
        for (key, shape), name in zip(now.items(), regions.names, strict=True):
            if key not in self._drawn:
                feature, geometry = QgsFeature(polygons.fields()), QgsGeometry()
                geometry.fromWkb(shapely.to_wkb(shape))
                feature.setGeometry(geometry)
                feature.setAttributes([key, name])
                self._drawn[key] = shape, polygons.dataProvider().addFeatures([feature])[1][0].id()
        depots.dataProvider().truncate()
        writers.fill(depots.dataProvider(), self._draft().layers["depots"], Feedback())
        for layer in (polygons, depots):
            layer.triggerRepaint()

    def save(self, path: Path, feedback: Feedback) -> None:
        """Write the plan, and show it in the project's layers of that file."""
        outcome = self.editor.outcome(feedback)
        write(outcome, Targets(path), self._geodesy, feedback)
        self.editor.mark_saved()
        for node in self._stored_nodes():
            layer, name = node.layer(), node.layer().source().rpartition("layername=")[2]
            if name not in outcome.layers:  # it described the plan as it was
                self.project.removeMapLayer(layer)
                continue
            layer.setDataSource(f"{path}|layername={name}", layer.name(), "ogr")
            apply_style(style(outcome, name), layer)
        self.path = path
        refresh(self.project, {os.path.realpath(path)})

    def close(self) -> None:
        root = self.project.layerTreeRoot()
        self.project.removeMapLayers(
            [key for key in self._ids.values() if self.project.mapLayer(key)]
        )
        for node in filter(None, map(root.findLayer, self._hidden)):
            node.setItemVisibilityChecked(True)

    def _inputs(self, stored: Outcome, ask: Ask) -> dict[str, Any]:
        """Find the layers that the plan was made with: in the project, beside it, or by asking."""
        tool, values = TOOLS["score"], {}
        for option in tool.options:
            value: Any = stored.settings.get(option.name)
            if option.name in needed(stored):
                layers = self.project.mapLayers().values()
                found = [
                    each for each in layers if value in (each.name(), Path(each.source()).name)
                ]
                beside = self.path.parent / Path(value).name
                found = found or ([str(beside)] if beside.is_file() else [ask(option, value)])
                if found[0] is None:
                    raise InputError(
                        f"This plan was made with '{value}': add that layer to the project."
                    )
                values[option.name.upper()] = found[0]
            elif option.parent in needed(stored) and value is not None:
                values[option.name.upper()] = value
        algorithm = QgsApplication.processingRegistry().createAlgorithmById("gossip:score")
        return Inputs(algorithm, tool, values, self._context, Feedback()).read()

    def _stored_nodes(self) -> list[Any]:
        nodes = self.project.layerTreeRoot().findLayers()
        return [node for node in nodes if result_path(node.layer()) == self.path]

    def _draft(self) -> Outcome:
        regions, crs = self.editor.draft.regions, self.editor.setting.territory.crs
        named = {"region_id": regions.ids, "name": regions.names}
        sites = {"region_id": regions.ids, "fixed": regions.fixed}
        layers = (
            Layer("depots", sites, shapely.points(regions.points), crs, "Point"),
            Layer("regions", named, regions.polygons, crs, "MultiPolygon"),
        )
        return Outcome({layer.name: layer for layer in layers}, {})

    def _add_layers(self) -> None:
        """Put the draft at the top of the map in place of the stored result, over its demand."""
        layers, setting = dict(self._draft().layers), self.editor.setting
        demand = setting.stored.layers.get("areas") or setting.stored.layers.get("assignments")
        for node in self._stored_nodes():
            node.setItemVisibilityChecked(False)
        if demand is not None:
            layers = {"depots": layers["depots"], "demand": replace(demand, columns={}), **layers}
        for name, given in reversed(layers.items()):
            layer = QgsVectorLayer(
                given.geometry_type or "Point", f"{name.capitalize()} (adjusting)", "memory"
            )
            layer.setCrs(self.crs)
            layer.dataProvider().addAttributes(writers.schema(given)[0])
            layer.updateFields()
            layer.setReadOnly(True)
            layer.setCustomProperty(OURS, "draft")
            layer.setCustomProperty("skipMemoryLayersCheck", 1)
            if name == "demand":
                writers.fill(layer.dataProvider(), given, Feedback())
                areas = given.geometry_type == "MultiPolygon"
                symbol = (
                    QgsFillSymbol.createSimple(AREA)
                    if areas
                    else QgsMarkerSymbol.createSimple(POINT)
                )
                layer.setRenderer(QgsSingleSymbolRenderer(symbol))
            self._ids[name] = self.project.addMapLayer(layer, False).id()
            self.project.layerTreeRoot().insertLayer(0, layer).setExpanded(False)

    def _restyle(self) -> None:
        """A region keeps its colour through every edit. A new one takes the rarest nearby."""
        regions, draft = self.editor.draft.regions, self._draft()
        for key, point in zip(regions.ids.tolist(), regions.points, strict=True):
            near = regions.ids[np.argsort(np.hypot(*(regions.points - point).T))[: len(PALETTE)]]
            used = [self.colours.get(other) for other in near.tolist()]
            self.colours.setdefault(key, min(PALETTE, key=used.count))
        colours = {key: self.colours[key] for key in regions.ids.tolist()}
        draft.layers["depots"].columns["fixed"] = np.ones(len(colours), bool)  # any may come to be
        for name in draft.layers:
            apply_style(style(draft, name, colours=colours), self.layer(name))
