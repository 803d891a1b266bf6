"""Which layer of a file an input means. Left to itself, QGIS takes the first."""

from __future__ import annotations

from pathlib import Path

from qgis.core import Qgis, QgsProviderRegistry, QgsProviderSublayerDetails, QgsWkbTypes

from ..gossip_partition.errors import InputError
from ..gossip_partition.feedback import Feedback
from ..gossip_partition.specs.model import Option
from ..gossip_partition.storage.geopackage import result_layers

ONE_LAYER = (".shp", ".geojson", ".geojsonl", ".fgb", ".tab", ".mif", ".csv", ".tsv", ".txt")
KINDS = {
    QgsWkbTypes.GeometryType.PointGeometry: "point",
    QgsWkbTypes.GeometryType.LineGeometry: "line",
    QgsWkbTypes.GeometryType.PolygonGeometry: "polygon",
    QgsWkbTypes.GeometryType.NullGeometry: "table",
}


def address(path: str, option: Option, feedback: Feedback) -> str:
    """Return the source of the only layer in the file at `path` that suits `option`."""
    if path.lower().endswith(ONE_LAYER):
        return path
    if option.keyword in result_layers(Path(path)):
        return f"{path}|layername={option.keyword}"
    ogr = QgsProviderRegistry.instance().providerMetadata("ogr")
    layers = [layer for layer in ogr.querySublayers(path) if _is_data(layer)]
    if len(layers) < 2:
        return layers[0].uri() if layers else path
    kinds = [_kinds(layer) for layer in layers]
    accepted = set(option.geometry)
    last_resort = {"table", "line"} if option.geometry[0] == "polygon" else {"table"}
    for suitable in (accepted - last_resort, accepted):
        found = [layer for layer, held in zip(layers, kinds, strict=True) if held & suitable]
        if found:
            layers = found
            break
    if len(layers) > 1:
        raise InputError(
            f"{option.title}: {Path(path).name} holds several layers"
            f" ({', '.join(repr(layer.name()) for layer in layers)}). Add the one you mean to the"
            f" project and choose it there, or name it as in {layers[0].uri()}"
        )
    feedback.info(f"{option.title}: using the layer {layers[0].name()!r} of {Path(path).name}.")
    return layers[0].uri()


def _is_data(layer: QgsProviderSublayerDetails) -> bool:
    return layer.name() != "layer_styles" and "__MACOSX" not in layer.uri()


def _kinds(layer: QgsProviderSublayerDetails) -> set[str | None]:
    parts = [layer]
    if QgsWkbTypes.geometryType(layer.wkbType()) not in KINDS:
        ogr = QgsProviderRegistry.instance().providerMetadata("ogr")
        flags = Qgis.SublayerQueryFlags(Qgis.SublayerQueryFlag.ResolveGeometryType)
        parts = ogr.querySublayers(layer.uri(), flags)
    return {KINDS.get(QgsWkbTypes.geometryType(part.wkbType())) for part in parts}
