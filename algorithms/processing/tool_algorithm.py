"""The one Processing algorithm that serves every tool, built from the tool's declaration.

This module and those that it imports at the top load without numpy, scipy or shapely, so that the
toolbox can say what is missing.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsApplication,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingParameterDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QThread

from ...gossip_partition.errors import OUT_OF_MEMORY, Cancelled, InputError
from ...gossip_partition.naming import naming
from ...gossip_partition.specs.model import Tool
from .. import requirements
from ..adapters.feedback import adapt_feedback
from ..write.map_layers import RUN_PROPERTY, reload_layers
from .hidden_outputs import fill_hidden_outputs, hide_further_outputs
from .parameters import format_help, make_parameters
from .plugin_algorithm import PluginAlgorithm

if TYPE_CHECKING:
    from .tool_run import ToolRun

TAGS = "territory,region,district,catchment,service area,depot,facility,population"


class ToolAlgorithm(PluginAlgorithm):
    def __init__(self, tool: Tool) -> None:
        super().__init__()
        self._tool = tool
        self._titles = {option.name: option.dialog_title for option in tool.options}
        self._prepared: ToolRun | str | None = None  # the run, or why there can be none
        self._written_paths: set[str] = set()

    def createInstance(self) -> ToolAlgorithm:
        return ToolAlgorithm(self._tool)

    def name(self) -> str:
        return self._tool.name

    def displayName(self) -> str:
        return self._tool.title

    def shortDescription(self) -> str:
        return self._tool.summary

    def shortHelpString(self) -> str:
        return format_help(self._tool)

    def tags(self) -> list[str]:
        return f"{TAGS},{self._tool.tags}".split(",")

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        main_inputs = [
            option.name.upper()
            for option in self._tool.options
            if option.positional and not option.advanced
        ]
        for parameter in make_parameters(self._tool):
            if parameter.name() in main_inputs:
                _preselect_layer(parameter)
            self.addParameter(parameter)
        for key, title in self._tool.numbers:
            self.addOutput(QgsProcessingOutputNumber(key.upper(), title))

    def createCustomParametersWidget(self, parent: Any = None) -> None:
        """Leave the dialog to QGIS, which asks this just before it builds one for a single run."""
        hide_further_outputs(self, self._tool)

    def preprocessParameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        return fill_hidden_outputs(self, parameters)

    def canExecute(self) -> tuple[bool, str]:
        problem = requirements.explain_unmet()
        return not problem, problem

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        """Name the cause and the remedy, where QGIS would only say "Incorrect parameter value"."""
        run_or_error = self._prepare_run(parameters, context, QgsProcessingFeedback())
        if isinstance(run_or_error, str):
            return False, run_or_error
        return True, ""

    def prepareAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> bool:
        # An error is kept for `processAlgorithm`: raised here, its message would not reach scripts.
        self._prepared = self._prepare_run(parameters, context, feedback)
        return True

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        if not self._prepared:
            self._prepared = self._prepare_run(parameters, context, feedback)
        # QGIS never frees an exception, so no local here may refer to the run and its arrays.
        results_or_error = self._execute_run(self._prepared, context)
        if isinstance(results_or_error, str):
            raise QgsProcessingException(results_or_error)
        return results_or_error

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        if self._written_paths:
            reload_layers(context.project(), self._written_paths)
        return {}

    def _prepare_run(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> ToolRun | str:
        """Return the run, or why there can be none."""
        if problem := requirements.explain_unmet():  # QGIS's `run` does not ask `canExecute`
            return problem
        from .tool_run import ToolRun

        run_feedback = adapt_feedback(feedback or QgsProcessingFeedback())
        try:
            with naming(self._titles, are_titles=True):
                return ToolRun(self, self._tool, parameters, context, run_feedback)
        except InputError as error:
            return str(error)

    def _execute_run(
        self, run_or_error: ToolRun | str, context: QgsProcessingContext
    ) -> dict[str, Any] | str:
        """Return the results, or why there are none."""
        self._prepared = None
        if isinstance(run_or_error, str):
            return run_or_error
        try:
            with naming(self._titles, are_titles=True):
                results = run_or_error.execute(context)
        except InputError as error:
            return str(error)
        except Cancelled:
            return "The run was cancelled. Nothing was written."
        except MemoryError:
            return OUT_OF_MEMORY
        self._written_paths = run_or_error.written_paths
        return results


def _preselect_layer(parameter: QgsProcessingParameterDefinition) -> None:
    """Start a dialog with the project's only raster, or only polygon layer.

    Scripts and models never see this value.
    """
    is_suitable = {"DENSITY": _may_be_demand, "BOUNDARY": _may_be_boundary}.get(parameter.name())
    if is_suitable is None or not _is_on_main_thread():
        return
    layers = [
        layer
        for layer in QgsProject.instance().mapLayers().values()
        if not layer.customProperty(RUN_PROPERTY) and is_suitable(layer)
    ]
    if len(layers) == 1:
        parameter.setGuiDefaultValueOverride(layers[0].id())


def _is_on_main_thread() -> bool:
    application = QgsApplication.instance()
    return bool(application) and application.thread() == QThread.currentThread()


def _may_be_demand(layer: QgsMapLayer) -> bool:
    """Rule out friction, and base maps: those are services, or have several bands."""
    is_file = isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal"
    return is_file and layer.bandCount() == 1 and "friction" not in layer.name().lower()


def _may_be_boundary(layer: QgsMapLayer) -> bool:
    polygons = QgsWkbTypes.GeometryType.PolygonGeometry
    return isinstance(layer, QgsVectorLayer) and layer.geometryType() == polygons
