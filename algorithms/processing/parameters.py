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
from ..write.destinations import EXPORT, GEOPACKAGE, REPORT

SOURCE_TYPES = {
    "polygon": QgsProcessing.SourceType.TypeVectorPolygon,
    "line": QgsProcessing.SourceType.TypeVectorLine,
    "point": QgsProcessing.SourceType.TypeVectorPoint,
    "any": QgsProcessing.SourceType.TypeVectorAnyGeometry,
    "table": QgsProcessing.SourceType.TypeVector,
}
HANDOUT_FILTER = "Workbook (*.xlsx);;KML (*.kml);;CSV (*.csv)"
HANDOUT_HELP = (
    "A workbook (.xlsx) with the summary, regions, depots and assignments; a map (.kml) with names"
    " and colours; or one table (.csv)."
)
COARSEST_STEP = 0.001  # a dialog shows a number to at least this precision


def make_parameters(tool: Tool) -> Iterator[QgsProcessingParameterDefinition]:
    """Yield the tool's inputs, then its destinations."""
    for option in tool.options:
        parameter = _make_input(option, tool)
        if option.advanced:
            parameter.setFlags(
                parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced
            )
        yield _attach_help(parameter, option.help)
    yield from _make_destinations(tool)


def _make_destinations(tool: Tool) -> Iterator[QgsProcessingParameterDefinition]:
    for sink in tool.sinks:
        parameter = QgsProcessingParameterFeatureSink(
            tool.output_name(sink.layer),
            sink.title,
            SOURCE_TYPES[sink.geometry or "table"],
            optional=True,
            createByDefault=sink.default,
        )
        yield _attach_help(parameter, sink.help)
    for key, title in tool.grids:
        parameter = QgsProcessingParameterRasterDestination(
            tool.output_name(key), title, optional=True
        )
        yield _attach_help(parameter, f"{title}, as a raster.")
    parameter = QgsProcessingParameterFileDestination(
        GEOPACKAGE,
        "GeoPackage with every layer",
        "GeoPackage (*.gpkg)",
        optional=True,
        createByDefault=any(sink.layer == "regions" for sink in tool.sinks),
    )
    yield _attach_help(
        parameter,
        "One file with every layer of the result, styled, and a record of the run."
        " If the file exists, its other layers are kept. The map then shows this file's layers, and"
        " the Adjust panel opens it.",
    )
    parameter = QgsProcessingParameterFileDestination(
        REPORT, "Report", "HTML files (*.html)", optional=True
    )
    yield _attach_help(
        parameter,
        "One page with the map, the figures, the warnings and the settings."
        " It opens from the Results Viewer, and needs no network.",
    )
    parameter = QgsProcessingParameterFileDestination(
        EXPORT, "Hand-out", HANDOUT_FILTER, optional=True, createByDefault=False
    )
    yield _attach_help(parameter, HANDOUT_HELP)


def format_help(tool: Tool) -> str:
    """Return the side panel of the tool's dialog, as HTML."""
    page = f"<p>{_escape_html(tool.summary)}</p>{_format_jobs(tool)}"
    page += "".join(f"<p>{_escape_html(paragraph)}</p>" for paragraph in tool.help.split("\n\n"))
    sections = {
        "Parameters": [option for option in tool.options if not option.advanced],
        "Advanced parameters": [option for option in tool.options if option.advanced],
    }
    for heading, options in sections.items():
        if options:
            page += f"<h3>{heading}</h3>"
        for option in options:
            page += (
                f"<p><b>{_escape_html(option.dialog_title)}.</b> {_escape_html(option.help)}</p>"
            )
    return page + _format_further_layers(tool)


def _format_jobs(tool: Tool) -> str:
    """Say which fields each common job needs."""
    titles = {option.name: option.dialog_title for option in tool.options}
    paragraphs = []
    for job in tool.jobs:
        fields = ", ".join(f"<i>{_escape_html(titles[name])}</i>" for name in job.needs)
        paragraphs.append(f"<p><b>{_escape_html(job.purpose)}:</b> set {fields}.</p>")
    return "".join(paragraphs)


def _format_further_layers(tool: Tool) -> str:
    """Describe the result layers that have no field in the dialog."""
    page = (
        "<h3>Further layers</h3><p>The GeoPackage holds these too, where a run makes them. A batch"
        " or a model can send each to a file of its own.</p>"
    )
    for sink in tool.sinks:
        if not sink.in_dialog:
            page += f"<p><b>{_escape_html(sink.title)}.</b> {_escape_html(sink.help)}</p>"
    return page


def _make_input(option: Option, tool: Tool) -> QgsProcessingParameterDefinition:
    name = option.name.upper()
    title = option.dialog_title
    optional = (option.or_demand or not option.required) and option.unset is None
    parent = (option.parent or "").upper()
    if option.kind is Kind.LAYER:
        types = [SOURCE_TYPES[geometry] for geometry in option.geometry]
        return QgsProcessingParameterFeatureSource(name, title, types, optional=optional)
    if option.kind is Kind.RASTER:
        return QgsProcessingParameterRasterLayer(name, title, optional=optional)
    if option.kind is Kind.BAND:
        return QgsProcessingParameterBand(name, title, option.default, parent, optional)
    if option.kind is Kind.FIELD:
        data_type = _choose_field_type(option, tool)
        return QgsProcessingParameterField(
            name, title, option.default, parent, data_type, optional=optional
        )
    if option.kind is Kind.BOOLEAN:
        return QgsProcessingParameterBoolean(name, title, bool(option.default))
    if option.kind is Kind.CHOICE:
        labels = dict(option.choices)  # by value
        default = None if option.default is None else list(labels).index(option.default)
        return QgsProcessingParameterEnum(
            name, title, list(labels.values()), defaultValue=default, optional=optional
        )
    if option.kind is Kind.CRS:
        return QgsProcessingParameterCrs(name, title, option.default, optional)
    if option.kind is Kind.LIST:
        text = ", ".join(map(str, option.default or ())) or None
        return QgsProcessingParameterString(name, title, text, optional=not option.required)
    if option.kind is Kind.TEXT:
        return QgsProcessingParameterString(name, title, option.default, optional=optional)
    return _make_number_input(option, optional)


def _choose_field_type(option: Option, tool: Tool) -> QgsProcessingParameterField.DataType:
    """In a CSV file every column is text to QGIS, so there the choice cannot be narrowed."""
    layer_option = next(other for other in tool.options if other.name == option.parent)
    if option.numeric and "table" not in layer_option.geometry:
        return QgsProcessingParameterField.DataType.Numeric
    return QgsProcessingParameterField.DataType.Any


def _make_number_input(option: Option, optional: bool) -> QgsProcessingParameterNumber:
    types = QgsProcessingParameterNumber.Type
    number_type = types.Integer if option.kind is Kind.INTEGER else types.Double
    parameter = QgsProcessingParameterNumber(
        option.name.upper(), option.dialog_title, number_type, option.unset, optional
    )
    if option.minimum is not None or option.positive:
        parameter.setMinimum(option.minimum or 0)
    if option.maximum is not None:
        parameter.setMaximum(option.maximum)
    if option.kind is Kind.NUMBER:
        finest = min(
            abs(value) for value in (option.minimum, option.default, COARSEST_STEP) if value
        )
        decimals = -math.floor(math.log10(finest))  # the dialog would round anything finer to 0
        parameter.setMetadata({"widget_wrapper": {"decimals": decimals}})
    return parameter


def _attach_help(
    parameter: QgsProcessingParameterDefinition, text: str
) -> QgsProcessingParameterDefinition:
    parameter.setHelp(text)
    return parameter


def _escape_html(text: str) -> str:
    return html.escape(text, quote=False)
