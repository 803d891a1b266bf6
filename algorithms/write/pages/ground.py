"""What lies beneath the regions in place of a base map: their demand, in whatever form it has."""

from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem, QgsMapLayer, QgsRasterLayer, QgsVectorLayer

from ....gossip_partition.feedback import Feedback
from ....gossip_partition.results.demand_dots import DEMAND_DOTS
from .demand import DemandShading, outline_areas, stipple_points
from .plan import PrintedPlan, has_polygons
from .restyling import Restyler, ShownLayer, list_legend_rows


def show_area_edges(plan: PrintedPlan) -> list[ShownLayer]:
    """Return the whole areas that the regions are made of, if they are."""
    areas = plan.find_layer("areas")
    return [outline_areas(areas)] if areas else []


def show_demand(
    plan: PrintedPlan, crs: QgsCoordinateReferenceSystem, feedback: Feedback
) -> list[ShownLayer]:
    """Return the demand's layers, from the top down. Listed points lie above the regions."""
    shading = DemandShading(plan, crs)
    settings = plan.outcome.settings
    areas = plan.find_layer("areas")
    if areas and not settings.get("density") and not settings.get("demand"):
        return [shading.shade_areas(areas)]
    edges = show_area_edges(plan)
    if assignments := plan.find_layer("assignments"):
        return [*edges, shading.shade_areas(assignments)] if has_polygons(assignments) else edges

    option = "density" if settings.get("density") else "demand"
    names = plan.list_input_names(option)
    inputs = plan.find_inputs(option)
    if len(inputs) == len(names):
        return [*edges, *(_show_inputs(plan, inputs, shading) or _show_dots(plan))]
    dots = _show_dots(plan)
    listed = "' and '".join(names)
    instead = "show the demand as dots" if dots else "lack the demand"
    feedback.warn(f"The maps {instead}: add '{listed}' to the project to have it on them.")
    return [*edges, *dots]


def _show_inputs(
    plan: PrintedPlan, inputs: list[QgsMapLayer], shading: DemandShading
) -> list[ShownLayer]:
    shown = shading.shade_rasters([layer for layer in inputs if isinstance(layer, QgsRasterLayer)])
    for layer in inputs:
        if not isinstance(layer, QgsVectorLayer):
            continue
        if has_polygons(layer):
            shown.append(shading.shade_areas(layer))
        else:
            shown.append(stipple_points(layer, plan.words.say("Demand point")))
    return shown


def _show_dots(plan: PrintedPlan) -> list[ShownLayer]:
    """Return the result's own dot map, as a picture: it has thousands of dots on every page."""
    layer = plan.find_layer(DEMAND_DOTS)
    if layer is None:
        return []
    renderer = layer.renderer().clone()
    renderer.setForceRasterRender(True)
    legend = list_legend_rows(layer, plan.words.say("Demand"))
    return [ShownLayer(layer, Restyler(layer).write_style(renderer), legend)]
