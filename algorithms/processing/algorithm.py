"""The one Processing algorithm that serves every tool, built from the tool's declaration.

This module and those that it imports at the top load without numpy, scipy or shapely, so that the
toolbox can say what is missing.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
)

from ...gossip_partition.errors import OUT_OF_MEMORY, Cancelled, InputError
from ...gossip_partition.naming import naming
from ...gossip_partition.specs.model import Tool
from .. import requirements
from .base import Algorithm
from .feedback import adapted
from .offers import offer
from .parameters import help_page, parameters

if TYPE_CHECKING:
    from .job import Job

TAGS = "territory,region,district,catchment,service area,depot,facility,population"


class ToolAlgorithm(Algorithm):
    def __init__(self, tool: Tool) -> None:
        super().__init__()
        self._tool = tool
        self._titles = {option.name: option.title for option in tool.options}
        self._job: Job | str | None = None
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
        return f"{TAGS},{self._tool.tags}".split(",")

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        offered = [o.name.upper() for o in self._tool.options if o.positional and not o.advanced]
        for parameter in parameters(self._tool):
            if parameter.name() in offered:
                offer(parameter)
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
        return (False, job) if isinstance(job, str) else (True, "")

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
        # QGIS never frees an exception, so the one raised here must not lead to the run's arrays.
        results = self._attempt(self._job or self._job_for(parameters, context, feedback), context)
        if isinstance(results, str):
            raise QgsProcessingException(results)
        return results

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        if self._written:
            from .job import refresh

            refresh(context.project(), self._written)
        return {}

    def _attempt(self, job: Job | str, context: QgsProcessingContext) -> dict[str, Any] | str:
        """Return the results, or why there are none."""
        self._job = None
        if isinstance(job, str):
            return job
        try:
            with naming(self._titles, are_titles=True):
                results = job.run(context)
        except InputError as error:
            return str(error)
        except Cancelled:
            return "The run was cancelled. Nothing was written."
        except MemoryError:
            return OUT_OF_MEMORY
        self._written = job.written
        return results

    def _job_for(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> Job | str:
        """Return the job, or why there can be none."""
        if problem := requirements.problem():  # `run` does not ask `canExecute`
            return problem
        from .job import Job

        try:
            host = feedback or QgsProcessingFeedback()
            with naming(self._titles, are_titles=True):
                return Job(self, self._tool, parameters, context, adapted(host))
        except InputError as error:
            return str(error)
