"""One run of a tool: read, solve, write, load."""

from __future__ import annotations

import math
import os
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import shapely
from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsRectangle,
)

from ...gossip_partition.arrays import Array
from ...gossip_partition.feedback import Feedback
from ...gossip_partition.model.data import Layer, Outcome
from ...gossip_partition.report.headline import title
from ...gossip_partition.report.no_demand import warn_of_no_demand
from ...gossip_partition.report.scene import build_scene
from ...gossip_partition.report.styles import style
from ...gossip_partition.report.summary import write_summary
from ...gossip_partition.specs.model import Tool
from ...gossip_partition.tools.runner import run
from ..read.inputs import QgisInputs
from ..write.destinations import EXPORT, GEOPACKAGE, REPORT, Destination
from ..write.map_layers import LayerStack, RunOnMap
from ..write.outputs import QgisOutputs
from ..write.run_groups import Heading
from ..write.styles import apply_qml, shade_raster

# Where the progress bar stands after each stage.
PROGRESS_READ = 0.05
PROGRESS_SOLVED = 0.92

# Heights in the stack of layers. Those with geometry lie above both.
TABLE_HEIGHT = -1
GRID_HEIGHT = 0
BACKGROUND_LAYERS = ("areas", "assignments", "uncovered", "demand_dots")  # under regions or depots
HIDDEN_UNLESS_POINTS = ("assignments", "against")

GRID_OPACITY = 0.75
DARKEST_PERCENTILE = 98  # of a grid's values: a higher one lets a few cells make the rest pale


class ToolRun:
    """Made on the main thread, where it looks at the project's layers; executed on any thread."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        tool: Tool,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: Feedback,
    ) -> None:
        self._tool = tool
        self._feedback = feedback
        self._inputs = QgisInputs(algorithm, tool, parameters, context, feedback)
        self._outputs = QgisOutputs(algorithm, tool, parameters, context, self._inputs.place)
        self.written_paths: set[str] = set()  # with links resolved

    def execute(self, context: QgsProcessingContext) -> dict[str, Any]:
        """Return the algorithm's results."""
        self._outputs.check(self._inputs)
        values = self._inputs.read(self._feedback.part(0, PROGRESS_READ))
        warn_of_no_demand(self._tool, values, self._feedback)

        solve_feedback = self._feedback.part(PROGRESS_READ, PROGRESS_SOLVED)
        outcome = run(self._tool, values, self._inputs.geodesy, solve_feedback)

        write_feedback = self._feedback.part(PROGRESS_SOLVED, 1)
        addresses = self._outputs.deliver(outcome, self._inputs, context, write_feedback)
        self._load_layers(outcome, addresses, context)
        paths = [self._outputs.geopackage, *(destination.path for destination in addresses)]
        self.written_paths = {os.path.realpath(path) for path in paths if path}
        self._feedback.info("\n".join(write_summary(outcome)))
        return self._collect_results(outcome, addresses)

    def _collect_results(
        self, outcome: Outcome, addresses: dict[Destination, str]
    ) -> dict[str, Any]:
        """Return the figures, layers and files, by their Processing names."""
        figures = {
            key.upper(): _to_output_number(outcome.summary.get(key))
            for key, _ in self._tool.numbers
        }
        layers = {destination.name: address for destination, address in addresses.items()}
        paths = {
            GEOPACKAGE: self._outputs.geopackage,
            REPORT: self._outputs.report,
            EXPORT: self._outputs.export,
        }
        files = {name: str(path) for name, path in paths.items() if path}
        return {**figures, **layers, **files}

    def _load_layers(
        self, outcome: Outcome, addresses: dict[Destination, str], context: QgsProcessingContext
    ) -> None:
        """Have Processing load the outputs that the user wants on the map."""
        stack = LayerStack(context, self._describe_run(outcome))
        loaded = {destination.key for destination in addresses if destination.project}
        if "depots" not in loaded:  # then the regions must show the depots' names themselves
            layers = {key: layer for key, layer in outcome.layers.items() if key != "depots"}
            outcome = replace(outcome, layers=layers)
        for index, (destination, address) in enumerate(addresses.items()):
            if destination.project is None:
                continue
            add_to_map = partial(
                stack.add_layer,
                address,
                destination.project,
                output_name=destination.name,
                map_name=destination.map_name,
            )
            if destination in self._outputs.grids:
                darkest = _choose_darkest_value(outcome.grids[destination.key].values)
                shade = partial(shade_raster, darkest, opacity=GRID_OPACITY)
                is_alone = "regions" not in loaded  # under their colours, neither could be read
                add_to_map(
                    height=GRID_HEIGHT, apply_style=shade, is_raster=True, is_visible=is_alone
                )
                continue
            layer = outcome.layers[destination.key]
            is_named_file = destination.path and not destination.is_temporary
            if len(layer) or is_named_file:
                add_to_map(
                    height=_choose_height(destination.key, layer, index, len(addresses)),
                    apply_style=partial(apply_qml, style(outcome, destination.key)),
                    is_visible=_is_points(layer) or destination.key not in HIDDEN_UNLESS_POINTS,
                )
            else:
                self._feedback.info(f"{destination.title}: there are none to add to the map.")

    def _describe_run(self, outcome: Outcome) -> RunOnMap:
        heading = Heading(title(outcome), self._inputs.place, bool(outcome.settings.get("title")))
        scene = build_scene(outcome)
        extent = QgsRectangle(*shapely.total_bounds(scene.list_framed_shapes())) if scene else None
        return RunOnMap(heading, self._inputs.layer_ids, extent)


def _choose_height(key: str, layer: Layer, index: int, output_count: int) -> int:
    """Put points above polygons and, within each, later outputs above earlier ones."""
    if layer.geometries is None:
        return TABLE_HEIGHT
    level = 3 * output_count if _is_points(layer) else output_count
    offset = -index if key in BACKGROUND_LAYERS else index
    return GRID_HEIGHT + 1 + level + offset


def _is_points(layer: Layer) -> bool:
    return (layer.geometry_type or "").endswith("Point")


def _choose_darkest_value(values: Array) -> float:
    """Return the top of a grid's colour ramp, to two significant figures."""
    finite = values[np.isfinite(values)]
    if not finite.size:
        return 0
    return float(f"{np.percentile(finite, DARKEST_PERCENTILE):.2g}")


def _to_output_number(value: Any) -> float | None:
    if isinstance(value, float) and math.isnan(value):
        return None
    return int(value) if isinstance(value, bool) else value
