"""The one Processing algorithm that serves every tool, built from the tool's declaration.

This module and those that it imports at the top load without numpy, scipy or shapely, so that the
toolbox can say what is missing.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
)
from qgis.PyQt.QtGui import QIcon

from ..gossip_partition.errors import Cancelled, InputError
from ..gossip_partition.specs.model import Tool
from . import requirements, resources
from .feedback import adapted
from .parameters import help_page, parameters

if TYPE_CHECKING:
    from .job import Job

TAGS = "territory,region,district,catchment,service area,depot,facility,voronoi,population"


class ToolAlgorithm(QgsProcessingAlgorithm):
    def __init__(self, tool: Tool) -> None:
        super().__init__()
        self._tool = tool
        self._job: Job | InputError | None = None
        self._written: set[str] = set()

    def createInstance(self) -> ToolAlgorithm:
        return ToolAlgorithm(self._tool)

    def name(self) -> str:
        return self._tool.name

    def displayName(self) -> str:
        return self._tool.title

    def shortDescription(self) -> str:
        return self._tool.summary

    def shortHelpString(self) -> str:
        return help_page(self._tool)

    def tags(self) -> list[str]:
        return TAGS.split(",")

    def icon(self) -> QIcon:
        return resources.icon()

    def svgIconPath(self) -> str:
        return resources.ICON

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        for parameter in parameters(self._tool):
            self.addParameter(parameter)
        for key, title in self._tool.numbers:
            self.addOutput(QgsProcessingOutputNumber(key.upper(), title))

    def canExecute(self) -> tuple[bool, str]:
        problem = requirements.problem()
        return not problem, problem

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        """Name the cause and the remedy, where QGIS would only say "Incorrect parameter value"."""
        job = self._job_for(parameters, context, QgsProcessingFeedback())
        return (False, str(job)) if isinstance(job, InputError) else (True, "")

    def prepareAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> bool:
        # An error is kept for `processAlgorithm`: raised here, its message would not reach scripts.
        self._job = self._job_for(parameters, context, feedback)
        return True

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        job, self._job = self._job or self._job_for(parameters, context, feedback), None
        if isinstance(job, InputError):
            raise QgsProcessingException(str(job))
        try:
            results = job.run(context)
        except InputError as error:
            raise QgsProcessingException(str(error)) from None
        except Cancelled:
            raise QgsProcessingException("The run was cancelled. Nothing was written.") from None
        except MemoryError:
            raise QgsProcessingException(
                "Memory ran out: use a smaller input or fewer regions."
            ) from None
        self._written = job.written
        return results

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        if self._written:
            from .job import refresh

            refresh(context.project(), self._written)
        return {}

    def _job_for(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> Job | InputError:
        if problem := requirements.problem():  # `run` does not ask `canExecute`
            return InputError(problem)
        from .job import Job

        try:
            host = feedback or QgsProcessingFeedback()
            return Job(self, self._tool, parameters, context, adapted(host))
        except InputError as error:
            return InputError(str(error))  # without the traceback, which holds the open inputs
