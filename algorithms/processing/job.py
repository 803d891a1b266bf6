"""One run of a tool: read, solve, write, load."""

from __future__ import annotations

import math
import os
from functools import partial
from typing import Any

import numpy as np
from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProject,
    QgsProviderRegistry,
)
from qgis.PyQt.QtCore import QThread

from ...gossip_partition.feedback import Feedback
from ...gossip_partition.model.data import Outcome
from ...gossip_partition.report.headline import title
from ...gossip_partition.report.no_demand import warn_of_no_demand
from ...gossip_partition.report.styles import style
from ...gossip_partition.specs.model import Tool
from ...gossip_partition.tools.runner import run
from ..read.inputs import Inputs
from ..write.destinations import Destination
from ..write.loading import Stack, apply_style
from ..write.looks import shade
from ..write.outputs import Outputs
from .parameters import EXPORT, GEOPACKAGE, REPORT

READ, SOLVED = 0.05, 0.92  # of the progress bar
BENEATH = ("areas", "assignments", "uncovered")  # the regions' outlines, and the depots


class Job:
    """Made on the main thread, where it looks at the project's layers; run on any thread."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        tool: Tool,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: Feedback,
    ) -> None:
        self._tool, self._feedback = tool, feedback
        self._inputs = Inputs(algorithm, tool, parameters, context, feedback)
        self._outputs = Outputs(algorithm, tool, parameters, context)
        self.written: set[str] = set()  # real paths

    def run(self, context: QgsProcessingContext) -> dict[str, Any]:
        """Return the algorithm's results."""
        inputs, outputs, feedback = self._inputs, self._outputs, self._feedback
        outputs.check(inputs)
        values = inputs.read(feedback.part(0, READ))
        warn_of_no_demand(self._tool, values, feedback)
        outcome = run(self._tool, values, inputs.geodesy, feedback.part(READ, SOLVED))
        addresses = outputs.deliver(outcome, inputs, context, feedback.part(SOLVED, 1))
        self._load(outcome, addresses, context)
        paths = [outputs.geopackage, *(destination.path for destination in addresses)]
        self.written = {os.path.realpath(path) for path in paths if path}
        files = {GEOPACKAGE: outputs.geopackage, REPORT: outputs.report, EXPORT: outputs.export}
        return {
            **{key.upper(): _number(outcome.summary.get(key)) for key, _ in self._tool.numbers},
            **{destination.name: address for destination, address in addresses.items()},
            **{name: str(path) for name, path in files.items() if path},
        }

    def _load(
        self, outcome: Outcome, addresses: dict[Destination, str], context: QgsProcessingContext
    ) -> None:
        stack = Stack(context, title(outcome))
        shaded = any(grid.project and grid in addresses for grid in self._outputs.grids)
        for index, (destination, address) in enumerate(addresses.items()):
            if destination.project is None:
                continue
            named = (address, destination.project, destination.name, destination.map_name)
            if destination in self._outputs.grids:
                values = outcome.grids[destination.key].values
                known = values[np.isfinite(values)]
                highest = float(f"{np.percentile(known, 98):.2g}") if known.size else 0
                stack.add(*named, 0, partial(shade, highest, opacity=0.75), raster=True)
            elif (
                len(layer := outcome.layers[destination.key])
                or destination.text != QgsProcessing.TEMPORARY_OUTPUT
                and destination.path
            ):
                points = (layer.geometry_type or "").endswith("Point")
                height = (
                    1
                    + len(addresses) * (1 + points)
                    + (-index if destination.key in BENEATH else index)
                )
                dress = partial(apply_style, style(outcome, destination.key, shaded))
                shown = points or destination.key not in ("assignments", "against")
                stack.add(*named, -1 if layer.geometries is None else height, dress, shown=shown)
            else:
                self._feedback.info(f"{destination.title}: there are none to add to the map.")


def refresh(project: QgsProject | None, written: set[str]) -> None:
    """Reload the project's layers whose files a run has changed."""
    if project is None or project.thread() != QThread.currentThread():
        return
    for layer in project.mapLayers().values():
        parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        if parts.get("path") and os.path.realpath(parts["path"]) in written:
            layer.reload()
            layer.triggerRepaint()


def _number(value: Any) -> float | None:
    if isinstance(value, float) and math.isnan(value):
        return None
    return int(value) if isinstance(value, bool) else value
