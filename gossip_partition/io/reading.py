"""Turn what a user passed by keyword into the values that a tool takes."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from numbers import Real
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..feedback import Feedback
from ..model.data import Layer, Raster
from ..specs.model import Kind, Option, Tool
from ..storage import Source
from ..storage.geopackage import feature_tables, raster_tables
from ..tools.runner import checked
from .arguments import FILE_KINDS, Argument, arguments, layer_keyword, which_layer
from .geodesy import ProjGeodesy, crs_text

TABLES = (".csv", ".tsv", ".txt")
RASTERS = (".tif", ".tiff", ".asc", ".img", ".nc")
VECTORS = (*TABLES, ".shp", ".geojson", ".json", ".fgb", ".kml", ".kmz", ".xlsx", ".ods")
# A URL, one of GDAL's virtual file systems, or a driver's prefix such as NETCDF:
GDAL_ADDRESS = re.compile(r"/vsi|\w{2,}[\w+]*:")


class Inputs(ExitStack):
    """The inputs of one run. Rasters stay open until the `with` block ends."""

    def __init__(self, tool: Tool, keywords: Mapping[str, Any], feedback: Feedback) -> None:
        super().__init__()
        self.tool, self.keywords, self.feedback = tool, keywords, feedback
        self.sources: list[Source] = []

    def read(self) -> dict[str, Any]:
        """Return the values by option name. The simple ones are checked before any file is read."""
        values = {
            option.name: _simple(option, self.keywords.get(option.keyword))
            for option in self.tool.options
            if option.kind not in FILE_KINDS
        }
        stored: dict[str | None, str] = {}  # result GeoPackages, by the option that named them
        for argument in arguments(self.tool):
            source = self.keywords.get(argument.keyword)
            if argument.option.kind not in FILE_KINDS or source is None:
                continue
            if isinstance(source, (str, os.PathLike)):
                source = _existing(argument, os.fsdecode(source))
            elif isinstance(source, Real):
                raise InputError(
                    f"{argument.keyword} must be a path or data, not the number {source}: give"
                    " numbers by keyword, as in count=20."
                )
            option = self._option_for(argument, source)
            read = self._raster if option.kind is Kind.RASTER else self._layer
            first = len(self.sources)
            values[option.name] = read(option, source, values)
            if any(each.has_own_depots for each in self.sources[first:]):
                stored[option.name] = source
        for option in self.tool.options:
            if option.stored_with in stored and option.name not in values:
                values[option.name] = self._layer(option, stored[option.stored_with], values)
                values[option.name].implied = True
        return values

    def _option_for(self, argument: Argument, source: Any) -> Option:
        """Decide whether an argument that takes a raster or a layer was given one or the other."""
        raster, layer = argument.of_kind(Kind.RASTER), argument.of_kind(Kind.LAYER)
        if raster is None or layer is None:
            return argument.option
        if not isinstance(source, str):
            return raster if hasattr(source, "read_masks") else layer
        if source.lower().endswith((*RASTERS, *VECTORS)) and not _is_ascii_grid(source):
            return raster if source.lower().endswith(RASTERS) else layer
        if source.lower().endswith(".gpkg") and os.path.isfile(source):
            tables, wanted = raster_tables(Path(source)), self._wanted(layer)
            every = tables + feature_tables(Path(source))
            if tables and wanted is None and len(every) > 1:
                raise which_layer(source, every, layer_keyword(self.tool, layer))
            return raster if tables and (wanted is None or wanted in tables) else layer
        from .raster import is_raster

        return raster if is_raster(source) else layer

    def _raster(self, option: Option, source: Any, values: dict[str, Any]) -> Raster:
        from .raster import band_of, open_dataset

        if not isinstance(source, str) and not hasattr(source, "read_masks"):
            raise InputError(
                f"{option.keyword} cannot be a {type(source).__name__}: give a raster's path, or a"
                " dataset from rasterio.open."
            )
        table = self.keywords.get(f"{option.keyword}_layer")
        if table and isinstance(source, str) and source.lower().endswith(".gpkg"):
            source = f'GPKG:"{source}":{table}'
        dataset = self.enter_context(open_dataset(source))
        self.sources += [Source(Path(file).resolve()) for file in dataset.files]
        chooser = next(iter(self._children(option, Kind.BAND)), None)
        band = values[chooser.name] if chooser else None
        return band_of(dataset, band, chooser is not None, self.feedback)

    def _layer(self, option: Option, source: Any, values: dict[str, Any]) -> Layer:
        fields = [each for each in self._children(option, Kind.FIELD) if values[each.name]]
        if isinstance(source, str):
            needed = None if option.attributes else [values[each.name] for each in fields]
            layer = self._layer_in_file(option, source, needed)
        else:
            from .frames import from_frame

            layer = from_frame(source, option.keyword)
        for each in fields:
            values[each.name] = _field(layer, each, values[each.name])
        return layer

    def _layer_in_file(self, option: Option, path: str, fields: list[str] | None) -> Layer:
        encoding = self.keywords.get("encoding")
        if path.lower().endswith(TABLES) and os.path.exists(path):
            from ..inputs.csvfile import read_csv

            self.sources.append(Source(Path(path).resolve()))
            return read_csv(path, self.feedback, encoding)

        if path.lower().endswith(RASTERS):
            raise InputError(
                f"{os.path.basename(path)} is a raster, but {option.keyword} must be a vector"
                " layer: check the order of the inputs."
            )
        from .catalogue import choose
        from .vector import read_layer, reading

        with reading(path, self.feedback):
            keyword = layer_keyword(self.tool, option)
            entry = choose(path, option, self._wanted(option), keyword, self.feedback)
            self.sources.append(Source(Path(path).resolve(), entry.layer))
            name = os.path.basename(os.path.normpath(path))
            name = f"{name} ({entry.label})" if entry.label else name
            return read_layer(entry, name, fields, encoding, self.feedback)

    def _wanted(self, option: Option) -> str | None:
        wanted = self.keywords.get(layer_keyword(self.tool, option))
        return None if wanted is None else str(wanted)

    def _children(self, parent: Option, kind: Kind) -> list[Option]:
        return [o for o in self.tool.options if o.kind is kind and o.parent == parent.name]


def _simple(option: Option, value: Any) -> Any:
    if value is None and not option.required:
        return None
    if value is not None and option.kind is Kind.CRS:
        return ProjGeodesy().crs(crs_text(value))
    if value is not None and option.kind is Kind.LIST:
        items = value.split(",") if isinstance(value, str) else value
        items = items if isinstance(items, Iterable) else [items]
        return [str(item).strip() for item in items if str(item).strip()]
    return checked(option, value)


def _existing(argument: Argument, path: str) -> str:
    path = os.path.expanduser(path)
    if os.path.exists(path):
        return path
    if GDAL_ADDRESS.match(path):
        return path
    remedy = "give the number of regions with -n" if path.isdigit() else "check the path"
    raise InputError(f"{path} ({argument.keyword}) does not exist: {remedy}.")


def _is_ascii_grid(path: str) -> bool:
    """Tell an ASCII grid, which ArcGIS saves as .txt, from a table."""
    if not path.lower().endswith(".txt") or not os.access(path, os.R_OK):
        return False
    with open(path, "rb") as file:
        return file.read(5).lower() == b"ncols"


def _field(layer: Layer, option: Option, wanted: Any) -> str:
    """Return the layer's own spelling of a field."""
    wanted = str(wanted)
    if wanted in layer.columns:
        return wanted
    alike = [name for name in layer.columns if name.casefold() == wanted.strip().casefold()]
    if len(alike) == 1:
        return alike[0]
    fields = ", ".join(layer.columns)
    remedy = f"choose one of {fields}" if fields else "it has no fields at all"
    raise InputError(f"{layer.name} has no field {wanted!r} ({option.keyword}): {remedy}.")
