"""Deliver an outcome to every destination of a run: to all of them, or to none."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsDataSourceUri, QgsProcessing, QgsProcessingAlgorithm, QgsProcessingContext

from ...gossip_partition import storage
from ...gossip_partition.errors import InputError
from ...gossip_partition.feedback import Feedback
from ...gossip_partition.model.data import Layer, Outcome
from ...gossip_partition.specs.model import Tool
from ...gossip_partition.storage.csvtable import write_csv
from ...gossip_partition.storage.fields import storable
from ...gossip_partition.storage.handouts import ENDINGS, file_stem, handouts
from ...gossip_partition.storage.targets import writing
from ..processing.parameters import EXPORT, GEOPACKAGE, REPORT
from ..read.inputs import Inputs, evaluated
from . import destinations, writers
from .destinations import Destination


class Outputs:
    """The destinations of one run."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        tool: Tool,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
    ) -> None:
        def asked(key: str) -> tuple[Any, str, Any, QgsProcessingContext]:
            name = tool.output_name(key)
            return algorithm.parameterDefinition(name), key, parameters.get(name), context

        title = evaluated(parameters.get("TITLE"), context)

        def file(key: str, *suffixes: str) -> Destination:
            return destinations.of_file(*asked(key), suffixes, title and file_stem(str(title)))

        self._algorithm, self._tool = algorithm, tool
        self.geopackage = file(GEOPACKAGE, ".gpkg").path
        self.report = file(REPORT, ".html", ".htm").path
        self.export = file(EXPORT, *ENDINGS).path
        mapped = any(sink.layer == "regions" for sink in tool.sinks)
        self._handouts = handouts([self.export] if self.export else [], mapped)
        self.grids = [file(key, ".tif", ".tiff") for key, _ in tool.grids]
        self.sinks = []
        for key in (sink.layer for sink in tool.sinks):
            sink = destinations.of_sink(*asked(key))
            # A skipped sink's layer is in the GeoPackage all the same, for a model or a batch.
            # One that is only for the map is shown from there, and not as a temporary copy.
            for_map = sink.text == QgsProcessing.TEMPORARY_OUTPUT and sink.project is not None
            self.sinks.append(
                sink if sink.text and not for_map else replace(sink, path=self.geopackage)
            )
        self._packages: dict[Path, list[storage.Table]] = {}
        self._stored_names: dict[Destination, str] = {}
        for sink in self.sinks:
            if sink.path is not None and sink.in_geopackage:
                path, table = sink.path.resolve(), storage.Table(sink.key, sink.table)
                if self.geopackage and self.geopackage.resolve() == path:
                    path = self.geopackage
                is_there = path == self.geopackage and table.name.lower() == sink.key
                self._stored_names[sink] = sink.key if is_there else table.name
                if not is_there:
                    self._packages.setdefault(path, []).append(table)

    def check(self, inputs: Inputs) -> None:
        """Raise `InputError` unless every output can be written without harm to the user's data."""
        files = [sink.path for sink in self.sinks if sink.path and not sink.in_geopackage]
        for path in files:
            if [other.resolve() for other in files].count(path.resolve()) > 1:
                raise InputError(
                    f"{path} is named for two outputs: give each a file of its own, or name one"
                    " GeoPackage for both."
                )
        storage.check(self._tool, self._targets(dict.fromkeys(files, _nothing)), inputs.sources)
        for sink in self.sinks:
            if sink.path is None and _table(sink.text.partition(":")[2]) in _tables(inputs):
                raise InputError(f"{sink.title} names an input's table: write to another.")

    def deliver(
        self, outcome: Outcome, inputs: Inputs, context: QgsProcessingContext, feedback: Feedback
    ) -> dict[Destination, str]:
        """Write everything, and return the address of each layer and grid."""
        addresses: dict[Destination, str] = {}
        files: dict[Path, Callable[[Outcome, Path], object]] = {}
        for sink in (each for each in self.sinks if each.key in outcome.layers):
            layer = outcome.layers[sink.key]
            if sink.in_geopackage:
                addresses[sink] = f"{sink.path}|layername={self._stored_names[sink]}"
            elif sink.path is not None:
                files |= _plain_files(layer, sink.path, inputs, feedback)
                addresses[sink] = str(sink.path)
            elif sink.text:
                addresses[sink] = self._through_qgis(sink, layer, inputs, context, feedback)
        write = partial(writers.write_layer, geodesy=inputs.geodesy, feedback=feedback)
        targets = self._targets(files)
        storage.publish(outcome, targets, inputs.sources, write, writers.write_grid, feedback)
        grids = [grid for grid in self.grids if grid.path and grid.key in outcome.grids]
        return addresses | {grid: str(grid.path) for grid in grids}

    def _targets(self, files: dict[Path, Any]) -> storage.Targets:
        grids = {grid.key: grid.path for grid in self.grids if grid.path}
        for path in files.keys() & self._handouts.keys():
            raise InputError(f"{path} is named for two outputs: give each a file of its own.")
        others = files | self._handouts
        return storage.Targets(self.geopackage, self.report, {}, grids, others, self._packages)

    def _through_qgis(
        self,
        sink: Destination,
        layer: Layer,
        inputs: Inputs,
        context: QgsProcessingContext,
        feedback: Feedback,
    ) -> str:
        layer, _ = storable(layer)
        system = inputs.geodesy.system(layer.crs)
        opened, address = self._algorithm.parameterAsSink(
            {sink.name: sink.definition}, sink.name, context, *writers.schema(layer), system
        )
        try:
            writers.fill(opened, layer, feedback)
        except OSError as error:
            raise InputError(
                f"{sink.title} cannot be written ({error}): send it elsewhere."
            ) from error
        return address


def _plain_files(
    layer: Layer, path: Path, inputs: Inputs, feedback: Feedback
) -> dict[Path, Callable[[Outcome, Path], object]]:
    """Return how to write each of the files that make up a sink."""
    layer, _ = storable(layer)
    if path.suffix.lower() == ".csv":
        return {path: lambda _, draft: write_csv(writers.with_coordinates(layer), draft)}
    with writing(path):
        contents = writers.file_contents(layer, path, inputs.geodesy, feedback)
    return {part: partial(_write_bytes, data) for part, data in contents.items()}


def _write_bytes(data: bytes, _: Outcome, draft: Path) -> None:
    draft.write_bytes(data)


def _nothing(_: Outcome, __: Path) -> None:
    """Stand for a writer while the targets are only being checked."""


def _table(address: str) -> tuple[str, ...]:
    parts = QgsDataSourceUri(address.removeprefix("//"))
    return (parts.service(), parts.host(), parts.database(), parts.schema(), parts.table())


def _tables(inputs: Inputs) -> set[tuple[str, ...]]:
    return {table for table in map(_table, inputs.addresses) if table[-1]}
