"""Open a GeoPackage in QGIS, without the plugin, and print how each layer is drawn."""

import json
import sys

from qgis.core import (
    QgsApplication,
    QgsDateTimeRange,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsPointXY,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDateTime, QSize, Qt


def rendered(settings):
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job


def drawn(path, name, points, hours):
    layer = QgsVectorLayer(f"{path}|layername={name}", name, "ogr")
    if hours is not None:
        # QGIS 3.22 resets the temporal settings while it constructs a layer.
        layer.loadDefaultStyle()
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(layer.crs())
    settings.setOutputSize(QSize(1600, 800))
    settings.setExtent(QgsRectangle(10, 45, 10.2, 45.1))
    if hours is not None:
        start = QDateTime.fromString("2000-01-01T00:00:00Z", Qt.DateFormat.ISODate)
        start = start.addSecs(3600 * hours)
        settings.setIsTemporal(True)
        settings.setTemporalRange(QgsDateTimeRange(start, start.addSecs(60)))
    labels = rendered(settings).takeLabelingResults()
    layer.setLabelsEnabled(False)  # which would hide the colours
    image = rendered(settings).renderedImage()
    pixels = [settings.mapToPixel().transform(QgsPointXY(*point)) for point in points]
    return {
        "colours": [image.pixelColor(int(at.x()), int(at.y())).name() for at in pixels],
        "labels": sorted(each.labelText for each in labels.labelsWithinRect(settings.extent())),
    }


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    print(json.dumps({key: drawn(*request) for key, request in json.load(sys.stdin).items()}))
    application.exitQgis()
