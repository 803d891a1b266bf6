"""Keep the outputs that few runs need out of a tool's dialog.

QGIS cannot fold an output away: its dialog ignores the advanced flag on one, and the model designer
fails on it. Nor can an output be hidden for good, as a saved batch would then lose its file, and a
model its output. So they are hidden only in the copy of the algorithm that a dialog is built from.
"""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterDefinition,
    QgsProject,
)

from ...gossip_partition.specs.model import Tool

HIDDEN = QgsProcessingParameterDefinition.Flag.FlagHidden


def hide_further_outputs(algorithm: QgsProcessingAlgorithm, tool: Tool) -> None:
    for sink in tool.sinks:
        if not sink.in_dialog:
            parameter = algorithm.parameterDefinition(tool.output_name(sink.layer))
            parameter.setFlags(parameter.flags() | HIDDEN)


def fill_hidden_outputs(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any]
) -> dict[str, Any]:
    """Give each hidden output what its field would hold. It is opened if any other layer is."""
    project = _find_destination_project(parameters)
    filled = dict(parameters)
    for output in algorithm.destinationParameterDefinitions():
        if not output.flags() & HIDDEN:
            continue
        default = QgsProcessing.TEMPORARY_OUTPUT if output.createByDefault() else None
        given = parameters.get(output.name(), default)
        if given and isinstance(given, str):
            filled[output.name()] = QgsProcessingOutputLayerDefinition(given, project)
    return filled


def _find_destination_project(parameters: dict[str, Any]) -> QgsProject | None:
    for value in parameters.values():
        if isinstance(value, QgsProcessingOutputLayerDefinition) and value.destinationProject:
            return value.destinationProject
    return None
