"""Where the user has sent each output."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingDestinationParameter,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsProperty,
    QgsVectorFileWriter,
)

from ...gossip_partition.errors import InputError
from ..adapters.parameter_values import evaluate_parameter

# The Processing names of the files that every tool can write.
GEOPACKAGE = "GEOPACKAGE"
REPORT = "REPORT"
EXPORT = "EXPORT"

PLACE_MARK = "{name}"  # in a path, it stands for the boundary's name
NOT_A_FILE = re.compile(r"\w{3,}:|/vsi")  # a provider's prefix, or a virtual file system


@dataclass(frozen=True, eq=False)
class Destination:
    """One output. Without a `path`, QGIS stores it: in memory, in a database, in another layer."""

    key: str  # of the layer or grid in the outcome
    name: str  # in Processing
    title: str
    text: str  # as given; empty if the output is skipped
    path: Path | None = None
    table: str | None = None  # in a GeoPackage, where the user has named it
    project: QgsProject | None = None  # to load it into
    label: str = ""  # the name that a model gives it
    definition: QgsProcessingOutputLayerDefinition | None = None  # for QGIS, without `project`

    @property
    def is_temporary(self) -> bool:
        return self.text == QgsProcessing.TEMPORARY_OUTPUT

    @property
    def in_geopackage(self) -> bool:
        return self.path is not None and self.path.suffix.lower() == ".gpkg"

    @property
    def map_name(self) -> str:
        """The name in the layer tree, which tells the rows of a batch apart."""
        if self.path is None or self.is_temporary:
            return self.label or self.title
        if self.in_geopackage and self.path.stem.lower() != self.key:
            return self.table or f"{self.label or self.title} ({self.path.stem})"
        return self.table or self.path.stem


def fill_in_place(given: Any, stem: str, context: QgsProcessingContext) -> Any:
    """Return a destination's value with `stem` for "{name}", so that one path serves a batch."""
    definition, text = _copy_definition(given, context)
    if PLACE_MARK not in text:
        return given
    if not stem:
        raise InputError(
            f"The boundary has no name to put for {PLACE_MARK} in {text}: name its layer after the"
            " place, or give it a field 'name'."
        )
    definition.sink = QgsProperty.fromValue(text.replace(PLACE_MARK, stem))
    return definition


def parse_sink_destination(
    parameter: QgsProcessingDestinationParameter,
    key: str,
    parameters: dict[str, Any],
    context: QgsProcessingContext,
) -> Destination:
    """Return the destination of a result layer."""
    definition, text = _copy_definition(parameters.get(parameter.name()), context)
    project = definition.destinationProject
    definition.destinationProject = None  # the run loads the layer itself, with its style
    path = table = None
    if text and text != QgsProcessing.TEMPORARY_OUTPUT and not definition.useRemapping():
        path, table = _split_file_and_table(text)
    if path is not None and not path.suffix:
        path = path.with_suffix(f".{parameter.defaultFileExtension()}")
    title = parameter.description()
    if path is not None and not QgsVectorFileWriter.driverForExtension(path.suffix):
        raise InputError(f"{title}: QGIS cannot write {path.name}. Give a name that ends in .gpkg.")
    return Destination(
        key=key,
        name=parameter.name(),
        title=title,
        text=text,
        path=path,
        table=table,
        project=project,
        label=definition.destinationName,
        definition=definition,
    )


def parse_file_destination(
    parameter: QgsProcessingDestinationParameter,
    key: str,
    parameters: dict[str, Any],
    context: QgsProcessingContext,
    suffixes: tuple[str, ...],
    temporary_stem: str = "",
) -> Destination:
    """Return the destination of a grid, the GeoPackage, the report or a hand-out.

    The first of the allowed `suffixes` is the default.
    """
    definition, text = _copy_definition(parameters.get(parameter.name()), context)
    path = None
    if text == QgsProcessing.TEMPORARY_OUTPUT:
        stem = temporary_stem or key.lower()
        path = Path(QgsProcessingUtils.generateTempFilename(stem + suffixes[0]))
    elif text:
        path = Path(text).expanduser().absolute()
    if path is not None and not path.suffix:
        path = path.with_suffix(suffixes[0])
    title = parameter.description()
    if path is not None and path.suffix.lower() not in suffixes:
        raise InputError(
            f"{title}: {path.name} will not do. Give a name that ends in {' or '.join(suffixes)}."
        )
    return Destination(
        key=key,
        name=parameter.name(),
        title=title,
        text=text,
        path=path,
        project=definition.destinationProject,
        label=definition.destinationName,
    )


def _copy_definition(
    given: Any, context: QgsProcessingContext
) -> tuple[QgsProcessingOutputLayerDefinition, str]:
    """Return a destination's value both as a definition that is safe to change, and as text."""
    if isinstance(given, QgsProcessingOutputLayerDefinition):
        text = str(evaluate_parameter(given.sink, context) or "")
        return QgsProcessingOutputLayerDefinition(given), text
    text = str(evaluate_parameter(given, context) or "")
    return QgsProcessingOutputLayerDefinition(text), text


def _split_file_and_table(text: str) -> tuple[Path | None, str | None]:
    """Return the file that a sink's text names, if any, and the table if it is a GeoPackage's."""
    table = ""
    if text.startswith("ogr:"):
        address = QgsDataSourceUri(text.removeprefix("ogr:"))
        if not address.database().lower().endswith(".gpkg"):
            return None, None
        text = address.database()
        table = address.table()
    elif ".gpkg|layername=" in text.lower():
        text, _, table = text.partition("|layername=")
    if NOT_A_FILE.match(text):
        return None, None
    return Path(text).expanduser().absolute(), table or None
