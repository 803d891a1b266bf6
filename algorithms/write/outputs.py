"""Deliver an outcome to every destination of a run: to all of them, or to none."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsDataSourceUri, QgsProcessingAlgorithm, QgsProcessingContext

from ...gossip_partition import storage
from ...gossip_partition.errors import InputError
from ...gossip_partition.feedback import Feedback
from ...gossip_partition.model.data import Layer, Outcome
from ...gossip_partition.specs.model import Tool
from ...gossip_partition.storage.csvtable import write_csv
from ...gossip_partition.storage.fields import storable
from ...gossip_partition.storage.handouts import ENDINGS, file_stem, handouts, refuse_users_files
from ...gossip_partition.storage.targets import writing
from ..adapters.geodesy import QgisGeodesy
from ..adapters.parameter_values import evaluate_parameter
from ..read.inputs import QgisInputs
from . import writers
from .destinations import (
    EXPORT,
    GEOPACKAGE,
    REPORT,
    Destination,
    fill_in_place,
    parse_file_destination,
    parse_sink_destination,
)

FileWriter = Callable[[Outcome, Path], object]  # given the draft of a file, which it must write


class DatabaseTable(NamedTuple):
    service: str
    host: str
    database: str
    schema: str
    table: str

    @classmethod
    def parse(cls, address: str) -> DatabaseTable:
        uri = QgsDataSourceUri(address.removeprefix("//"))
        return cls(uri.service(), uri.host(), uri.database(), uri.schema(), uri.table())


class QgisOutputs:
    """The destinations of one run."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        tool: Tool,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        place: str,
    ) -> None:
        title = evaluate_parameter(parameters.get("TITLE"), context)
        place_stem = file_stem(place) if place else ""
        stem = file_stem(str(title)) if title else place_stem
        parameters = parameters | {
            output.name(): fill_in_place(parameters.get(output.name()), place_stem, context)
            for output in algorithm.destinationParameterDefinitions()
        }

        def parse_file(key: str, *suffixes: str) -> Destination:
            parameter = algorithm.parameterDefinition(tool.output_name(key))
            return parse_file_destination(parameter, key, parameters, context, suffixes, stem)

        def parse_sink(key: str) -> Destination:
            parameter = algorithm.parameterDefinition(tool.output_name(key))
            return parse_sink_destination(parameter, key, parameters, context)

        self._algorithm = algorithm
        self._tool = tool
        self.geopackage = parse_file(GEOPACKAGE, ".gpkg").path
        self.report = parse_file(REPORT, ".html", ".htm").path
        self.export = parse_file(EXPORT, *ENDINGS).path
        has_regions = any(sink.layer == "regions" for sink in tool.sinks)
        self._handouts = handouts([self.export] if self.export else [], has_regions)
        self.grids = [parse_file(key, ".tif", ".tiff") for key, _ in tool.grids]
        self.sinks = [self._default_to_geopackage(parse_sink(sink.layer)) for sink in tool.sinks]
        # By GeoPackage, the tables to write besides the result's own.
        self._single_tables: dict[Path, list[storage.Table]] = {}
        self._table_names: dict[Destination, str] = {}
        for sink in self.sinks:
            if sink.path is not None and sink.in_geopackage:
                self._assign_table(sink, sink.path.resolve())

    def check(self, inputs: QgisInputs) -> None:
        """Raise `InputError` unless every output can be written without harm to the user's data."""
        paths = [sink.path for sink in self.sinks if sink.path and not sink.in_geopackage]
        real_paths = [path.resolve() for path in paths]
        for path in paths:
            if real_paths.count(path.resolve()) > 1:
                raise InputError(
                    f"{path} is named for two outputs: give each a file of its own, or name one"
                    " GeoPackage for both."
                )
        targets = self._collect_targets(dict.fromkeys(paths, _write_nothing))
        storage.check(self._tool, targets, inputs.sources)
        refuse_users_files(self._handouts, "replace it afterwards with Export a result")
        input_tables = [DatabaseTable.parse(address) for address in inputs.addresses]
        for sink in self.sinks:
            if sink.path is None:
                _provider, _, address = sink.text.partition(":")
                target = DatabaseTable.parse(address)
                if target.table and target in input_tables:
                    raise InputError(f"{sink.title} names an input's table: write to another.")

    def deliver(
        self,
        outcome: Outcome,
        inputs: QgisInputs,
        context: QgsProcessingContext,
        feedback: Feedback,
    ) -> dict[Destination, str]:
        """Write everything, and return the address of each layer and grid."""
        geodesy = inputs.geodesy
        addresses: dict[Destination, str] = {}
        files: dict[Path, FileWriter] = {}
        for sink in self.sinks:
            if sink.key not in outcome.layers:
                continue
            layer = outcome.layers[sink.key]
            if sink.in_geopackage:
                addresses[sink] = f"{sink.path}|layername={self._table_names[sink]}"
            elif sink.path is not None:
                files |= _prepare_files(layer, sink.path, geodesy, feedback)
                addresses[sink] = str(sink.path)
            elif sink.text:
                addresses[sink] = self._write_through_qgis(sink, layer, geodesy, context, feedback)
        targets = self._collect_targets(files)
        writers.publish_outcome(outcome, targets, geodesy, feedback, inputs.sources)
        grids = [grid for grid in self.grids if grid.path and grid.key in outcome.grids]
        return addresses | {grid: str(grid.path) for grid in grids}

    def _default_to_geopackage(self, sink: Destination) -> Destination:
        """Point a sink at the run's GeoPackage, unless the user wants it somewhere else.

        A skipped sink's layer is in the GeoPackage all the same, for a model or a batch.
        One that is only for the map is shown from there, and not as a temporary copy.
        """
        is_skipped = not sink.text
        is_only_for_map = sink.is_temporary and sink.project is not None
        return replace(sink, path=self.geopackage) if is_skipped or is_only_for_map else sink

    def _assign_table(self, sink: Destination, real_path: Path) -> None:
        """Name a sink's table in a GeoPackage, and have it written unless the result has it."""
        table = storage.Table(sink.key, sink.table)
        path = real_path
        if self.geopackage and self.geopackage.resolve() == real_path:
            path = self.geopackage
        if path == self.geopackage and table.name.lower() == sink.key:
            self._table_names[sink] = sink.key
        else:
            self._table_names[sink] = table.name
            self._single_tables.setdefault(path, []).append(table)

    def _collect_targets(self, files: dict[Path, FileWriter]) -> storage.Targets:
        for path in self._handouts:
            if path in files:
                raise InputError(f"{path} is named for two outputs: give each a file of its own.")
        return storage.Targets(
            geopackage=self.geopackage,
            report=self.report,
            grids={grid.key: grid.path for grid in self.grids if grid.path},
            others=files | self._handouts,
            packages=self._single_tables,
        )

    def _write_through_qgis(
        self,
        sink: Destination,
        layer: Layer,
        geodesy: QgisGeodesy,
        context: QgsProcessingContext,
        feedback: Feedback,
    ) -> str:
        """Write a layer to memory, a database or another layer, and return its address."""
        layer, _ = storable(layer)
        feature_sink, address = self._algorithm.parameterAsSink(
            {sink.name: sink.definition},
            sink.name,
            context,
            writers.make_fields(layer),
            writers.wkb_type_of(layer),
            geodesy.to_qgis(layer.crs),
        )
        try:
            writers.fill_sink(feature_sink, layer, feedback)
        except OSError as error:
            raise InputError(
                f"{sink.title} cannot be written ({error}): send it elsewhere."
            ) from error
        return address


def _prepare_files(
    layer: Layer, path: Path, geodesy: QgisGeodesy, feedback: Feedback
) -> dict[Path, FileWriter]:
    """Return how to write each of the files that make up a sink."""
    layer, _ = storable(layer)
    if path.suffix.lower() == ".csv":
        return {path: lambda _, draft: write_csv(writers.add_coordinate_columns(layer), draft)}
    with writing(path):
        contents = writers.encode_files(layer, path, geodesy, feedback)
    return {file: partial(_write_bytes, data) for file, data in contents.items()}


def _write_bytes(data: bytes, _outcome: Outcome, draft: Path) -> None:
    draft.write_bytes(data)


def _write_nothing(_outcome: Outcome, _draft: Path) -> None:
    """Stand for a writer while the targets are only being checked."""
