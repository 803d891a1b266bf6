"""Where reading starts: from what a user gave for each option to the values that a tool takes."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import shapely

from ..errors import InputError
from ..feedback import Feedback
from ..inputs.fields import spelt
from ..inputs.joining import join_layers
from ..model.data import Crs, Geodesy, Layer, Raster
from ..naming import name_option
from ..specs.common import ASSUME_CRS, CAPACITY_FIELD, LOAD, NAME_FIELD
from ..specs.model import FILE_KINDS, Kind, Option, Tool
from ..specs.ways import SPEEDS
from ..storage import Source
from ..storage.geopackage import result_settings
from ..storage.style_colours import with_style_colours
from ..tools.runner import check_option
from .bands import StoredBand
from .formats import PACKED, PARQUET, RASTERS, TABLES, WORKBOOKS, file_on_disk
from .layer_choice import result_layer_for
from .missing_crs import MissingCrs
from .osm import QueryReader, plan_queries, read_osm
from .several import list_choices

if TYPE_CHECKING:
    from .file_choice import FileChooser
    from .text_table import TableRequest

PendingLayer = Callable[[Feedback], Layer]


class _FoundLayer(NamedTuple):
    read: PendingLayer
    source: Source | None  # None for a layer that is in no file


class Reader(ABC):
    """The inputs of one run: `find` them, and then `read` them, on any thread.

    QGIS and the library (`gdal.reading`) each have a subclass. In both, every raster is opened
    through `_find_raster` and every layer through `_find_layer`: a new format goes there.
    """

    geodesy: Geodesy

    def __init__(self, tool: Tool, feedback: Feedback, encoding: str | None = None) -> None:
        self.tool = tool
        self.feedback = feedback
        self.encoding = encoding
        self.sources: list[Source] = []  # the files, which no output may replace
        self._values: dict[str, Any] = {}
        self._found: dict[Option, list[_FoundLayer]] = {}
        self._wanted: dict[Option, str | None] = {}  # in the file that is being opened
        self._implied: set[Option] = set()  # not given, but stored with a result's regions
        self._file_chooser: FileChooser | None = None

    @abstractmethod
    def given(self, option: Option) -> Any:
        """Return what the user gave for `option`, with a path as text; None if nothing."""

    @abstractmethod
    def converted(self, option: Option, value: Any) -> Any:
        """Return a number, choice, CRS or other plain value in the form that a tool takes."""

    @abstractmethod
    def open_raster(self, option: Option, given: Any, band: int) -> StoredBand:
        """Return a band of the raster."""

    @abstractmethod
    def open_layer(self, option: Option, given: Any) -> PendingLayer:
        """Add the layer's file to `sources`, and return what reads it."""

    @abstractmethod
    def has_driver(self, name: str) -> bool:
        """Tell whether this front end's GDAL reads a vector format."""

    def list_wanted(self, option: Option) -> list[str]:
        """Return the layers, sheets or archived files that the user has named for `option`."""
        return []

    def wanted(self, option: Option) -> str | None:
        """Return the one of those that goes with the file that is being opened."""
        return self._wanted.get(option, next(iter(self.list_wanted(option)), None))

    @abstractmethod
    def how_to_choose(self, option: Option) -> str:
        """Tell the user how to say which sheet or archived file is meant."""

    def unpacked(self, option: Option, given: Any, kinds: Collection[Kind]) -> Any:
        """Return the file, or the list of tiles, that an archive, folder or pattern stands for."""
        if not isinstance(given, str):
            return given
        is_archive = given.lower().endswith(PACKED)
        may_be_tiles = Kind.RASTER in kinds and not os.path.isfile(given)
        if not is_archive and not may_be_tiles:
            return given
        from .file_choice import FileChooser

        self._file_chooser = self._file_chooser or FileChooser(self.sources, self.feedback)
        return self._file_chooser.choose(
            given, option, kinds, wanted=self.wanted(option), remedy=self.how_to_choose(option)
        )

    def close(self) -> None:
        """Remove what was unpacked. Otherwise that is done when this object is freed."""
        if self._file_chooser:
            self._file_chooser.remove_unpacked()

    def find(self) -> None:
        """Check the plain values, and only then open the files."""
        for option in self.tool.options:
            if option.kind not in FILE_KINDS:
                self._values[option.name] = self._read_plain_value(option)
        source_of: dict[str | None, Source | None] = {}  # of each layer so far, by its option
        for option in self.tool.options:
            if option.kind not in FILE_KINDS:
                continue
            given = self.given(option)
            regions = source_of.get(option.stored_with)
            if given is None and regions and regions.comes_with(result_layer_for(option)):
                given = str(regions.path)
                self._implied.add(option)
            if given is None:
                continue
            if option.kind is Kind.RASTER:
                self._values[option.name] = self._find_raster(option, given)
                continue
            self._found[option] = self._find_layers(option, given)
            source_of[option.name] = self._found[option][0].source

    def read(self, feedback: Feedback | None = None) -> dict[str, Any]:
        """Return the values by option name."""
        feedback = feedback or self.feedback
        values = dict(self._values)
        share = 1 / max(len(self._found), 1)  # of the progress, for each option
        for index, (option, found) in enumerate(self._found.items()):
            step = feedback.part(index * share, (index + 1) * share)
            layer = join_layers(self._read_layers(option, found, step), self.geodesy, feedback)
            layer.implied = option in self._implied
            source = found[0].source
            if source and source.is_result_regions:
                layer.made_with = result_settings(source.path)
                layer = with_style_colours(layer, source.path)
            values[option.name] = layer
            for field, wanted in self.fields(option).items():
                label = name_option(field.name, field.title)
                values[field.name] = spelt(label, wanted, layer.name, layer.columns)
        return values

    def _read_layers(
        self, option: Option, found: list[_FoundLayer], feedback: Feedback
    ) -> list[Layer]:
        layers = []
        for index, (read_layer, source) in enumerate(found):
            layer = read_layer(feedback.part(index / len(found), (index + 1) / len(found)))
            self._make_crs_filler().fill_in_layer(layer, source.path if source else None)
            # The tools themselves warn of points and polygons that have no geometry.
            if option.geometry[:1] == ("line",) and layer.geometries is not None:
                self._warn_of_missing_geometry(layer)
            layers.append(layer)
        return layers

    def fields(self, layer: Option) -> dict[Option, str]:
        """Return the fields of a layer that the user has named, as they typed them."""
        return {
            field: str(self._values[field.name])
            for field in self._child_options(layer, Kind.FIELD)
            if not field.elsewhere and self._values[field.name]
        }

    def needs_all_fields(self, layer: Option) -> bool:
        """Tell whether every column of a layer is to be read, and not just its named `fields`."""
        lists = self._child_options(layer, Kind.LIST)
        has_field_list = any(self._values[option.name] for option in lists)
        return layer.attributes or has_field_list or self._may_be_demand(layer)

    def _may_be_demand(self, layer: Option) -> bool:
        """Tell whether a boundary is given alone, and so may be a list of customers."""
        demand = (option for option in self.tool.options if option.name in ("density", "demand"))
        return layer.or_demand and all(self.given(option) is None for option in demand)

    def is_unweighted(self, layer: Option) -> bool:
        """Tell whether a layer holds demand, and the user has named no field for it."""
        return layer.name == "demand" and not self.fields(layer)

    def table(
        self, option: Option, path: str | Path, crs: Crs | None = None, sheet: str | None = None
    ) -> PendingLayer:
        """Return what reads a file of the `TABLES` or `WORKBOOKS`."""
        from .csvfile import read_csv

        request = self._make_table_request(option)
        if str(path).lower().endswith(TABLES):
            return lambda feedback: replace(
                read_csv(path, request, self.encoding, feedback), crs=crs
            )
        from .workbooks import read_workbook

        sheet = sheet or self.wanted_layer_in(option, str(path))
        remedy = self.how_to_choose(option)

        def read_sheet(feedback: Feedback) -> Layer:
            layer = read_workbook(Path(path), option, sheet, remedy, request, feedback)
            return replace(layer, crs=crs)

        return read_sheet

    def _make_table_request(self, option: Option) -> TableRequest:
        from .text_table import TableRequest, names_coordinates, names_speeds

        positional = list(self.fields(option).values())
        if self._may_be_demand(option) and self._values.get("weight"):
            positional.append(self._values["weight"])
        quantities: list[str] = []
        labels: list[str] = []
        for other in self.tool.options:
            value = None if other.kind in FILE_KINDS else self._values[other.name]
            if not value:
                continue
            if other.name == LOAD.name:
                quantities += value
            elif other.numeric or other.name == CAPACITY_FIELD.name:
                quantities.append(value)
            elif other.kind is Kind.FIELD or other.name == NAME_FIELD.name:
                labels.append(value)
        is_header = names_speeds if option.name == SPEEDS.name else names_coordinates
        return TableRequest(is_header, positional, quantities, labels)

    def osm(self, option: Option, sublayer: str, read_queries: QueryReader) -> PendingLayer:
        """Return what reads a layer of an OpenStreetMap file, with all that belongs to it."""
        queries = plan_queries(option.name, sublayer, self._values.get("mode"))
        return partial(read_osm, option.name, queries, read_queries, bool(self.fields(option)))

    def wanted_layer_in(self, option: Option, path: str) -> str | None:
        """Return the layer that is wanted within `path`, unless the name chose that file itself."""
        wanted = self.wanted(option)
        if self._file_chooser and (path, wanted) in self._file_chooser.chosen_by_name:
            return None
        return wanted

    def _warn_of_missing_geometry(self, layer: Layer) -> None:
        rows = (shapely.get_num_coordinates(layer.shapes) == 0).nonzero()[0]
        if len(rows):
            self.feedback.warn(
                f"{len(rows):,} of the {len(layer):,} features of '{layer.name}', such as number"
                f" {rows[0] + 1}, have no geometry that can be read, and are left out."
            )

    def _make_crs_filler(self) -> MissingCrs:
        return MissingCrs(self._values.get(ASSUME_CRS.name), self.geodesy, self.feedback)

    def _read_plain_value(self, option: Option) -> Any:
        value = self.given(option)
        if value is None:
            return None
        if option.kind is Kind.LIST:
            items = value.split(",") if isinstance(value, str) else value
            items = items if isinstance(items, Iterable) else [items]
            return [str(item).strip() for item in items if str(item).strip()]
        return check_option(option, self.converted(option, value))

    def _find_raster(self, option: Option, given: Any) -> Raster:
        items = given if isinstance(given, (list, tuple)) else [given]
        tiles = []
        for item in items:
            content = self.unpacked(option, item, [Kind.RASTER])
            tiles += content if isinstance(content, list) else [content]
        if not tiles:
            raise InputError(f"{option.title}: the list of tiles is empty. Give at least one.")
        if len(tiles) == 1:
            return self._find_tile(option, tiles[0])
        from .tiles import Mosaic

        return Mosaic([self._find_tile(option, tile) for tile in tiles], self.feedback)

    def _find_tile(self, option: Option, given: Any) -> Raster:
        band_option = next(iter(self._child_options(option, Kind.BAND)), None)
        band = self._values[band_option.name] if band_option else None
        raster = self.open_raster(option, given, band or 1)
        if band is None and raster.bands > 1:
            remedy = (
                f"Set {name_option(band_option.name, 'the band')}"
                if band_option
                else "Save that band on its own"
            )
            self.feedback.warn(
                f"{raster.name} has {raster.bands} bands, and the first was read."
                f" {remedy} to use another."
            )
        self.sources += [Source(file_on_disk(path), raster.table) for path in raster.files]
        self._make_crs_filler().fill_in_raster(raster)
        if "int" not in raster.stored_type:
            return raster
        from .integer_nodata import FillMaskedBand

        return FillMaskedBand(raster, self.feedback)

    def _find_layers(self, option: Option, given: Any) -> list[_FoundLayer]:
        found = []
        for choice in list_choices(option, given, self.list_wanted(option)):
            self._wanted[option] = choice.wanted
            sources_before = len(self.sources)
            read_layer = self._find_layer(option, choice.given)
            has_file = len(self.sources) > sources_before
            found.append(_FoundLayer(read_layer, self.sources[-1] if has_file else None))
        return found

    def _find_layer(self, option: Option, given: Any) -> PendingLayer:
        given = self.unpacked(option, given, [Kind.LAYER])
        path = given if isinstance(given, str) and os.path.isfile(given) else ""
        if path.lower().endswith((*TABLES, *WORKBOOKS)):
            self.sources.append(Source(Path(path).resolve()))
            return self.table(option, path)
        if path.lower().endswith(PARQUET) and not self.has_driver("Parquet"):
            from .parquet import read_parquet, require_pyarrow

            require_pyarrow(path)
            self.sources.append(Source(Path(path).resolve()))
            fields = None if self.needs_all_fields(option) else list(self.fields(option).values())
            return lambda _: read_parquet(path, fields, self.geodesy)
        if path.lower().endswith((".zip", ".kmz")):  # which GDAL unpacks as it reads
            from .archives import require_modest_zip

            require_modest_zip(path)
        if path.lower().endswith(RASTERS):
            raise InputError(
                f"{os.path.basename(path)} is a raster, but {name_option(option.name)} must be a"
                " vector layer: check the order of the inputs."
            )
        return self.open_layer(option, given)

    def _child_options(self, parent: Option, kind: Kind) -> list[Option]:
        return [
            option
            for option in self.tool.options
            if option.kind is kind and option.parent == parent.name
        ]
