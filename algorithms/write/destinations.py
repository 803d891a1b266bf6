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
    QgsVectorFileWriter,
)

from ...gossip_partition.errors import InputError
from ..read.inputs import evaluated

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
    def in_geopackage(self) -> bool:
        return self.path is not None and self.path.suffix.lower() == ".gpkg"

    @property
    def map_name(self) -> str:
        """The name in the layer tree, which tells the rows of a batch apart."""
        if self.path is None or self.text == QgsProcessing.TEMPORARY_OUTPUT:
            return self.label or self.title
        if self.in_geopackage and self.path.stem.lower() != self.key:
            return self.table or f"{self.label or self.title} ({self.path.stem})"
        return self.table or self.path.stem


def of_sink(
    parameter: QgsProcessingDestinationParameter,
    key: str,
    given: Any,
    context: QgsProcessingContext,
) -> Destination:
    """Return the destination of a result layer."""
    definition, text = _definition(given, context)
    project, definition.destinationProject = definition.destinationProject, None
    path, table = None, None
    if text and text != QgsProcessing.TEMPORARY_OUTPUT and not definition.useRemapping():
        path, table = _file_and_table(text)
    if path is not None and not path.suffix:
        path = path.with_suffix(f".{parameter.defaultFileExtension()}")
    title = parameter.description()
    if path is not None and not QgsVectorFileWriter.driverForExtension(path.suffix):
        raise InputError(f"{title}: QGIS cannot write {path.name}. Give a name that ends in .gpkg.")
    return Destination(
        key,
        parameter.name(),
        title,
        text,
        path,
        table,
        project,
        definition.destinationName,
        definition,
    )


def of_file(
    parameter: QgsProcessingDestinationParameter,
    key: str,
    given: Any,
    context: QgsProcessingContext,
    suffixes: tuple[str, ...],
    stem: str = "",
) -> Destination:
    """Return the destination of a grid, the GeoPackage, the report or a hand-out.

    A temporary file is named by its `stem`.
    """
    definition, text = _definition(given, context)
    path = Path(text).expanduser().absolute() if text else None
    if text == QgsProcessing.TEMPORARY_OUTPUT:
        path = Path(QgsProcessingUtils.generateTempFilename((stem or key.lower()) + suffixes[0]))
    if path is not None and not path.suffix:
        path = path.with_suffix(suffixes[0])
    title = parameter.description()
    if path is not None and path.suffix.lower() not in suffixes:
        raise InputError(
            f"{title}: {path.name} will not do. Give a name that ends in {' or '.join(suffixes)}."
        )
    project, label = definition.destinationProject, definition.destinationName
    return Destination(key, parameter.name(), title, text, path, None, project, label)


def _definition(
    given: Any, context: QgsProcessingContext
) -> tuple[QgsProcessingOutputLayerDefinition, str]:
    if isinstance(given, QgsProcessingOutputLayerDefinition):
        return QgsProcessingOutputLayerDefinition(given), str(evaluated(given.sink, context) or "")
    text = str(evaluated(given, context) or "")
    return QgsProcessingOutputLayerDefinition(text), text


def _file_and_table(text: str) -> tuple[Path | None, str | None]:
    table = ""
    if text.startswith("ogr:"):
        address = QgsDataSourceUri(text.removeprefix("ogr:"))
        if not address.database().lower().endswith(".gpkg"):
            return None, None
        text, table = address.database(), address.table()
    elif ".gpkg|layername=" in text.lower():
        text, _, table = text.partition("|layername=")
    if NOT_A_FILE.match(text):
        return None, None
    return Path(text).expanduser().absolute(), table or None
