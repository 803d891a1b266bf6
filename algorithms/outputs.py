"""Deliver an outcome to every destination of a run: to all of them, or to none."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsDataSourceUri, QgsProcessingAlgorithm, QgsProcessingContext

from ..gossip_partition import storage
from ..gossip_partition.errors import InputError
from ..gossip_partition.feedback import Feedback
from ..gossip_partition.model.data import Layer, Outcome
from ..gossip_partition.specs.model import Tool
from ..gossip_partition.storage.csvtable import write_csv
from ..gossip_partition.storage.fields import storable
from ..gossip_partition.storage.geopackage import is_database
from ..gossip_partition.storage.targets import draft_folder, writing
from ..gossip_partition.storage.update import Update
from . import destinations, packages, writers
from .destinations import Destination
from .inputs import Inputs
from .parameters import GEOPACKAGE, REPORT

# Left by an earlier shapefile of the same name, these would be taken to describe the new one.
SHAPEFILE_SIDECARS = (".qpj", ".qix", ".sbn", ".sbx")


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

        def file(key: str, *suffixes: str) -> Destination:
            return destinations.of_file(*asked(key), suffixes)

        self._algorithm, self._tool = algorithm, tool
        self.geopackage = file(GEOPACKAGE, ".gpkg").path
        self.report = file(REPORT, ".html", ".htm").path
        self.grids = [file(key, ".tif", ".tiff") for key, _ in tool.grids]
        self.sinks = []
        for key in (sink.layer for sink in tool.sinks):
            sink = destinations.of_sink(*asked(key))
            # A skipped sink's layer is in the GeoPackage all the same, for a model or a batch.
            self.sinks.append(sink if sink.text else replace(sink, path=self.geopackage))
        self._packages: dict[Path, list[Destination]] = {}
        for sink in self.sinks:
            if sink.path is not None and sink.in_geopackage:
                self._packages.setdefault(sink.path.resolve(), []).append(sink)
        shared = self._packages.pop(self.geopackage.resolve(), []) if self.geopackage else []
        self._copies = [sink for sink in shared if sink.layer_name.lower() != sink.key]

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
        for path, sinks in self._packages.items():
            packages.check(path, sinks, inputs.sources)
        if self.geopackage is not None:
            packages.check(self.geopackage, self._copies, inputs.sources if self._copies else [])
        for sink in self.sinks:
            if sink.path is None and _table(sink.text.partition(":")[2]) in _tables(inputs):
                raise InputError(f"{sink.title} names an input's table: write to another.")

    def deliver(
        self, outcome: Outcome, inputs: Inputs, context: QgsProcessingContext, feedback: Feedback
    ) -> dict[Destination, str]:
        """Write everything, and return the address of each layer and grid."""
        write = partial(writers.write_layer, geodesy=inputs.geodesy, feedback=feedback)
        made = [sink for sink in self.sinks if sink.key in outcome.layers]
        for sink in self._copies:
            if sink.layer_name.lower() in outcome.layers:
                raise InputError(
                    f"{sink.title}: the result has its own layer {sink.table!r}: give another name."
                )

        def write_with_copies(layer: Layer, draft: Path, options: dict[str, str]) -> None:
            write(layer, draft, options)
            packages.add(outcome, [s for s in self._copies if s.key == layer.name], draft, write)

        addresses: dict[Destination, str] = {}
        files: dict[Path, Callable[[Outcome, Path], object]] = {}
        updates = []
        with ExitStack() as cleanup:
            for sink in made:
                layer = outcome.layers[sink.key]
                if sink.in_geopackage:
                    addresses[sink] = f"{sink.path}|layername={self._stored_name(sink)}"
                elif sink.path is not None:
                    files |= _plain_files(layer, sink.path, inputs, feedback)
                    addresses[sink] = str(sink.path)
                elif sink.text:
                    addresses[sink] = self._through_qgis(sink, layer, inputs, context, feedback)
            for path, sinks in self._packages.items():
                sinks = [sink for sink in sinks if sink in made]
                if sinks and is_database(path):
                    with writing(path):
                        draft = draft_folder(path, cleanup) / "draft.gpkg"
                        updates.append(Update(path, draft, cleanup, feedback))
                        packages.add(outcome, sinks, draft, write)
                        updates[-1].lock()
                elif sinks:
                    files[path] = partial(_new_package, sinks, write)
            targets = self._targets(files)
            storage.publish(
                outcome, targets, inputs.sources, write_with_copies, writers.write_grid, feedback
            )
            for update in updates:
                with writing(update.path):
                    update.commit(Feedback())  # the rest is written, so it is too late to cancel
        for path in files:
            for ending in SHAPEFILE_SIDECARS if path.suffix.lower() == ".shp" else ():
                with writing(path):
                    path.with_suffix(ending).unlink(missing_ok=True)
        grids = [grid for grid in self.grids if grid.path and grid.key in outcome.grids]
        return addresses | {grid: str(grid.path) for grid in grids}

    def _stored_name(self, sink: Destination) -> str:
        own_table = sink in self._copies or any(sink in each for each in self._packages.values())
        return sink.layer_name if own_table else sink.key

    def _targets(self, files: dict[Path, Any]) -> storage.Targets:
        grids = {grid.key: grid.path for grid in self.grids if grid.path}
        return storage.Targets(self.geopackage, self.report, grids=grids, others=files)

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


def _new_package(
    sinks: Sequence[Destination], write: storage.LayerWriter, outcome: Outcome, draft: Path
) -> None:
    packages.add(outcome, sinks, draft, write)


def _nothing(_: Outcome, __: Path) -> None:
    """Stand for a writer while the targets are only being checked."""


def _table(address: str) -> tuple[str, ...]:
    parts = QgsDataSourceUri(address.removeprefix("//"))
    return (parts.service(), parts.host(), parts.database(), parts.schema(), parts.table())


def _tables(inputs: Inputs) -> set[tuple[str, ...]]:
    return {table for table in map(_table, inputs.addresses) if table[-1]}
