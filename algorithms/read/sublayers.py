"""Which layers a vector file holds, by QGIS."""

from __future__ import annotations

from qgis.core import Qgis, QgsProviderRegistry, QgsWkbTypes

from ...gossip_partition.files.layer_choice import Catalogue, Entry

KINDS = {
    QgsWkbTypes.GeometryType.PointGeometry: "point",
    QgsWkbTypes.GeometryType.LineGeometry: "line",
    QgsWkbTypes.GeometryType.PolygonGeometry: "polygon",
    QgsWkbTypes.GeometryType.NullGeometry: "table",
}


class QgisCatalogue(Catalogue):
    def entries(self) -> list[Entry]:
        ogr = QgsProviderRegistry.instance().providerMetadata("ogr")
        layers = [each for each in ogr.querySublayers(self.address) if "__MACOSX" not in each.uri()]
        found = [Entry(each.uri(), each.name(), each.wkbType(), each.name()) for each in layers]
        return found or [Entry(self.address)]  # another provider may open it

    def kinds(self, entry: Entry) -> set[str]:
        types = [entry.geometry_type]
        if QgsWkbTypes.geometryType(entry.geometry_type) not in KINDS:
            ogr = QgsProviderRegistry.instance().providerMetadata("ogr")
            flags = Qgis.SublayerQueryFlags(Qgis.SublayerQueryFlag.ResolveGeometryType)
            types = [part.wkbType() for part in ogr.querySublayers(entry.address, flags)]
        return {KINDS[each] for each in map(QgsWkbTypes.geometryType, types) if each in KINDS}

    def remedy(self, example: Entry) -> str:
        return f"add the one you mean to the project and choose it, or give {example.address!r}"
