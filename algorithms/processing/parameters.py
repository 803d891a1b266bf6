"""A tool's declaration, as Processing parameters and outputs."""

from __future__ import annotations

import html
import math
from collections.abc import Iterator

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ...gossip_partition.specs.model import Kind, Option, Tool

GEOPACKAGE = "GEOPACKAGE"
REPORT = "REPORT"
EXPORT = "EXPORT"

SOURCE_TYPES = {
    "polygon": QgsProcessing.SourceType.TypeVectorPolygon,
    "line": QgsProcessing.SourceType.TypeVectorLine,
    "point": QgsProcessing.SourceType.TypeVectorPoint,
    "any": QgsProcessing.SourceType.TypeVectorAnyGeometry,
    "table": QgsProcessing.SourceType.TypeVector,
}


def parameters(tool: Tool) -> Iterator[QgsProcessingParameterDefinition]:
    """Yield the tool's inputs, then its destinations."""
    for option in tool.options:
        parameter = _input(option, tool)
        if option.advanced:
            parameter.setFlags(
                parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced
            )
        yield _with_help(parameter, option.help)
    for sink in tool.sinks:
        parameter = QgsProcessingParameterFeatureSink(
            tool.output_name(sink.layer),
            sink.title,
            SOURCE_TYPES[sink.geometry or "table"],
            optional=True,
            createByDefault=sink.default,
        )
        yield _with_help(parameter, sink.help)
    for key, title in tool.grids:
        parameter = QgsProcessingParameterRasterDestination(
            tool.output_name(key), title, optional=True
        )
        yield _with_help(parameter, f"{title}, as a raster.")
    parameter = QgsProcessingParameterFileDestination(
        GEOPACKAGE,
        "GeoPackage with every layer",
        "GeoPackage (*.gpkg)",
        optional=True,
        createByDefault=any(sink.layer == "regions" for sink in tool.sinks),
    )
    yield _with_help(
        parameter,
        "One file with every layer of the result, styled, and a record of the run."
        " If the file exists, its other layers are kept. The map then shows this file's layers, and"
        " the Adjust panel opens it.",
    )
    parameter = QgsProcessingParameterFileDestination(
        REPORT, "Report", "HTML files (*.html)", optional=True
    )
    yield _with_help(
        parameter,
        "One page with the map, the figures, the warnings and the settings."
        " It opens from the Results Viewer, and needs no network.",
    )
    yield export_parameter(optional=True)


def export_parameter(optional: bool) -> QgsProcessingParameterDefinition:
    kinds = "Workbook (*.xlsx);;KML (*.kml);;CSV (*.csv)"
    parameter = QgsProcessingParameterFileDestination(
        EXPORT, "Hand-out", kinds, optional=optional, createByDefault=not optional
    )
    return _with_help(
        parameter,
        "A workbook (.xlsx) with the summary, regions, depots and assignments; a map (.kml) with"
        " names and colours; or one table (.csv).",
    )


def help_page(tool: Tool) -> str:
    """Return the side panel of the tool's dialog."""
    paragraphs = [tool.summary, *tool.help.split("\n\n")]
    page = "".join(f"<p>{_escaped(paragraph)}</p>" for paragraph in paragraphs)
    for advanced, heading in ((False, "Parameters"), (True, "Advanced parameters")):
        options = [option for option in tool.options if option.advanced == advanced]
        page += f"<h3>{heading}</h3>" if options else ""
        page += "".join(f"<p><b>{_escaped(o.title)}.</b> {_escaped(o.help)}</p>" for o in options)
    return page


def _input(option: Option, tool: Tool) -> QgsProcessingParameterDefinition:
    named = (option.name.upper(), option.title)
    optional = (option.or_demand or not option.required) and option.unset is None
    parent = (option.parent or "").upper()
    if option.kind is Kind.LAYER:
        types = [SOURCE_TYPES[geometry] for geometry in option.geometry]
        return QgsProcessingParameterFeatureSource(*named, types, optional=optional)
    if option.kind is Kind.RASTER:
        return QgsProcessingParameterRasterLayer(*named, optional=optional)
    if option.kind is Kind.BAND:
        return QgsProcessingParameterBand(*named, option.default, parent, optional)
    if option.kind is Kind.FIELD:
        # In a CSV file every column is text to QGIS, so there the choice cannot be narrowed.
        layer = next(other for other in tool.options if other.name == option.parent)
        kinds = QgsProcessingParameterField.DataType
        kind = kinds.Numeric if option.numeric and "table" not in layer.geometry else kinds.Any
        return QgsProcessingParameterField(*named, option.default, parent, kind, optional=optional)
    if option.kind is Kind.BOOLEAN:
        return QgsProcessingParameterBoolean(*named, bool(option.default))
    if option.kind is Kind.CHOICE:
        titles = dict(option.choices)  # by value
        default = None if option.default is None else list(titles).index(option.default)
        return QgsProcessingParameterEnum(*named, list(titles.values()), False, default, optional)
    if option.kind is Kind.CRS:
        return QgsProcessingParameterCrs(*named, option.default, optional)
    if option.kind is Kind.LIST:
        text = ", ".join(map(str, option.default or ())) or None
        return QgsProcessingParameterString(*named, text, optional=not option.required)
    if option.kind is Kind.TEXT:
        return QgsProcessingParameterString(*named, option.default, optional=optional)
    return _number(option, optional)


def _number(option: Option, optional: bool) -> QgsProcessingParameterNumber:
    types = QgsProcessingParameterNumber.Type
    kind = types.Integer if option.kind is Kind.INTEGER else types.Double
    parameter = QgsProcessingParameterNumber(
        option.name.upper(), option.title, kind, option.unset, optional
    )
    if option.minimum is not None or option.positive:
        parameter.setMinimum(option.minimum or 0)
    if option.maximum is not None:
        parameter.setMaximum(option.maximum)
    if option.kind is Kind.NUMBER:
        finest = min(abs(value) for value in (option.minimum, option.default, 0.001) if value)
        decimals = -math.floor(math.log10(finest))  # the dialog would round anything finer to 0
        parameter.setMetadata({"widget_wrapper": {"decimals": decimals}})
    return parameter


def _with_help(
    parameter: QgsProcessingParameterDefinition, text: str
) -> QgsProcessingParameterDefinition:
    parameter.setHelp(text)
    return parameter


def _escaped(text: str) -> str:
    return html.escape(text, quote=False)
