"""Processing's parameter values, as the values that a tool takes."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path
from typing import Any

from osgeo import ogr
from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QVariant

from ...gossip_partition.errors import InputError
from ...gossip_partition.feedback import Feedback
from ...gossip_partition.files.bands import StoredBand
from ...gossip_partition.files.formats import ARCHIVE, OSM, TABLES, WORKBOOKS, file_on_disk
from ...gossip_partition.files.reader import PendingLayer, Reader
from ...gossip_partition.inputs.fields import spelt
from ...gossip_partition.naming import called
from ...gossip_partition.specs.model import NUMBER_KINDS, Kind, Option, Tool
from ...gossip_partition.storage import Source
from ...gossip_partition.storage.geopackage import require_known_format
from ..adapters.geodesy import QgisGeodesy
from . import bulk
from .delimited import warn_of_skipped_rows
from .layers import Features
from .osm import read_osm
from .rasters import open_band
from .sublayers import QgisCatalogue

BOOLEANS = {"true": True, "1": True, "false": False, "0": False}


def evaluated(value: Any, context: QgsProcessingContext) -> Any:
    """Return a parameter's value with any expression worked out; None if it is not set."""
    if isinstance(value, QgsProperty):
        value = value.value(context.expressionContext())[0]
    return None if isinstance(value, QVariant) or (isinstance(value, str) and not value) else value


def number(option: Option, value: Any) -> float | None:
    """Return a number. QGIS's own conversion would round it, or take nonsense for 0."""
    if isinstance(value, str):
        try:
            value = int(value) if value.strip().lstrip("+-").isdigit() else float(value)
        except ValueError:
            raise InputError(f"{option.title} must be a number, not {value!r}.") from None
    return None if option.kind is Kind.BAND and value == -1 else value  # the dialog's "not set"


class Inputs(Reader):
    """The inputs of one run: found on the main thread, where layers live, and read on any."""

    geodesy: QgisGeodesy

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        tool: Tool,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: Feedback,
    ) -> None:
        super().__init__(tool, feedback)
        self.geodesy = QgisGeodesy(context.transformContext())
        self.addresses: list[str] = []  # every layer's source, for those that are not files
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self.find()

    def given(self, option: Option) -> Any:
        return evaluated(self._parameters.get(option.name.upper()), self._context)

    def converted(self, option: Option, value: Any) -> Any:
        if option.kind in NUMBER_KINDS:
            return number(option, value)
        if option.kind is Kind.BOOLEAN:
            # QGIS would take any other word, such as "no", for true.
            return BOOLEANS.get(str(value).lower(), value)
        if option.kind is Kind.CHOICE:
            choices = {str(index): name for index, (name, _) in enumerate(option.choices)}
            if str(value) not in choices:
                listed = ", ".join(f"{index} ({name})" for index, name in choices.items())
                raise InputError(f"{option.title} must be one of {listed}, not {value!r}.")
            return choices[str(value)]
        if option.kind is Kind.CRS:
            asked = (self._parameters, option.name.upper(), self._context)
            crs = self.geodesy.describe(self._algorithm.parameterAsCrs(*asked))
            return crs or (self.geodesy.crs(value) if isinstance(value, str) else None)
        return str(value)

    def how_to_choose(self, option: Option) -> str:
        return "add the one you mean to the project and choose it"

    def has_driver(self, name: str) -> bool:
        return ogr.GetDriverByName(name) is not None

    def open_raster(self, option: Option, given: Any, band: int) -> StoredBand:
        name = option.name.upper()
        given = os.fspath(given) if isinstance(given, os.PathLike) else given
        layer = self._algorithm.parameterAsRasterLayer({name: given}, name, self._context)
        if layer is None or not layer.isValid():
            raise InputError(
                f"{option.title}: {given} cannot be opened as a raster. Check the"
                " path; of a file with several rasters, add one to the project and choose it."
            )
        return open_band(layer, band, self.geodesy.describe(layer.crs()))

    def open_layer(self, option: Option, given: Any) -> PendingLayer:
        name = option.name.upper()
        definition = given if isinstance(given, QgsProcessingFeatureSourceDefinition) else None
        target = evaluated(definition.source, self._context) if definition else given
        target = self.unpacked(option, target, [Kind.LAYER])
        if isinstance(target, str) and os.path.isfile(target):
            given = target = self._in_file(target, option)
            if definition is not None:
                given = QgsProcessingFeatureSourceDefinition(definition)
                given.source = QgsProperty.fromValue(target)
        source = self._algorithm.parameterAsSource({name: given}, name, self._context)
        layer = self._algorithm.parameterAsVectorLayer({name: target}, name, self._context)
        if source is None or layer is None or not layer.isValid():
            raise InputError(
                f"{option.title}: {target} cannot be opened as a vector layer. Check the path."
            )
        path = self._note(layer)
        # QGIS gives no CRS to a layer of collections, which it cannot draw.
        crs = self.geodesy.describe((layer if layer.isSpatial() else layer.dataProvider()).crs())
        selected = definition is not None and definition.selectedFeaturesOnly
        if selected and not layer.selectedFeatureCount():
            raise InputError(
                f"{option.title}: nothing is selected in {layer.name()!r}. Select some features,"
                " or untick Selected features only."
            )
        as_saved = layer.providerType() == "ogr" and not layer.isModified()
        suffix = path.suffix.lower() if path and as_saved else ""
        tabular = source.wkbType() == QgsWkbTypes.Type.NoGeometry
        whole = source.featureCount() == layer.featureCount() and not layer.subsetString()
        if path and whole and _has_only_stored_fields(layer):
            part = self.sources[-1].layer
            if suffix in (*TABLES, *WORKBOOKS) and tabular:
                return self.table(option, path, crs, part)
            if suffix in OSM and part and definition is None:
                return partial(read_osm, path, part, layer.name(), crs)
        if layer.providerType() == "delimitedtext" and not tabular:
            warn_of_skipped_rows(layer, self.feedback)
        fields = self._fields(option, layer, tabular)
        rereadable = suffix in (".shp", ".zip") and layer.storageType() == "ESRI Shapefile"
        shapefile = layer.source() if rereadable else None
        numeric = tuple(field.name() for field in layer.fields() if field.isNumeric())
        features = Features(source, layer.name(), crs, fields, selected, shapefile, numeric)
        as_stored = suffix == ".gpkg" and definition is None and not layer.subsetString()
        table = self.sources[-1].layer if as_stored else None
        if path and table and source.featureCount() >= bulk.MANY_POINTS:
            return partial(bulk.read_points, features, path, table)
        return features.read

    def _in_file(self, path: str, option: Option) -> str:
        """Return the source or the id of the layer that a file's path stands for."""
        address = QgisCatalogue(path, path).choose(option, None, self.feedback).address
        if not ARCHIVE.match(address):
            return address
        layer = QgsVectorLayer(address, Path(path).stem, "ogr")  # Processing 3.22 opens no archive
        self._context.temporaryLayerStore().addMapLayer(layer)
        return layer.id()

    def _fields(self, option: Option, layer: QgsVectorLayer, tabular: bool) -> list[str]:
        names = layer.fields().names()
        named = [
            spelt(called(field.name, field.title), wanted, layer.name(), names)
            for field, wanted in self.fields(option).items()
        ]
        if not (self.needs_all_fields(option) or tabular or layer.storageType() == "OSM"):
            return named
        keys = layer.primaryKeyAttributes()
        return named + [name for i, name in enumerate(names) if name != "fid" or i not in keys]

    def _note(self, layer: QgsVectorLayer) -> Path | None:
        """Record where a layer is kept, and return its file if it has one."""
        self.addresses.append(layer.source())
        parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        if not parts.get("path"):
            return None
        path = file_on_disk(parts["path"])
        self.sources.append(Source(path, parts.get("layerName") or _only_table(layer)))
        require_known_format(path)
        return path


def _only_table(layer: QgsVectorLayer) -> str | None:
    """Return the table or sheet behind a layer whose source does not name it."""
    if layer.storageType() not in ("GPKG", "XLSX", "ODS"):
        return None
    provider = QgsProviderRegistry.instance().providerMetadata("ogr")
    return next((found.name() for found in provider.querySublayers(layer.source())), None)


def _has_only_stored_fields(layer: QgsVectorLayer) -> bool:
    return layer.fields().count() == layer.dataProvider().fields().count()
