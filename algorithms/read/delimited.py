"""The rows that QGIS leaves out of a delimited text layer, because it cannot place them."""

from __future__ import annotations

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ...gossip_partition.feedback import Feedback

PLACING = ("xField", "yField", "zField", "mField", "wktField", "geomType", "subset")


def warn_of_skipped_rows(layer: QgsVectorLayer, feedback: Feedback) -> None:
    """Compare a layer of points or shapes with the same file as a plain table."""
    if layer.subsetString():
        return
    url = QUrl.fromEncoded(layer.source().encode())
    query = QUrlQuery(url)
    for key in PLACING:
        query.removeAllQueryItems(key)
    query.addQueryItem("geomType", "none")
    url.setQuery(query)
    table = QgsVectorLayer(url.toEncoded().data().decode(), layer.name(), "delimitedtext")
    skipped = table.featureCount() - layer.featureCount()
    if skipped > 0:
        feedback.warn(
            f"QGIS has left {skipped:,} rows out of {layer.name()!r}, as it cannot read their"
            " coordinates. Correct them, or choose the file itself as the input."
        )
