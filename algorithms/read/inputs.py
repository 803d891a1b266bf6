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
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...gossip_partition.errors import InputError
from ...gossip_partition.feedback import Feedback
from ...gossip_partition.files.bands import StoredBand
from ...gossip_partition.files.formats import ARCHIVE, OSM, TABLES, WORKBOOKS, file_on_disk
from ...gossip_partition.files.reader import PendingLayer, Reader
from ...gossip_partition.inputs.fields import spelling, spelt
from ...gossip_partition.naming import name_option
from ...gossip_partition.specs.model import NUMBER_KINDS, Kind, Option, Tool
from ...gossip_partition.storage import Source
from ...gossip_partition.storage.geopackage import require_known_format
from ..adapters.geodesy import QgisGeodesy
from ..adapters.parameter_values import evaluate_parameter
from .features import FeatureReader
from .geopackage_points import MANY_POINTS, read_points
from .osm import read_osm_queries
from .place_name import PLACE_OPTIONS, find_iterated_layers, name_place
from .rasters import open_band
from .vector_files import QgisCatalogue, find_default_sublayer, warn_of_skipped_rows

BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
BAND_NOT_SET = -1  # as the dialog gives it


class QgisInputs(Reader):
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
        self.layer_ids: list[str] = []  # of the layers that are read
        self._places: dict[str, str] = {}  # by option
        self._algorithm = algorithm
        self._parameters = parameters
        self._context = context
        self.find()

    @property
    def place(self) -> str:
        """The name of the boundary, or of what stands for it; empty if it has none."""
        return next((self._places[name] for name in PLACE_OPTIONS if name in self._places), "")

    def given(self, option: Option) -> Any:
        return evaluate_parameter(self._parameters.get(option.name.upper()), self._context)

    def converted(self, option: Option, value: Any) -> Any:
        if option.kind in NUMBER_KINDS:
            return _parse_number(option, value)
        if option.kind is Kind.BOOLEAN:
            # QGIS would take any other word, such as "no", for true.
            return BOOLEANS.get(str(value).lower(), value)
        if option.kind is Kind.CHOICE:
            return _parse_choice(option, value)
        if option.kind is Kind.CRS:
            name = option.name.upper()
            system = self._algorithm.parameterAsCrs(self._parameters, name, self._context)
            crs = self.geodesy.from_qgis(system)
            if crs is None and isinstance(value, str):
                return self.geodesy.crs(value)
            return crs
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
        self.layer_ids.append(layer.id())
        return open_band(layer, band, self.geodesy.from_qgis(layer.crs()))

    def open_layer(self, option: Option, given: Any) -> PendingLayer:
        """Return what reads a layer: from its file where that is better, or else through QGIS."""
        source, layer = self._open_source_and_layer(option, given)
        path = self._record_source(layer)
        self.layer_ids += [layer.id(), *find_iterated_layers(layer, self._context.project())]
        if option.name in PLACE_OPTIONS:
            self._places[option.name] = name_place(layer, source, path)
        sublayer = self.sources[-1].layer if path else None
        # QGIS gives no CRS to a layer of collections, which it cannot draw.
        system = layer.crs() if layer.isSpatial() else layer.dataProvider().crs()
        crs = self.geodesy.from_qgis(system)
        # A definition can select, filter or limit the features.
        has_definition = isinstance(given, QgsProcessingFeatureSourceDefinition)
        is_selection = has_definition and given.selectedFeaturesOnly
        if is_selection and not layer.selectedFeatureCount():
            raise InputError(
                f"{option.title}: nothing is selected in {layer.name()!r}. Select some features,"
                " or untick Selected features only."
            )
        is_as_saved = layer.providerType() == "ogr" and not layer.isModified()
        suffix = path.suffix.lower() if path and is_as_saved else ""
        is_tabular = source.wkbType() == QgsWkbTypes.Type.NoGeometry
        is_whole = source.featureCount() == layer.featureCount() and not layer.subsetString()
        if path and is_whole and _has_only_stored_fields(layer):
            if suffix in (*TABLES, *WORKBOOKS) and is_tabular:
                return self.table(option, path, crs, sublayer)
            if suffix in OSM and sublayer and not has_definition:
                read_queries = partial(read_osm_queries, path, layer.name(), crs)
                return self.osm(option, sublayer, read_queries)
        if layer.providerType() == "delimitedtext" and not is_tabular:
            warn_of_skipped_rows(layer, self.feedback)
        is_shapefile = suffix in (".shp", ".zip") and layer.storageType() == "ESRI Shapefile"
        reader = FeatureReader(
            source=source,
            name=layer.name(),
            crs=crs,
            fields=self._choose_fields(option, layer, is_tabular),
            is_selection=is_selection,
            shapefile=layer.source() if is_shapefile else None,
            numeric_fields=tuple(field.name() for field in layer.fields() if field.isNumeric()),
        )
        is_whole_geopackage = suffix == ".gpkg" and not has_definition and not layer.subsetString()
        if path and sublayer and is_whole_geopackage and source.featureCount() >= MANY_POINTS:
            return partial(read_points, reader, path, sublayer)
        return reader.read

    def _open_source_and_layer(
        self, option: Option, given: Any
    ) -> tuple[QgsProcessingFeatureSource, QgsVectorLayer]:
        """Return the features that the user has chosen, and the whole layer that they are in."""
        name = option.name.upper()
        definition = given if isinstance(given, QgsProcessingFeatureSourceDefinition) else None
        target = evaluate_parameter(definition.source, self._context) if definition else given
        target = self.unpacked(option, target, [Kind.LAYER])
        if isinstance(target, str) and os.path.isfile(target):
            target = self._choose_layer_in_file(target, option)
            if definition is None:
                given = target
            else:
                given = QgsProcessingFeatureSourceDefinition(definition)
                given.source = QgsProperty.fromValue(target)
        source = self._algorithm.parameterAsSource({name: given}, name, self._context)
        layer = self._algorithm.parameterAsVectorLayer({name: target}, name, self._context)
        if source is None or layer is None or not layer.isValid():
            raise InputError(
                f"{option.title}: {target} cannot be opened as a vector layer. Check the path."
            )
        return source, layer

    def _choose_layer_in_file(self, path: str, option: Option) -> str:
        """Return the source or the id of the layer that a file's path stands for."""
        address = QgisCatalogue(path, path).choose(option, None, self.feedback).address
        if not ARCHIVE.match(address):
            return address
        layer = QgsVectorLayer(address, Path(path).stem, "ogr")  # Processing 3.22 opens no archive
        self._context.temporaryLayerStore().addMapLayer(layer)
        return layer.id()

    def _choose_fields(self, option: Option, layer: QgsVectorLayer, is_tabular: bool) -> list[str]:
        """Return the fields to read: those that the user has named and, if needed, the others."""
        names = layer.fields().names()
        # Of layers that are to be joined, one may lack a field that the others have.
        named_by_user = [
            spelt(name_option(field.name, field.title), wanted, layer.name(), names)
            for field, wanted in self.fields(option).items()
            if not option.several or spelling(wanted, names)
        ]
        if not (self.needs_all_fields(option) or is_tabular or layer.storageType() == "OSM"):
            return named_by_user
        primary_keys = layer.primaryKeyAttributes()
        all_but_fid = [
            name for index, name in enumerate(names) if name != "fid" or index not in primary_keys
        ]
        return named_by_user + all_but_fid

    def _record_source(self, layer: QgsVectorLayer) -> Path | None:
        """Record where a layer is kept, and return its file if it has one."""
        self.addresses.append(layer.source())
        uri_parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        if not uri_parts.get("path"):
            return None
        path = file_on_disk(uri_parts["path"])
        self.sources.append(
            Source(path, uri_parts.get("layerName") or find_default_sublayer(layer))
        )
        require_known_format(path)
        return path


def _parse_number(option: Option, value: Any) -> float | None:
    """Return a number. QGIS's own conversion would round it, or take nonsense for 0."""
    if isinstance(value, str):
        is_integer = value.strip().lstrip("+-").isdigit()
        try:
            value = int(value) if is_integer else float(value)
        except ValueError:
            raise InputError(f"{option.title} must be a number, not {value!r}.") from None
    if option.kind is Kind.BAND and value == BAND_NOT_SET:
        return None
    return value


def _parse_choice(option: Option, value: Any) -> str:
    """Return the name of a choice, which Processing gives by its index."""
    choices = {str(index): name for index, (name, _) in enumerate(option.choices)}
    if str(value) not in choices:
        listed = ", ".join(f"{index} ({name})" for index, name in choices.items())
        raise InputError(f"{option.title} must be one of {listed}, not {value!r}.")
    return choices[str(value)]


def _has_only_stored_fields(layer: QgsVectorLayer) -> bool:
    return layer.fields().count() == layer.dataProvider().fields().count()
