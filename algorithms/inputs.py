"""Processing's parameter values, as the values that a tool takes."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QVariant

from ..gossip_partition.errors import InputError
from ..gossip_partition.feedback import Feedback
from ..gossip_partition.inputs.csvfile import read_csv
from ..gossip_partition.model.data import Crs, Layer, Raster
from ..gossip_partition.specs.model import Kind, Option, Tool
from ..gossip_partition.storage import Source
from ..gossip_partition.storage.geopackage import require_known_format
from ..gossip_partition.tools.runner import checked
from . import bulk, sublayers
from .geodesy import QgisGeodesy
from .layers import Features
from .rasters import open_band

TABLES = (".csv", ".tsv", ".txt")
BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
ARCHIVE = re.compile(r"/vsi(?:zip|gzip|tar)/")


def evaluated(value: Any, context: QgsProcessingContext) -> Any:
    """Return a parameter's value with any expression worked out; None if it is not set."""
    if isinstance(value, QgsProperty):
        value = value.value(context.expressionContext())[0]
    return None if isinstance(value, QVariant) or (isinstance(value, str) and not value) else value


def number(option: Option, value: Any) -> float | None:
    """Return a checked number. QGIS's own conversion would round it, or take nonsense for 0."""
    if isinstance(value, str):
        try:
            value = int(value) if value.strip().lstrip("+-").isdigit() else float(value)
        except ValueError:
            raise InputError(f"{option.title} must be a number, not {value!r}.") from None
    if option.kind is Kind.BAND and value == -1:  # "not set" in the dialog's list
        value = None
    return checked(option, value)


class Inputs:
    """The inputs of one run: found on the main thread, where layers live, and read on any."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        tool: Tool,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: Feedback,
    ) -> None:
        self.geodesy = QgisGeodesy(context.transformContext())
        self.sources: list[Source] = []  # the files, which no output may replace
        self.addresses: list[str] = []  # every layer's source, for those that are not files
        self._algorithm, self._tool, self._feedback = algorithm, tool, feedback
        self._parameters, self._context = dict(parameters), context
        self._values: dict[str, Any] = {}
        self._implied: set[Option] = set()
        self._readers: dict[Option, Callable[[Feedback], Layer]] = {}
        for option in tool.options:
            if option.kind not in (Kind.LAYER, Kind.RASTER):
                self._values[option.name] = self._simple(option)
        for option in tool.options:
            if option.kind is Kind.RASTER and self._given(option) is not None:
                self._values[option.name] = self._raster(option)
            elif option.kind is Kind.LAYER and self._given(option) is not None:
                first = len(self.sources)
                self._readers[option] = self._reader(option)
                self._offer_own_depots(option, self.sources[first:])

    def read(self, feedback: Feedback) -> dict[str, Any]:
        """Return the values by option name."""
        values, share = dict(self._values), 1 / max(len(self._readers), 1)
        for index, (option, read) in enumerate(self._readers.items()):
            layer = values[option.name] = read(feedback.part(index * share, (index + 1) * share))
            layer.implied = option in self._implied
            for field in self._children(option, Kind.FIELD):
                if values[field.name] is not None:
                    values[field.name] = _spelt(values[field.name], list(layer.columns), field)
        return values

    def _offer_own_depots(self, regions: Option, sources: list[Source]) -> None:
        """Fill in a later input that was left empty and is stored with these regions."""
        for option, source in product(self._tool.options, sources):
            empty = option.stored_with == regions.name and self._given(option) is None
            if empty and source.has_own_depots:
                self._parameters[option.name.upper()] = f"{source.path}|layername=depots"
                self._implied.add(option)

    def _given(self, option: Option) -> Any:
        return evaluated(self._parameters.get(option.name.upper()), self._context)

    def _children(self, parent: Option, kind: Kind) -> list[Option]:
        return [o for o in self._tool.options if o.kind is kind and o.parent == parent.name]

    def _simple(self, option: Option) -> Any:
        value = self._given(option)
        if option.kind in (Kind.INTEGER, Kind.NUMBER, Kind.BAND):
            return number(option, value)
        if value is None:
            return None
        if option.kind is Kind.BOOLEAN:
            # QGIS would take any other word, such as "no", for true.
            return checked(option, BOOLEANS.get(str(value).lower(), value))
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
        if option.kind is Kind.LIST:
            items = value if isinstance(value, list) else str(value).split(",")
            return [str(item).strip() for item in items if str(item).strip()]
        return str(value)

    def _raster(self, option: Option) -> Raster:
        name = option.name.upper()
        layer = self._algorithm.parameterAsRasterLayer(self._parameters, name, self._context)
        if layer is None or not layer.isValid():
            raise InputError(
                f"{option.title}: {self._given(option)} cannot be opened as a raster. Check the"
                " path; of a file with several rasters, add one to the project and choose it."
            )
        chooser = next(iter(self._children(option, Kind.BAND)), None)
        band = self._values[chooser.name] if chooser else None
        raster = open_band(layer, band or 1, self.geodesy.describe(layer.crs()))
        if band is None and raster.bands > 1:
            remedy = "Set the band" if chooser else "Save that band on its own"
            self._feedback.warn(
                f"{raster.name} has {raster.bands} bands, and the first was read."
                f" {remedy} to use another."
            )
        table = _parts(layer).get("layerName") or None
        self.sources += [Source(_file(path), table) for path in raster.files]
        return raster

    def _reader(self, option: Option) -> Callable[[Feedback], Layer]:
        name, given = option.name.upper(), self._given(option)
        definition = given if isinstance(given, QgsProcessingFeatureSourceDefinition) else None
        target = evaluated(definition.source, self._context) if definition else given
        if isinstance(target, str) and os.path.isfile(target):
            if target.lower().endswith(TABLES) and definition is None:
                self.sources.append(Source(Path(target).resolve()))
                return partial(read_csv, target)
            target = self._in_file(target, option)
            self._parameters[name] = target
            if definition is not None:
                self._parameters[name] = QgsProcessingFeatureSourceDefinition(definition)
                self._parameters[name].source = QgsProperty.fromValue(target)
        source = self._algorithm.parameterAsSource(self._parameters, name, self._context)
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
        if path and suffix in TABLES and tabular and whole and _has_only_stored_fields(layer):
            return partial(_read_table, path, crs)
        fields = self._fields(option, layer, tabular)
        rereadable = suffix in (".shp", ".zip") and layer.storageType() == "ESRI Shapefile"
        shapefile = layer.source() if rereadable else None
        features = Features(source, layer.name(), crs, fields, selected, shapefile)
        as_stored = suffix == ".gpkg" and definition is None and not layer.subsetString()
        table = self.sources[-1].layer if as_stored else None
        if path and table and source.featureCount() >= bulk.MANY_POINTS:
            return partial(bulk.read_points, features, path, table)
        return features.read

    def _in_file(self, path: str, option: Option) -> str:
        """Return the source or the id of the layer that a file's path stands for."""
        address = sublayers.address(path, option, self._feedback)
        if not ARCHIVE.match(address):
            return address
        layer = QgsVectorLayer(address, Path(path).stem, "ogr")  # Processing 3.22 opens no archive
        self._context.temporaryLayerStore().addMapLayer(layer)
        return layer.id()

    def _fields(self, option: Option, layer: QgsVectorLayer, tabular: bool) -> list[str]:
        names = layer.fields().names()
        wanted = [field for field in self._children(option, Kind.FIELD) if self._values[field.name]]
        named = [_spelt(self._values[field.name], names, field) for field in wanted]
        if not (option.attributes or tabular):
            return named
        keys = layer.primaryKeyAttributes()
        return named + [name for i, name in enumerate(names) if name != "fid" or i not in keys]

    def _note(self, layer: QgsVectorLayer) -> Path | None:
        """Record where a layer is kept, and return its file if it has one."""
        self.addresses.append(layer.source())
        parts = _parts(layer)
        if not parts.get("path"):
            return None
        path = _file(parts["path"])
        self.sources.append(Source(path, parts.get("layerName") or _only_table(layer)))
        require_known_format(path)
        return path


def _parts(layer: QgsMapLayer) -> dict[str, Any]:
    return QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())


def _file(path: str) -> Path:
    """Return the file on disk that holds `path`, which may lie within an archive."""
    inner = Path(ARCHIVE.sub("", path))
    return next((part for part in (inner, *inner.parents) if os.path.isfile(part)), inner).resolve()


def _only_table(layer: QgsVectorLayer) -> str | None:
    """Return the table behind a GeoPackage layer whose source does not name it."""
    if layer.storageType() != "GPKG":
        return None
    ogr = QgsProviderRegistry.instance().providerMetadata("ogr")
    return next((found.name() for found in ogr.querySublayers(layer.source())), None)


def _has_only_stored_fields(layer: QgsVectorLayer) -> bool:
    return layer.fields().count() == layer.dataProvider().fields().count()


def _read_table(path: Path, crs: Crs | None, feedback: Feedback) -> Layer:
    return replace(read_csv(path, feedback), crs=crs)


def _spelt(wanted: str, names: list[str], option: Option) -> str:
    """Return the layer's own spelling of a field."""
    alike = [name for name in names if name.casefold() == wanted.strip().casefold()]
    if wanted in names or len(alike) == 1:
        return wanted if wanted in names else alike[0]
    remedy = f"choose one of {', '.join(names)}" if names else "it has no fields at all"
    raise InputError(f"{option.title}: the layer has no field {wanted!r}: {remedy}.")
