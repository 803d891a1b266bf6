"""From what a user gave for each option to the values that a tool takes."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..feedback import Feedback
from ..model.data import Crs, Layer
from ..naming import called
from ..specs.model import FILE_KINDS, Kind, Option, Tool
from ..storage import Source
from ..tools.runner import checked
from .bands import StoredBand
from .formats import RASTERS, TABLES, file_on_disk

PendingLayer = Callable[[Feedback], Layer]


class Reader(ABC):
    """The inputs of one run: `find` them, and then `read` them, on any thread.

    At either end, every raster is opened through `_find_raster` and every layer through
    `_find_layer`, so what holds for a kind of file is written there.
    """

    def __init__(self, tool: Tool, feedback: Feedback, encoding: str | None = None) -> None:
        self.tool, self.feedback, self.encoding = tool, feedback, encoding
        self.sources: list[Source] = []  # the files, which no output may replace
        self._values: dict[str, Any] = {}
        self._pending: dict[Option, PendingLayer] = {}
        self._implied: set[Option] = set()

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

    def find(self) -> None:
        """Check the plain values, and only then open the files."""
        for option in self.tool.options:
            if option.kind not in FILE_KINDS:
                self._values[option.name] = self._plain(option)
        with_depots: dict[str | None, str] = {}  # result GeoPackages, by the option naming them
        for option in (each for each in self.tool.options if each.kind in FILE_KINDS):
            given, first = self.given(option), len(self.sources)
            if given is None and option.stored_with in with_depots:
                given = with_depots[option.stored_with]
                self._implied.add(option)
            if given is not None and option.kind is Kind.RASTER:
                self._values[option.name] = self._find_raster(option, given)
            elif given is not None:
                self._pending[option] = self._find_layer(option, given)
                for source in self.sources[first:]:
                    if source.has_own_depots:
                        with_depots[option.name] = str(source.path)

    def read(self, feedback: Feedback | None = None) -> dict[str, Any]:
        """Return the values by option name."""
        values, share = dict(self._values), 1 / max(len(self._pending), 1)
        for index, (option, read) in enumerate(self._pending.items()):
            layer = read((feedback or self.feedback).part(index * share, (index + 1) * share))
            layer.implied = option in self._implied
            values[option.name] = layer
            for field, wanted in self.fields(option).items():
                values[field.name] = spelt(field, wanted, layer.name, layer.columns)
        return values

    def fields(self, layer: Option) -> dict[Option, str]:
        """Return the fields of a layer that the user has named, as they typed them."""
        fields = self._children(layer, Kind.FIELD)
        return {each: str(self._values[each.name]) for each in fields if self._values[each.name]}

    def is_unweighted(self, layer: Option) -> bool:
        """Tell whether a layer holds demand, and the user has named no field for it."""
        return layer.name == "demand" and not self.fields(layer)

    def table(self, path: str | Path, crs: Crs | None = None) -> PendingLayer:
        """Return what reads a file of the `TABLES`."""
        from ..inputs.csvfile import read_csv

        return lambda feedback: replace(read_csv(path, feedback, self.encoding), crs=crs)

    def _plain(self, option: Option) -> Any:
        value = self.given(option)
        if value is None:
            return None
        if option.kind is Kind.LIST:
            items = value.split(",") if isinstance(value, str) else value
            items = items if isinstance(items, Iterable) else [items]
            return [str(item).strip() for item in items if str(item).strip()]
        return checked(option, self.converted(option, value))

    def _find_raster(self, option: Option, given: Any) -> StoredBand:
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
        return raster

    def _find_layer(self, option: Option, given: Any) -> PendingLayer:
        path = given if isinstance(given, str) and os.path.isfile(given) else ""
        if path.lower().endswith(TABLES):
            self.sources.append(Source(Path(path).resolve()))
            return self.table(path)
        if path.lower().endswith(RASTERS):
            raise InputError(
                f"{os.path.basename(path)} is a raster, but {called(option.name)} must be a vector"
                " layer: check the order of the inputs."
            )
        return self.open_layer(option, given)

    def _children(self, parent: Option, kind: Kind) -> list[Option]:
        return [o for o in self.tool.options if o.kind is kind and o.parent == parent.name]


def spelt(field: Option, wanted: str, layer: str, names: Collection[str]) -> str:
    """Return the layer's own spelling of a field."""
    alike = [name for name in names if name.casefold() == wanted.strip().casefold()]
    if wanted in names or len(alike) == 1:
        return wanted if wanted in names else alike[0]
    remedy = f"choose one of {', '.join(names)}" if names else "it has no fields at all"
    raise InputError(
        f"{called(field.name, field.title)}: {layer} has no field {wanted!r}: {remedy}."
    )
