"""From what a user gave for each option to the values that a tool takes."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import shapely

from ..errors import InputError
from ..feedback import Feedback
from ..inputs.fields import spelt
from ..model.data import Crs, Geodesy, Layer, Raster
from ..naming import called
from ..specs.common import ASSUME_CRS
from ..specs.model import FILE_KINDS, Kind, Option, Tool
from ..storage import Source
from ..tools.runner import checked
from .bands import StoredBand
from .formats import PACKED, PARQUET, RASTERS, TABLES, WORKBOOKS, file_on_disk
from .layer_choice import stored_layer
from .missing_crs import MissingCrs

if TYPE_CHECKING:
    from .file_choice import Downloads

PendingLayer = Callable[[Feedback], Layer]


class Reader(ABC):
    """The inputs of one run: `find` them, and then `read` them, on any thread.

    At either end, every raster is opened through `_find_raster` and every layer through
    `_find_layer`, so what holds for a kind of file is written there.
    """

    geodesy: Geodesy

    def __init__(self, tool: Tool, feedback: Feedback, encoding: str | None = None) -> None:
        self.tool, self.feedback, self.encoding = tool, feedback, encoding
        self.sources: list[Source] = []  # the files, which no output may replace
        self._values: dict[str, Any] = {}
        self._pending: dict[Option, PendingLayer] = {}
        self._implied: set[Option] = set()
        self._files: dict[Option, Path] = {}  # of the layers that have one
        self._downloads: Downloads | None = None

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
        """Tell whether this end's GDAL reads a vector format."""

    def wanted(self, option: Option) -> str | None:
        """Return the layer, sheet or archived file that the user has named for `option`."""
        return None

    @abstractmethod
    def how_to_choose(self, option: Option) -> str:
        """Tell the user how to say which sheet or archived file is meant."""

    def unpacked(self, option: Option, given: Any, kinds: Collection[Kind]) -> Any:
        """Return the file, or the list of tiles, that an archive, folder or pattern stands for."""
        if not isinstance(given, str):
            return given
        if not given.lower().endswith(PACKED) and (
            os.path.isfile(given) or Kind.RASTER not in kinds
        ):
            return given
        from .file_choice import Downloads

        self._downloads = self._downloads or Downloads(self.sources, self.feedback)
        choice = self.wanted(option), self.how_to_choose(option)
        return self._downloads.content(given, option, kinds, *choice)

    def close(self) -> None:
        """Remove what was unpacked. Otherwise that is done when this object is freed."""
        if self._downloads:
            self._downloads.remove()

    def find(self) -> None:
        """Check the plain values, and only then open the files."""
        for option in self.tool.options:
            if option.kind not in FILE_KINDS:
                self._values[option.name] = self._plain(option)
        results: dict[str | None, Source] = {}  # the regions of results, by the option naming them
        for option in (each for each in self.tool.options if each.kind in FILE_KINDS):
            given, first = self.given(option), len(self.sources)
            result = results.get(option.stored_with)
            if given is None and result and result.comes_with(stored_layer(option)):
                given = str(result.path)
                self._implied.add(option)
            if given is not None and option.kind is Kind.RASTER:
                self._values[option.name] = self._find_raster(option, given)
            elif given is not None:
                self._pending[option] = self._find_layer(option, given)
                for source in self.sources[first:]:
                    self._files[option] = source.path
                    results[option.name] = source

    def read(self, feedback: Feedback | None = None) -> dict[str, Any]:
        """Return the values by option name."""
        values, share = dict(self._values), 1 / max(len(self._pending), 1)
        for index, (option, read) in enumerate(self._pending.items()):
            layer = read((feedback or self.feedback).part(index * share, (index + 1) * share))
            self._missing_crs().place_layer(layer, self._files.get(option))
            # Of points and polygons, the tools tell.
            if option.geometry[:1] == ("line",) and layer.geometries is not None:
                self._warn_of_shapeless(layer)
            layer.implied = option in self._implied
            values[option.name] = layer
            for field, wanted in self.fields(option).items():
                label = called(field.name, field.title)
                values[field.name] = spelt(label, wanted, layer.name, layer.columns)
        return values

    def fields(self, layer: Option) -> dict[Option, str]:
        """Return the fields of a layer that the user has named, as they typed them."""
        fields = [each for each in self._children(layer, Kind.FIELD) if not each.elsewhere]
        return {each: str(self._values[each.name]) for each in fields if self._values[each.name]}

    def needs_all_fields(self, layer: Option) -> bool:
        """Tell whether every column of a layer is to be read, and not just its named `fields`."""
        lists = self._children(layer, Kind.LIST)
        listed = any(self._values[each.name] for each in lists)
        return layer.attributes or listed or self._stands_for_demand(layer)

    def _stands_for_demand(self, layer: Option) -> bool:
        """Tell whether a boundary is given alone, and so may be a list of customers."""
        demand = (each for each in self.tool.options if each.name in ("density", "demand"))
        return layer.or_demand and all(self.given(each) is None for each in demand)

    def is_unweighted(self, layer: Option) -> bool:
        """Tell whether a layer holds demand, and the user has named no field for it."""
        return layer.name == "demand" and not self.fields(layer)

    def table(
        self, option: Option, path: str | Path, crs: Crs | None = None, sheet: str | None = None
    ) -> PendingLayer:
        """Return what reads a file of the `TABLES` or `WORKBOOKS`."""
        from .csvfile import read_csv

        fields = list(self.fields(option).values())
        if self._stands_for_demand(option) and self._values.get("weight"):
            fields.append(self._values["weight"])
        if str(path).lower().endswith(TABLES):
            return lambda talk: replace(read_csv(path, talk, self.encoding, fields), crs=crs)
        from .workbooks import read_workbook

        choice = option, sheet or self.wanted_in(option, str(path)), self.how_to_choose(option)
        return lambda talk: replace(read_workbook(Path(path), *choice, fields, talk), crs=crs)

    def wanted_in(self, option: Option, path: str) -> str | None:
        """Return the layer that is wanted within `path`, unless the name chose that file itself."""
        wanted = self.wanted(option)
        return None if self._downloads and (path, wanted) in self._downloads.chosen else wanted

    def _warn_of_shapeless(self, layer: Layer) -> None:
        rows = (shapely.get_num_coordinates(layer.shapes) == 0).nonzero()[0]
        if len(rows):
            self.feedback.warn(
                f"{len(rows):,} of the {len(layer):,} features of '{layer.name}', such as number"
                f" {rows[0] + 1}, have no geometry that can be read, and are left out."
            )

    def _missing_crs(self) -> MissingCrs:
        return MissingCrs(self._values.get(ASSUME_CRS.name), self.geodesy, self.feedback)

    def _plain(self, option: Option) -> Any:
        value = self.given(option)
        if value is None:
            return None
        if option.kind is Kind.LIST:
            items = value.split(",") if isinstance(value, str) else value
            items = items if isinstance(items, Iterable) else [items]
            return [str(item).strip() for item in items if str(item).strip()]
        return checked(option, self.converted(option, value))

    def _find_raster(self, option: Option, given: Any) -> Raster:
        listed = given if isinstance(given, (list, tuple)) else [given]
        tiles = []
        for each in listed:
            found = self.unpacked(option, each, [Kind.RASTER])
            tiles += found if isinstance(found, list) else [found]
        if not tiles:
            raise InputError(f"{option.title}: the list of tiles is empty. Give at least one.")
        if len(tiles) == 1:
            return self._find_tile(option, tiles[0])
        from .tiles import Mosaic

        return Mosaic([self._find_tile(option, tile) for tile in tiles], self.feedback)

    def _find_tile(self, option: Option, given: Any) -> Raster:
        chooser = next(iter(self._children(option, Kind.BAND)), None)
        band = self._values[chooser.name] if chooser else None
        raster = self.open_raster(option, given, band or 1)
        if band is None and raster.bands > 1:
            remedy = (
                f"Set {called(chooser.name, 'the band')}"
                if chooser
                else "Save that band on its own"
            )
            self.feedback.warn(
                f"{raster.name} has {raster.bands} bands, and the first was read."
                f" {remedy} to use another."
            )
        self.sources += [Source(file_on_disk(path), raster.table) for path in raster.files]
        self._missing_crs().place_raster(raster)
        if "int" not in raster.stored_type:
            return raster
        from .integer_nodata import WithoutFill

        return WithoutFill(raster, self.feedback)

    def _find_layer(self, option: Option, given: Any) -> PendingLayer:
        given = self.unpacked(option, given, [Kind.LAYER])
        path = given if isinstance(given, str) and os.path.isfile(given) else ""
        if path.lower().endswith((*TABLES, *WORKBOOKS)):
            self.sources.append(Source(Path(path).resolve()))
            return self.table(option, path)
        if path.lower().endswith(PARQUET):
            from .parquet import read_parquet, use_pyarrow

            if use_pyarrow(path, self.has_driver("Parquet")):
                self.sources.append(Source(Path(path).resolve()))
                fields = (
                    None if self.needs_all_fields(option) else list(self.fields(option).values())
                )
                return lambda _: read_parquet(path, fields, self.geodesy)
        if path.lower().endswith(RASTERS):
            raise InputError(
                f"{os.path.basename(path)} is a raster, but {called(option.name)} must be a vector"
                " layer: check the order of the inputs."
            )
        return self.open_layer(option, given)

    def _children(self, parent: Option, kind: Kind) -> list[Option]:
        return [o for o in self.tool.options if o.kind is kind and o.parent == parent.name]
