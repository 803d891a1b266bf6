"""Which layer of a file an input means. Left to themselves, GDAL and QGIS take the first."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..feedback import Feedback
from ..specs.model import Option
from ..storage.geopackage import require_known_format, result_format, result_layers
from .formats import ONE_LAYER, OSM, TABLES

# The layer that a result supplies for each input, by its keyword.
RESULT_INPUTS = {name: name for name in ("regions", "depots", "areas")}
RESULT_INPUTS |= {"against": "regions", "against_depots": "depots"}


def result_layer_for(option: Option) -> str:
    """Return the layer of a stored result that serves as this input."""
    return RESULT_INPUTS[option.keyword]


@dataclass(frozen=True)
class Entry:
    """One layer of a file."""

    address: str  # as the front end opens it
    layer: str | None = None
    geometry_type: Any = None  # as pyogrio or QGIS declares it
    label: str = ""  # what the user calls it, where the file holds several


@dataclass
class Catalogue(ABC):
    """The layers of the file at `path`, which GDAL opens by `address`."""

    path: str
    address: str

    @abstractmethod
    def entries(self) -> list[Entry]:
        """Return every layer."""

    @abstractmethod
    def kinds(self, entry: Entry) -> set[str]:
        """Return which of "point", "line", "polygon" and "table" a layer holds."""

    @abstractmethod
    def remedy(self, example: Entry) -> str:
        """Tell the user how to name a layer."""

    def choose(self, option: Option, wanted: str | None, feedback: Feedback) -> Entry:
        """Return the layer named `wanted`, or else the only one that suits `option`."""
        path = Path(self.path)
        if wanted is None and path.suffix.lower() in (*ONE_LAYER, *TABLES):
            return Entry(self.address)
        entries = [entry for entry in self.entries() if entry.layer != "layer_styles"]
        if not entries:
            raise InputError(f"{path.name} holds no vector layer: give a file that does.")
        if option.keyword in RESULT_INPUTS and (result_format(path) or result_layers(path)):
            require_known_format(path)
            result_layer = result_layer_for(option)
            if wanted is None and any(entry.label == result_layer for entry in entries):
                wanted = result_layer
        if wanted is not None:
            return entries[find_layer_index(wanted, [entry.label for entry in entries], path.name)]
        if path.suffix.lower() in OSM and option.geometry[:1] == ("line",):
            entries = [entry for entry in entries if entry.label == "lines"] or entries
        if len(entries) == 1:
            return replace(entries[0], label="")
        entries = self._keep_suitable(entries, option.geometry) or entries
        if len(entries) > 1:
            labels = [entry.label for entry in entries]
            raise ambiguous_layer_error(path.name, option, labels, self.remedy(entries[0]))
        feedback.info(f"{option.title}: using the layer {entries[0].label!r} of {path.name}.")
        return entries[0]

    def _keep_suitable(self, entries: list[Entry], accepted: tuple[str, ...]) -> list[Entry]:
        """Return the layers that suit an input. Tables, and lines as outlines, come last."""
        last_resort = {"table", "line"} if accepted[:1] == ("polygon",) else {"table"}
        kinds = [self.kinds(entry) for entry in entries]
        for wanted_kinds in (set(accepted) - last_resort, set(accepted)):
            suitable = [
                entry
                for entry, entry_kinds in zip(entries, kinds, strict=True)
                if entry_kinds & wanted_kinds
            ]
            if suitable:
                return suitable
        return []


def find_layer_index(wanted: str, layers: list[str], name: str) -> int:
    """Return which of a file's layers the user has named: exactly, or else in any case."""
    for normalise in (str, str.casefold):
        for index, layer in enumerate(layers):
            if normalise(layer) == normalise(wanted):
                return index
    listed = ", ".join(map(repr, layers))
    raise InputError(f"{name} has no layer {wanted!r}: choose one of {listed}.")


def ambiguous_layer_error(name: str, option: Option, layers: list[str], remedy: str) -> InputError:
    """Return the error that asks which of a file's layers is meant."""
    listed = ", ".join(map(repr, layers))
    return InputError(f"{option.title}: {name} holds several layers ({listed}): {remedy}.")
