"""The `Reader` of the Python API and the command line, whose inputs are keywords."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...feedback import Feedback
from ...model.data import Layer
from ...naming import name_option
from ...specs.arguments import Argument, arguments, layer_keyword, naming_a_layer
from ...specs.model import FILE_KINDS, Kind, Option, Tool
from ...storage import Source
from ...storage.geopackage import feature_tables, raster_tables
from ..bands import StoredBand
from ..formats import NETCDF, OSM, RASTERS, VECTORS
from ..layer_choice import ambiguous_layer_error
from ..osm import LINES, OSM_INPUTS
from ..reader import PendingLayer, Reader
from ..several import as_list
from .geodesy import ProjGeodesy, crs_text

# A URL, one of GDAL's virtual file systems, or a driver's prefix such as NETCDF:
GDAL_ADDRESS = re.compile(r"/vsi|\w{2,}[\w+]*:")


class Inputs(Reader):
    """The inputs of one run, found as a `with` block starts. Rasters stay open until it ends."""

    def __init__(self, tool: Tool, keywords: Mapping[str, Any], feedback: Feedback) -> None:
        super().__init__(tool, feedback, keywords.get("encoding"))
        self.keywords = keywords
        self.geodesy = ProjGeodesy()
        self._opened = ExitStack()

    def __enter__(self) -> Inputs:
        with self._opened:
            self._opened.callback(self.close)
            self.find()
            self._opened = self._opened.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def given(self, option: Option) -> Any:
        source = self.keywords.get(option.keyword)
        if option.kind is Kind.FIELD and self._is_superseded(option):
            return None
        if option.kind not in FILE_KINDS or source is None:
            return source
        if isinstance(source, Real):
            raise InputError(
                f"{option.keyword} must be a path or data, not the number {source}: give"
                " numbers by keyword, as in count=20."
            )
        # One argument may serve two options, as demand is a raster or a layer.
        argument = next(argument for argument in arguments(self.tool) if option in argument.options)
        kinds = [alternative.kind for alternative in argument.options]
        if isinstance(source, (list, tuple)):
            items = [_require_existing(option, item, kinds) for item in source]
            are_layers = Kind.RASTER not in kinds or (
                Kind.LAYER in kinds and any(map(_is_plainly_a_layer, items))
            )
            return items if are_layers == (option.kind is Kind.LAYER) else None
        if option.several:  # it is unpacked later, once for each layer that is wanted from it
            return _require_existing(option, source, kinds)
        layer_option = argument.of_kind(Kind.LAYER) or option
        source = self.unpacked(layer_option, _require_existing(option, source, kinds), kinds)
        return source if self._choose_option(argument, source) is option else None

    def list_wanted(self, option: Option) -> list[str]:
        wanted = self.keywords.get(layer_keyword(self.tool, option))
        return [] if wanted is None else [str(name) for name in as_list(wanted)]

    def how_to_choose(self, option: Option) -> str:
        if option.kind is Kind.RASTER:
            return "give the one that is meant, unpacked"
        return naming_a_layer(layer_keyword(self.tool, option))

    def has_driver(self, name: str) -> bool:
        import pyogrio

        return name in pyogrio.list_drivers()

    def converted(self, option: Option, value: Any) -> Any:
        return self.geodesy.crs(crs_text(value)) if option.kind is Kind.CRS else value

    def _is_superseded(self, field: Option) -> bool:
        """Tell whether a keyword that names a field of several layers means another's.

        It means the last of those layers that is given, or else the first.
        """
        layers = {option.name: option for option in self.tool.options}
        meant, *later = (option for option in self.tool.options if option.keyword == field.keyword)
        for option in later:
            if self.given(layers[option.parent or ""]) is not None:
                meant = option
        return field is not meant

    def _choose_option(self, argument: Argument, source: Any) -> Option:
        """Decide whether an argument that takes a raster or a layer was given one or the other."""
        raster = argument.of_kind(Kind.RASTER)
        layer = argument.of_kind(Kind.LAYER)
        if raster is None or layer is None:
            return argument.option
        if not isinstance(source, str):
            return raster if isinstance(source, list) or hasattr(source, "read_masks") else layer
        if source.lower().endswith((*RASTERS, *VECTORS)) and not _is_ascii_grid(source):
            return raster if source.lower().endswith(RASTERS) else layer
        if source.lower().endswith(".gpkg") and os.path.isfile(source):
            return raster if self._means_raster_table(layer, source) else layer
        from .raster import is_raster

        return raster if is_raster(source) else layer

    def _means_raster_table(self, option: Option, geopackage: str) -> bool:
        """Tell whether a raster in a GeoPackage is meant, and not a layer. Refuse if in doubt."""
        rasters = raster_tables(Path(geopackage))
        if not rasters:
            return False
        wanted = self.wanted_layer_in(option, geopackage)
        if wanted is not None:
            return wanted in rasters
        tables = rasters + feature_tables(Path(geopackage))
        if len(tables) > 1:
            remedy = naming_a_layer(layer_keyword(self.tool, option))
            raise ambiguous_layer_error(geopackage, option, tables, remedy)
        return True

    def open_raster(self, option: Option, source: Any, band: int) -> StoredBand:
        from .raster import RasterBand, open_dataset

        if not isinstance(source, str) and not hasattr(source, "read_masks"):
            raise InputError(
                f"{option.keyword} cannot be a {type(source).__name__}: give a raster's path, or a"
                " dataset from rasterio.open."
            )
        table = self.wanted_layer_in(option, source) if isinstance(source, str) else None
        if table and source.lower().endswith((".gpkg", *NETCDF)):
            driver = "GPKG" if source.lower().endswith(".gpkg") else "NETCDF"
            source = f'{driver}:"{source}":{table}'
        return RasterBand(self._opened.enter_context(open_dataset(source)), band)

    def open_layer(self, option: Option, source: Any) -> PendingLayer:
        if isinstance(source, str):
            layer = self._read_layer_file(option, source)
        else:
            from .frames import from_frame

            layer = from_frame(source, option.keyword)
        return lambda _: layer

    def _read_layer_file(self, option: Option, path: str) -> Layer:
        from .catalogue import FileCatalogue, gdal_address
        from .vector import list_numeric_fields, read_layer, reporting_gdal_errors

        if path.lower().endswith(".xls") and not self.has_driver("XLS"):
            raise InputError(f"{path} is in Excel's old format: save it as .xlsx or CSV.")
        if path.lower().endswith(OSM) and option.name in OSM_INPUTS:
            sublayer = (self.wanted_layer_in(option, path) or LINES).lower()
            if sublayer in OSM_INPUTS[option.name]:
                return self._read_osm_file(option, path, sublayer)
        needs_all = self.needs_all_fields(option) or path.lower().endswith(OSM)
        fields = None if needs_all else list(self.fields(option).values())
        with reporting_gdal_errors(path, self.feedback):
            catalogue = FileCatalogue(path, gdal_address(path), layer_keyword(self.tool, option))
            entry = catalogue.choose(option, self.wanted_layer_in(option, path), self.feedback)
            self.sources.append(Source(Path(path).resolve(), entry.layer))
            name = os.path.basename(os.path.normpath(path))
            name = f"{name} ({entry.label})" if entry.label else name
            layer = read_layer(entry, name, fields, self.encoding, self.feedback)
            if self.is_unweighted(option) and not layer.columns:
                layer.numeric_fields = list_numeric_fields(entry)
            return layer

    def _read_osm_file(self, option: Option, path: str, sublayer: str) -> Layer:
        from .catalogue import gdal_address
        from .vector import read_osm_queries, reporting_gdal_errors

        self.sources.append(Source(Path(path).resolve(), sublayer))
        name = os.path.basename(path)
        read_queries = partial(read_osm_queries, gdal_address(path), name)
        with reporting_gdal_errors(path, self.feedback):
            return self.osm(option, sublayer, read_queries)(self.feedback)


def _require_existing(option: Option, source: Any, kinds: list[Kind]) -> Any:
    """Return a path as text, if there is such a file or it is a pattern of tiles."""
    if not isinstance(source, (str, os.PathLike)):
        return source
    path = os.path.expanduser(os.fsdecode(source))
    if os.path.exists(path) or GDAL_ADDRESS.match(path):
        return path
    if Kind.RASTER in kinds:
        import glob

        if glob.glob(path, recursive=True):
            return path
    remedy = "give the number of regions with -n" if path.isdigit() else "check the path"
    raise InputError(f"{name_option(option.name, path)} does not exist: {remedy}.")


def _is_plainly_a_layer(source: Any) -> bool:
    """Tell a layer from a raster's tile, as far as its type or its ending does."""
    if isinstance(source, str):
        return source.lower().endswith(VECTORS) and not _is_ascii_grid(source)
    return not hasattr(source, "read_masks")


def _is_ascii_grid(path: str) -> bool:
    """Tell an ASCII grid, which ArcGIS saves as .txt, from a table."""
    if not path.lower().endswith(".txt") or not os.access(path, os.R_OK):
        return False
    with open(path, "rb") as file:
        return file.read(5).lower() == b"ncols"
