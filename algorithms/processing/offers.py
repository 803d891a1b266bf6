"""What a dialog offers before the user has chosen: the project's only raster, or only outline."""

from __future__ import annotations

from qgis.core import (
    QgsApplication,
    QgsMapLayer,
    QgsProcessingParameterDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QThread

from ..write.loading import OURS


def offer(parameter: QgsProcessingParameterDefinition) -> None:
    """Set the value that a dialog starts with. Scripts and models never see it."""
    suits = {"DENSITY": _may_be_demand, "BOUNDARY": _may_be_boundary}.get(parameter.name())
    application = QgsApplication.instance()
    if suits and application and application.thread() == QThread.currentThread():
        layers = QgsProject.instance().mapLayers().values()
        found = [layer for layer in layers if not layer.customProperty(OURS) and suits(layer)]
        if len(found) == 1:
            parameter.setGuiDefaultValueOverride(found[0].id())


def _may_be_demand(layer: QgsMapLayer) -> bool:
    """A base map is a service, or has several bands."""
    stored = isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal"
    return stored and layer.bandCount() == 1 and "friction" not in layer.name().lower()


def _may_be_boundary(layer: QgsMapLayer) -> bool:
    polygons = QgsWkbTypes.GeometryType.PolygonGeometry
    return isinstance(layer, QgsVectorLayer) and layer.geometryType() == polygons
