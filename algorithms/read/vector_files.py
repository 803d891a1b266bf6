"""What the file behind a vector layer holds: its sublayers, and the rows that QGIS leaves out."""

from __future__ import annotations

from qgis.core import Qgis, QgsProviderRegistry, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ...gossip_partition.feedback import Feedback
from ...gossip_partition.files.layer_choice import Catalogue, Entry

GEOMETRY_KINDS = {
    QgsWkbTypes.GeometryType.PointGeometry: "point",
    QgsWkbTypes.GeometryType.LineGeometry: "line",
    QgsWkbTypes.GeometryType.PolygonGeometry: "polygon",
    QgsWkbTypes.GeometryType.NullGeometry: "table",
}
# The settings of a delimited text layer that can make QGIS leave rows out.
GEOMETRY_SETTINGS = ("xField", "yField", "zField", "mField", "wktField", "geomType", "subset")


class QgisCatalogue(Catalogue):
    """The layers of a vector file, as QGIS lists them."""

    def entries(self) -> list[Entry]:
        ogr = QgsProviderRegistry.instance().providerMetadata("ogr")
        entries = [
            Entry(sublayer.uri(), sublayer.name(), sublayer.wkbType(), sublayer.name())
            for sublayer in ogr.querySublayers(self.address)
            if "__MACOSX" not in sublayer.uri()
        ]
        return entries or [Entry(self.address)]  # another provider may open it

    def kinds(self, entry: Entry) -> set[str]:
        wkb_types = [entry.geometry_type]
        if QgsWkbTypes.geometryType(entry.geometry_type) not in GEOMETRY_KINDS:
            ogr = QgsProviderRegistry.instance().providerMetadata("ogr")
            flags = Qgis.SublayerQueryFlags(Qgis.SublayerQueryFlag.ResolveGeometryType)
            sublayers = ogr.querySublayers(entry.address, flags)
            wkb_types = [sublayer.wkbType() for sublayer in sublayers]
        geometry_types = map(QgsWkbTypes.geometryType, wkb_types)
        return {GEOMETRY_KINDS[kind] for kind in geometry_types if kind in GEOMETRY_KINDS}

    def remedy(self, example: Entry) -> str:
        return f"add the one you mean to the project and choose it, or give {example.address!r}"


def find_default_sublayer(layer: QgsVectorLayer) -> str | None:
    """Return the table or sheet behind a layer whose source does not name it."""
    if layer.storageType() not in ("GPKG", "XLSX", "ODS"):
        return None
    ogr = QgsProviderRegistry.instance().providerMetadata("ogr")
    sublayers = ogr.querySublayers(layer.source())
    return sublayers[0].name() if sublayers else None


def warn_of_skipped_rows(layer: QgsVectorLayer, feedback: Feedback) -> None:
    """Warn if a delimited text layer has fewer features than its file has as a plain table."""
    if layer.subsetString():
        return
    url = QUrl.fromEncoded(layer.source().encode())
    query = QUrlQuery(url)
    for setting in GEOMETRY_SETTINGS:
        query.removeAllQueryItems(setting)
    query.addQueryItem("geomType", "none")
    url.setQuery(query)
    table = QgsVectorLayer(url.toEncoded().data().decode(), layer.name(), "delimitedtext")
    skipped = table.featureCount() - layer.featureCount()
    if skipped > 0:
        feedback.warn(
            f"QGIS has left {skipped:,} rows out of {layer.name()!r}, as it cannot read their"
            " coordinates. Correct them, or choose the file itself as the input."
        )
