"""The layers of each page's map, from the top down."""

from __future__ import annotations

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsCoordinateReferenceSystem,
    QgsExpression,
    QgsFeature,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsMapLayer,
    QgsRasterLayer,
    QgsRenderContext,
    QgsSimpleFillSymbolLayer,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt

from ....gossip_partition.feedback import Feedback
from ....gossip_partition.report.colours import HATCHED, INK
from ....gossip_partition.results.demand_dots import DEMAND_DOTS
from . import restyling
from .ground import show_area_edges, show_demand
from .plan import PrintedPlan, has_polygons, name_table
from .restyling import LegendRow, Restyler, ShownLayer
from .text import PageText

OVERLAYS = ("depots", "uncovered", *HATCHED)  # the result's layers above its regions
DEMAND_TABLES = ("areas", "assignments", DEMAND_DOTS)  # and those that hold its demand
# The edge closes the cracks between regions that are simplified one by one.
LOCATOR_GROUND = {"color": "#d5dae0", "outline_color": "#d5dae0", "outline_width": "0.2"}
MAX_OTHER_ROWS = 8  # of the legend, for the user's layers: more would crowd the map out
MAX_NAMED_DEPOTS = 15  # on an overview of new ones
LOCATOR_STEPS = 300  # across the regions: the finest detail of a locator


class MapStack:
    """A result's layers, among the user's own that are ticked, and over its demand."""

    def __init__(
        self,
        plan: PrintedPlan,
        text: PageText,
        crs: QgsCoordinateReferenceSystem,
        feedback: Feedback,
    ) -> None:
        self._plan = plan
        self._text = text
        self._regions = Restyler(plan.regions)
        is_ours = plan.path is not None  # outlines over whole areas have a colour to fill with
        self._renderer = restyling.make_translucent(plan.regions.renderer(), fill_outlines=is_ours)
        symbols = restyling.find_symbols(self._renderer, plan.regions, plan.features)
        self._symbol_of_id = {
            feature.id(): symbol for feature, symbol in zip(plan.features, symbols, strict=True)
        }
        extent = plan.regions.extent()
        self._locator_tolerance = min(extent.width(), extent.height()) / LOCATOR_STEPS
        self._free_rows = MAX_OTHER_ROWS
        self._by_region: dict[str, Restyler] = {}  # by layer id: the points that a page filters

        self._left_out = self._open_left_out()
        above, below = self._split_ticked_layers()
        self._above = [*self._show_overlays(), *self._show_points(), *map(self._show_other, above)]
        self._below = [self._show_other(layer) for layer in below]
        self.is_smooth = False  # whether its only picture is the shading of a raster of demand
        if any(map(_is_base_map, below)):
            self._below = [*show_area_edges(plan), *self._below]
        else:
            demand = show_demand(plan, crs, feedback)
            self._below += demand
            self.is_smooth = any(isinstance(shown.layer, QgsRasterLayer) for shown in demand)
        self._below = [
            *self._show_left_out(QgsFillSymbol.createSimple(restyling.VEIL)),
            *self._below,
        ]

    def show_all(self) -> list[ShownLayer]:
        """Return the layers of the overview."""
        symbols = [symbol for symbol in self._symbol_of_id.values() if symbol]
        legend = tuple(LegendRow(self._plan.words.say("Region"), symbol) for symbol in symbols[:1])
        style = self._regions.write_style(self._renderer.clone())
        above = map(self._name_only_new_depots, self._above)
        return [*above, ShownLayer(self._plan.regions, style, legend), *self._below]

    def show_region(self, feature: QgsFeature) -> list[ShownLayer]:
        """Return the layers of a region's page, on which the others are pale."""
        symbol = restyling.add_outline(self._symbol_of_id[feature.id()])
        veil = QgsFillSymbol.createSimple(restyling.VEIL)
        style = self._regions.write_style(restyling.single_out(feature, symbol, veil))
        legend = (
            LegendRow(self._plan.words.say("This region"), symbol),
            LegendRow(self._plan.words.say("Other regions"), veil),
        )
        above = [self._keep_to_region(shown, feature) for shown in self._above]
        return [*filter(None, above), ShownLayer(self._plan.regions, style, legend), *self._below]

    def show_locator(self, feature: QgsFeature) -> list[ShownLayer]:
        own = self._symbol_of_id[feature.id()]
        colour = own.color().name() if own else INK
        edge = {"outline_color": INK, "outline_width": "0.15", "joinstyle": "round"}
        symbol = restyling.make_coarse_fill(edge | {"color": colour}, self._locator_tolerance)
        ground = restyling.make_coarse_fill(LOCATOR_GROUND, self._locator_tolerance)
        renderer = restyling.single_out(feature, symbol, ground)
        style = self._regions.write_style(renderer, labelled=False)
        return [ShownLayer(self._plan.regions, style), *self._show_left_out(ground)]

    def _open_left_out(self) -> Restyler | None:
        """Return all of a result's regions, if a filter leaves some of them out."""
        plan = self._plan
        if plan.path is None or not plan.regions.subsetString():
            return None
        return Restyler(plan.open_table(plan.table, "Regions without the filter"))

    def _show_left_out(self, symbol: QgsSymbol) -> list[ShownLayer]:
        if self._left_out is None:
            return []
        printed = ", ".join(f"{feature_id:d}" for feature_id in self._symbol_of_id)
        renderer = restyling.filter_renderer(
            QgsSingleSymbolRenderer(symbol.clone()), f"$id NOT IN ({printed})"
        )
        return [
            ShownLayer(self._left_out.layer, self._left_out.write_style(renderer, labelled=False))
        ]

    def _split_ticked_layers(self) -> tuple[list[QgsMapLayer], list[QgsMapLayer]]:
        """Return the other ticked layers: those above the regions, and those below."""
        plan = self._plan
        root = plan.project.layerTreeRoot()
        ticked = root.checkedLayers()
        above: list[QgsMapLayer] = []
        below: list[QgsMapLayer] = []
        side = above if plan.regions in root.layerOrder() else below
        for layer in root.layerOrder():
            if layer is plan.regions:
                side = below
            elif layer in ticked and self._belongs_on_map(layer):
                side.append(layer)
        return above, below

    def _belongs_on_map(self, layer: QgsMapLayer) -> bool:
        plan = self._plan
        if not plan.is_own(layer):
            return plan.is_context(layer)
        has_own_place = name_table(layer) in (plan.table, *OVERLAYS, *DEMAND_TABLES)
        return not has_own_place and not layer.temporalProperties().isActive()

    def _find_ticked(self, name: str) -> QgsVectorLayer | None:
        """Return a layer of the result, unless the user has unticked it."""
        layer = self._plan.find_layer(name)
        node = self._plan.project.layerTreeRoot().findLayer(layer.id()) if layer else None
        return None if node and not node.itemVisibilityChecked() else layer

    def _show_overlays(self) -> list[ShownLayer]:
        shown = []
        for name in OVERLAYS:
            if layer := self._find_ticked(name):
                legend = restyling.list_legend_rows(layer, self._text.name_layer(name))
                restyler = Restyler(layer)
                shown.append(ShownLayer(layer, restyler.write_style(), legend))
                if name == "uncovered":
                    self._by_region[layer.id()] = restyler
        return shown

    def _show_points(self) -> list[ShownLayer]:
        """Return the demand if it is points, which lie above the regions and any base map."""
        layer = self._find_ticked("assignments")
        if layer is None or has_polygons(layer):
            return []
        self._by_region[layer.id()] = Restyler(layer)
        symbols = layer.renderer().symbols(QgsRenderContext())
        name = self._text.name_layer("assignments")
        return [
            ShownLayer(
                layer, legend=tuple(LegendRow(name, symbol.clone()) for symbol in symbols[:1])
            )
        ]

    def _show_other(self, layer: QgsMapLayer) -> ShownLayer:
        """Return a layer as it is, with its rows of the legend while there is room for them."""
        if not isinstance(layer, QgsVectorLayer):
            return ShownLayer(layer)
        rows = restyling.list_legend_rows(layer, layer.name())
        if len(rows) > self._free_rows:
            return ShownLayer(layer)
        self._free_rows -= len(rows)
        return ShownLayer(layer, legend=rows)

    def _name_only_new_depots(self, shown: ShownLayer) -> ShownLayer:
        """Leave existing depots' names to their own pages, if they would crowd out the new."""
        layers = self._plan.outcome.layers
        is_crowded = "gains" in layers and len(layers["depots"]) > MAX_NAMED_DEPOTS
        if not is_crowded or shown.layer is not self._plan.find_layer("depots"):
            return shown
        restyler = Restyler(shown.layer)
        restyler.label_only('NOT "fixed"')
        return shown._replace(style=restyler.write_style())

    def _keep_to_region(self, shown: ShownLayer, feature: QgsFeature) -> ShownLayer | None:
        """Return a layer of points with only those of a region, or None if that has none."""
        restyler = self._by_region.get(shown.layer.id())
        if restyler is None:
            return shown
        layer = restyler.layer
        condition = QgsExpression.createFieldEqualityExpression("region_id", feature["region_id"])
        first = next(
            layer.getFeatures(QgsFeatureRequest().setFilterExpression(condition).setLimit(1)), None
        )
        if first is None:
            return None
        renderer = layer.renderer()
        legend = shown.legend
        if (
            isinstance(renderer, QgsCategorizedSymbolRenderer)
            and renderer.classAttribute() == "region_id"
        ):
            (symbol,) = restyling.find_symbols(renderer, layer, [first])
            if symbol is None:
                return None
            legend = tuple(LegendRow(row.label, symbol.clone()) for row in legend)
            renderer = QgsSingleSymbolRenderer(symbol)
        renderer = restyling.filter_renderer(renderer, condition)
        restyling.enlarge_dots(renderer)
        return ShownLayer(layer, restyler.write_style(renderer), legend)


def _is_base_map(layer: QgsMapLayer) -> bool:
    """Whether a layer would hide what is drawn beneath it: tiles, a raster or filled polygons."""
    if not isinstance(layer, QgsVectorLayer):
        return True
    if not has_polygons(layer) or layer.renderer() is None or layer.opacity() < 1:
        return False
    return any(
        isinstance(part, QgsSimpleFillSymbolLayer)
        and part.brushStyle() == Qt.BrushStyle.SolidPattern
        and part.color().alphaF() * symbol.opacity() == 1
        for symbol in layer.renderer().symbols(QgsRenderContext())
        for part in symbol.symbolLayers()
    )
