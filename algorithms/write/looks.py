"""How rasters are drawn. The styles of vector layers are in the library, which stores them too."""

from __future__ import annotations

from qgis.core import (
    QgsColorRampShader,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

RAMP = ("#fffbe6", "#fed98e", "#fe9929", "#cc4c02", "#662506")


def shade(highest: float, layer: QgsRasterLayer, opacity: float = 1) -> None:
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
