"""The demand itself, shaded under the regions of pages that have no base map."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import (
    Qgis,
    QgsColorRampShader,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsFillSymbol,
    QgsGeometry,
    QgsGraduatedSymbolRenderer,
    QgsInvertedPolygonRenderer,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsRasterDataProvider,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRectangle,
    QgsRendererRange,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ....gossip_partition.arrays import Array
from ....gossip_partition.report.colours import CUSTOMER, WHITE
from ....gossip_partition.report.wording import format_number
from .frames import measure_unit
from .plan import PrintedPlan
from .restyling import LegendRow, Restyler, ShownLayer, read_style

SHADES = ("#ebebeb", "#c8c8c8", "#8c8c8c", "#3c3c3c")  # from little demand to much
# Of the ground that has any demand, these shares are paler than each shade. So a city and a
# country take as much ink, and the regions' colours show on both.
SHADE_QUANTILES = (0.5, 0.8, 0.96, 0.998)
SAMPLE_CELLS = 500  # along each side of the sample from which a raster's shades are chosen
MIN_STEP = 2.5  # times a shade's density, for the next: less would draw a sharp edge
KM_PER_DEGREE = 111.2
PROBE_UNITS = 100  # the side of the square on which a projection's scale is measured
OUTSIDE = "#eef1f4"  # the ground beyond the regions
COVER_NAME = "Outside the regions"
AREA_EDGE = {"outline_color": "82,96,109,110", "outline_width": "0.08"}


class DemandShading:
    """Shades layers by their demand for each km², as measured in the pages' `crs`."""

    def __init__(self, plan: PrintedPlan, crs: QgsCoordinateReferenceSystem) -> None:
        self._plan = plan
        self._crs = crs
        self._settings = plan.outcome.settings
        self._is_density = self._settings.get("units") == "per-km2"
        self._km2_per_unit = (measure_unit(crs) / 1000) ** 2

    def shade_rasters(self, layers: Sequence[QgsRasterLayer]) -> list[ShownLayer]:
        """Return rasters in greys, under a cover that hides what is in no region."""
        band = self._settings.get("band") or 1
        layers = [layer for layer in layers if band <= layer.bandCount()]
        cell_areas = [self._measure_cell(layer) for layer in layers]
        samples = [
            self._sample_raster(layer, band) / km2
            for layer, km2 in zip(layers, cell_areas, strict=True)
        ]
        densities = np.concatenate([np.zeros(0), *samples])
        stops = _choose_stops(densities, areas=np.ones(len(densities)))
        if not stops:
            return []
        shaded = [
            ShownLayer(layer, _write_raster_style(layer, band, stops, km2))
            for layer, km2 in zip(layers, cell_areas, strict=True)
        ]
        return [ShownLayer(self._make_cover(), legend=self._list_rows(stops, "about")), *shaded]

    def shade_areas(self, layer: QgsVectorLayer) -> ShownLayer:
        """Return polygons in greys, or as outlines if no field holds their demand."""
        name = self._settings.get("demand_weight") or self._settings.get("weight") or ""
        field = layer.fields().lookupField(name)
        if field < 0:
            return outline_areas(layer)
        density = f"try(to_real({QgsExpression.quotedColumnRef(layer.fields().names()[field])}))"
        km2 = self._write_area_expression(layer)
        if not self._is_density:
            density = f"{density} / ({km2})"
        stops = _choose_stops(_evaluate(density, layer), areas=_evaluate(km2, layer))
        if not stops:
            return outline_areas(layer)
        shade_of_low = {0.0: WHITE, **stops}
        highs = [*stops, float(np.finfo(np.float32).max)]
        ranges = [
            QgsRendererRange(low, high, _make_swatch(shade), "")
            for (low, shade), high in zip(shade_of_low.items(), highs, strict=True)
        ]
        renderer = QgsGraduatedSymbolRenderer(density, ranges[::-1])  # the first that fits counts
        style = Restyler(layer).write_style(renderer, labelled=False)
        return ShownLayer(layer, style, self._list_rows(stops, "from"))

    def _list_rows(self, stops: dict[float, str], relation: str) -> tuple[LegendRow, ...]:
        rows = [
            LegendRow(f"{relation} {format_number(stop)}", _make_swatch(shade))
            for stop, shade in reversed(stops.items())
        ]
        rows[0] = rows[0]._replace(label=f"{format_number(max(stops))} or more")
        return (LegendRow(self._plan.words.say("Demand per km²"), None), *rows)

    def _find_window(self, layer: QgsRasterLayer) -> QgsRectangle:
        """Return the part of a raster's extent that the regions span."""
        plan = self._plan
        to_raster = QgsCoordinateTransform(plan.regions.crs(), layer.crs(), plan.project)
        return to_raster.transformBoundingBox(plan.regions.extent()).intersect(layer.extent())

    def _measure_cell(self, layer: QgsRasterLayer) -> float:
        """Return the km² that a value is for: that of a cell among the regions, or 1."""
        if self._is_density:
            return 1
        return self._measure_box(layer, layer.rasterUnitsPerPixelX(), layer.rasterUnitsPerPixelY())

    def _write_area_expression(self, layer: QgsVectorLayer) -> str:
        """Return a feature's km². `$area` would depend on the project's ellipsoid and units."""
        if layer.crs().isGeographic():
            narrowing = "cos(radians(y(centroid($geometry))))"
            return f"area($geometry) * {narrowing} * {KM_PER_DEGREE**2!r}"
        km2_per_unit = self._measure_box(layer, PROBE_UNITS, PROBE_UNITS) / PROBE_UNITS**2
        return f"area($geometry) * {km2_per_unit!r}"

    def _measure_box(self, layer: QgsMapLayer, width: float, height: float) -> float:
        """Return the km² of a box among the regions, whose sides are in a layer's units."""
        plan = self._plan
        own_crs = layer.crs() if layer.crs().isValid() else plan.regions.crs()
        to_layer = QgsCoordinateTransform(plan.regions.crs(), own_crs, plan.project)
        middle_region = plan.features[len(plan.features) // 2]
        centre = to_layer.transform(middle_region.geometry().pointOnSurface().asPoint())
        box = QgsGeometry.fromRect(QgsRectangle.fromCenterAndSize(centre, width, height))
        box.transform(QgsCoordinateTransform(own_crs, self._crs, plan.project))
        return float(box.area() * self._km2_per_unit)

    def _sample_raster(self, layer: QgsRasterLayer, band: int) -> Array:
        window = self._find_window(layer)
        block = layer.dataProvider().block(band, window, SAMPLE_CELLS, SAMPLE_CELLS)
        if not (block.isValid() and block.convert(Qgis.DataType.Float64)):
            return np.zeros(0)
        values = np.frombuffer(block.data().data(), np.float64)
        return values[values != block.noDataValue()] if block.hasNoDataValue() else values

    def _make_cover(self) -> QgsVectorLayer:
        """Return a layer that fills all but the regions, whether they are filtered out or not."""
        cover = self._plan.open_table(self._plan.table, COVER_NAME)
        cover.setLabelsEnabled(False)
        fill = QgsFillSymbol.createSimple({"color": OUTSIDE, "outline_style": "no"})
        cover.setRenderer(QgsInvertedPolygonRenderer(QgsSingleSymbolRenderer(fill)))
        return cover


def stipple_points(layer: QgsVectorLayer, name: str) -> ShownLayer:
    """Return points that are too many for the result to list, as a picture of fine dots."""
    dot = QgsMarkerSymbol.createSimple({"color": CUSTOMER, "outline_style": "no", "size": "0.4"})
    renderer = QgsSingleSymbolRenderer(dot.clone())
    renderer.setForceRasterRender(True)
    style = Restyler(layer).write_style(renderer, labelled=False)
    return ShownLayer(layer, style, (LegendRow(name, dot),))


def outline_areas(layer: QgsVectorLayer) -> ShownLayer:
    outline = QgsFillSymbol.createSimple(AREA_EDGE | {"style": "no"})
    return ShownLayer(layer, Restyler(layer).write_style(QgsSingleSymbolRenderer(outline)))


def _choose_stops(densities: Array, areas: Array) -> dict[float, str]:
    """Return round densities in rising order, each with its shade; none if there is no demand."""
    has_demand = np.isfinite(densities) & (densities > 0) & (areas > 0)
    if not has_demand.any():
        return {}
    order = np.argsort(densities[has_demand])
    area_so_far = np.cumsum(areas[has_demand][order])
    ranks = np.searchsorted(area_so_far, np.multiply(SHADE_QUANTILES, area_so_far[-1]))
    stops = [_round_down(density) for density in np.unique(densities[has_demand][order][ranks])]
    for index in range(1, len(stops)):
        stops[index] = max(stops[index], _round_down(MIN_STEP * stops[index - 1]))
    shades = np.linspace(0, len(SHADES) - 1, len(stops)).round().astype(int)
    return {stop: SHADES[shade] for stop, shade in zip(stops, shades, strict=True)}


def _round_down(value: float) -> float:
    """Return a value's first digit, and zeros for the others."""
    mantissa, exponent = f"{value:e}".split("e")
    return float(f"{mantissa[0]}e{exponent}")


def _write_raster_style(
    layer: QgsRasterLayer, band: int, stops: dict[float, str], cell_km2: float
) -> str:
    highest = max(stops) * cell_km2
    ramp = QgsColorRampShader(0, highest)
    ramp.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(density * cell_km2, QColor(shade))
            for density, shade in {0.0: WHITE, **stops}.items()
        ]
    )
    shader = QgsRasterShader(0, highest)
    shader.setRasterShaderFunction(ramp)
    copy = layer.clone()
    copy.setRenderer(QgsSingleBandPseudoColorRenderer(copy.dataProvider(), band, shader))
    copy.renderer().setNodataColor(QColor(WHITE))
    # Only the provider's own smoothing outlasts a change of projection.
    methods = QgsRasterDataProvider.ResamplingMethod
    copy.dataProvider().setZoomedInResamplingMethod(methods.Bilinear)
    copy.dataProvider().setZoomedOutResamplingMethod(methods.Average)
    copy.setResamplingStage(Qgis.RasterResamplingStage.Provider)
    return read_style(copy)


def _make_swatch(colour: str) -> QgsFillSymbol:
    return QgsFillSymbol.createSimple(AREA_EDGE | {"color": colour})


def _evaluate(text: str, layer: QgsVectorLayer) -> Array:
    """Return an expression's number for each feature, or NaN."""
    expression = QgsExpression(text)
    context = QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(layer))
    values = []
    for feature in layer.getFeatures():
        context.setFeature(feature)
        value = expression.evaluate(context)
        values.append(value if isinstance(value, (int, float)) else np.nan)
    return np.array(values, float)
