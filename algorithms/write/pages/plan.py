"""Some regions, with all that belongs to them: their result, its other layers and its inputs."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsMapLayer,
    QgsProject,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ....gossip_partition.model.data import Outcome
from ....gossip_partition.report.headline import title
from ....gossip_partition.report.vocabulary import Vocabulary
from ....gossip_partition.specs import TOOLS
from ....gossip_partition.specs.model import FILE_KINDS
from ...adapters.geodesy import QgisGeodesy
from ...read.stored_result import find_result_path, read_result
from ..map_layers import RUN_PROPERTY

PAGES_MARK = "pages"  # the `RUN_PROPERTY` of the layers of a result that the pages open
GROUP_NAME = "For printed pages"
CONTEXT_INPUTS = ("roads", "barriers")  # they help a reader to find the way; other inputs do not


class PrintedPlan:
    """The regions to print. Any polygons will do, and then `outcome` is empty."""

    def __init__(self, project: QgsProject, regions: QgsVectorLayer) -> None:
        self.project = project
        self.regions = regions
        self.path = find_result_path(regions)
        self.outcome = Outcome({}, {})
        if self.path:
            self.outcome = read_result(regions, QgisGeodesy(project.transformContext()))
        self.words = Vocabulary.of(self.outcome.settings, self.outcome.tool)
        self.features = [item for item in regions.getFeatures() if not item.geometry().isEmpty()]
        self.table = name_table(regions)
        self.opened: list[QgsMapLayer] = []  # for the pages, and not in the project

    @property
    def is_whole(self) -> bool:
        """Whether these are all of a result's regions, which its summary describes."""
        stored = self.outcome.layers.get("regions", ())
        return self.table == "regions" and self.regions.featureCount() == len(stored)

    def choose_title(self) -> str:
        """Return the name of the run's layer group, or else that of the result or the layer."""
        node = self.project.layerTreeRoot().findLayer(self.regions.id())
        if node and node.parent().customProperty(RUN_PROPERTY):
            return str(node.parent().name())
        return (
            title(self.outcome)
            if self.table == "regions" and self.path
            else str(self.regions.name())
        )

    def keep_opened_layers(self) -> None:
        """Add the layers that the pages have opened to the project, in an unticked group."""
        layers = [
            layer for layer in (*self.opened, self.regions) if not self.project.mapLayer(layer.id())
        ]
        if not layers:
            return
        root = self.project.layerTreeRoot()
        group = root.findGroup(GROUP_NAME) or root.addGroup(GROUP_NAME)
        group.setItemVisibilityChecked(False)
        group.setExpanded(False)
        for layer in layers:
            group.addLayer(self.project.addMapLayer(layer, False))

    def find_layer(self, name: str) -> QgsVectorLayer | None:
        """Return another layer of the result: the project's, or else the file's."""
        if self.table != "regions" or not self.outcome.layers.get(name):
            return None
        for layer in [*self._list_tree_layers(), *self.opened]:
            if name_table(layer) == name and find_result_path(layer) == self.path:
                return layer
        return self.open_table(name, name)

    def open_table(self, table: str, name: str) -> QgsVectorLayer:
        """Open a layer of the result's file for the pages, with its stored style."""
        for layer in self.project.mapLayersByName(name):
            if layer.customProperty(RUN_PROPERTY) == PAGES_MARK and self.is_own(layer):
                return layer  # from pages that were printed before
        layer = QgsVectorLayer(f"{self.path}|layername={table}", name, "ogr")
        layer.setCustomProperty(RUN_PROPERTY, PAGES_MARK)
        self.opened.append(layer)
        return layer

    def find_inputs(self, option: str) -> list[QgsMapLayer]:
        """Return the layers of an input that are in the project, or beside the result's file.

        Files in different folders can have one name, so a layer must also lie under the regions.
        """
        found = []
        for name in self.list_input_names(option):
            in_project = [layer for layer in self._list_tree_layers() if _has_name(layer, name)]
            in_project = [layer for layer in in_project if layer not in found]
            layer = max(in_project, key=self._measure_overlap, default=None)
            if layer is None or not self._measure_overlap(layer):
                layer = self._open_beside_result(name, is_raster=option == "density")
            if layer is not None:
                found.append(layer)
        return found

    def list_input_names(self, option: str) -> list[str]:
        recorded: Any = self.outcome.settings.get(option) or []
        return [str(name) for name in (recorded if isinstance(recorded, list) else [recorded])]

    def is_own(self, layer: QgsMapLayer) -> bool:
        """Whether a layer is one of this result's."""
        return name_table(layer) in self.outcome.layers and find_result_path(layer) == self.path

    def is_context(self, layer: QgsMapLayer) -> bool:
        """Whether a layer is the user's own, and neither an input nor a part of some result."""
        if self.path is None:
            return True
        if layer.customProperty(RUN_PROPERTY) or self.is_own(layer) or self._is_grid(layer):
            return False
        return not any(
            _has_name(layer, name)
            for option in TOOLS[self.outcome.tool].options
            if option.kind in FILE_KINDS and option.name not in CONTEXT_INPUTS
            for name in self.list_input_names(option.name)
        )

    def _is_grid(self, layer: QgsMapLayer) -> bool:
        """Whether a layer is a raster that the run wrote beside its GeoPackage."""
        stem = self.path.stem if self.path else ""
        grids = TOOLS[self.outcome.tool].grids
        return any(_has_name(layer, f"{stem}_{key}.tif") for key, _ in grids)

    def _list_tree_layers(self) -> list[QgsMapLayer]:
        layers = [node.layer() for node in self.project.layerTreeRoot().findLayers()]
        return [layer for layer in layers if layer is not None and layer.isValid()]

    def _open_beside_result(self, name: str, *, is_raster: bool) -> QgsMapLayer | None:
        """Open a file of this name, which is without its ending if the run was in QGIS."""
        paths = sorted(self.path.parent.iterdir()) if self.path else []
        for path in paths:
            if Path(name).name not in (path.name, path.stem) or path == self.path:
                continue
            layer = (QgsRasterLayer if is_raster else QgsVectorLayer)(str(path), path.stem)
            if layer.isValid() and self._measure_overlap(layer):
                self.opened.append(layer)
                return layer
        return None

    def _measure_overlap(self, layer: QgsMapLayer) -> float:
        """Return the share of the regions' extent that lies in a layer's."""
        to_layer = QgsCoordinateTransform(self.regions.crs(), layer.crs(), self.project)
        try:
            extent = to_layer.transformBoundingBox(self.regions.extent())
        except QgsCsException:
            return 0
        if not layer.extent().intersects(extent):  # what they share would have an area of NaN
            return 0
        return layer.extent().intersect(extent).area() / (extent.area() or 1)


def has_polygons(layer: QgsVectorLayer) -> bool:
    return bool(layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry)


def _decode_source(layer: QgsMapLayer) -> dict[str, Any]:
    return QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())


def name_table(layer: QgsMapLayer) -> str:
    """Return a layer's name in its file."""
    if layer.providerType() != "ogr":
        return ""
    uri_parts = _decode_source(layer)
    if uri_parts.get("layerName"):
        return str(uri_parts["layerName"])
    provider = layer.dataProvider()  # a file that was opened whole shows its first layer
    descriptions = provider.subLayers()
    return str(descriptions[0].split(provider.sublayerSeparator())[1]) if descriptions else ""


def _has_name(layer: QgsMapLayer, name: str) -> bool:
    """Whether a result would have recorded a layer by this name, in QGIS or outside it."""
    path = Path(_decode_source(layer).get("path") or "")
    return name in (layer.name(), path.name) or bool(path.name) and path.stem == name
