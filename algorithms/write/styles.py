"""Style layers on the map. The QML of vector layers comes from the library, which stores it too."""

from __future__ import annotations

from qgis.core import (
    QgsColorRampShader,
    QgsMapLayer,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtXml import QDomDocument

RAMP = ("#fffbe6", "#fed98e", "#fe9929", "#cc4c02", "#662506")


def apply_qml(qml: str | None, layer: QgsMapLayer) -> None:
    if qml is not None:
        document = QDomDocument()
        document.setContent(qml)
        layer.importNamedStyle(document)
        layer.emitStyleChanged()


def shade_raster(highest: float, layer: QgsRasterLayer, opacity: float = 1) -> None:
    """Draw a raster from pale at zero to dark at `highest` and above."""
    highest = highest or 1
    steps = [highest * index / (len(RAMP) - 1) for index in range(len(RAMP))]
    ramp = QgsColorRampShader(0, highest)
    ramp.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(value, QColor(colour), f"{value:g}")
            for value, colour in zip(steps, RAMP, strict=True)
        ]
    )
    ramp.setSourceColorRamp(ramp.createColorRamp())
    shader = QgsRasterShader(0, highest)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(0)
    renderer.setClassificationMax(highest)
    renderer.setOpacity(opacity)
    layer.setRenderer(renderer)
