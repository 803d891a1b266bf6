"""How a tool and its options are declared.

The dialog, the flags, the Python keywords and the reference page are all built from these
declarations. They import nothing outside the standard library, so the plugin loads without it.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import Any


class Kind(Enum):
    """The type of an option, with the value that a tool receives for it."""

    LAYER = "layer"  # Layer
    RASTER = "raster"  # Raster, already on the band that its BAND option names
    BAND = "band"  # int, from 1; None if the user gave none
    FIELD = "field"  # str, a column of the `parent` layer
    INTEGER = "integer"
    NUMBER = "number"
    BOOLEAN = "boolean"
    CHOICE = "choice"  # str, one of `choices`
    TEXT = "text"
    LIST = "list"  # list[str]; typed with commas between the items
    CRS = "crs"  # Crs


FILE_KINDS = (Kind.LAYER, Kind.RASTER)
NUMBER_KINDS = (Kind.INTEGER, Kind.BAND, Kind.NUMBER)


@dataclass(frozen=True)
class Option:
    """One input of a tool. Its Processing name is `name` in capitals."""

    name: str
    kind: Kind
    title: str
    help: str
    default: Any = None
    required: bool = False
    advanced: bool = False
    # The Python keyword and, with dashes, the flag, where that is not `name`. A raster and a layer
    # with the same keyword are one argument there, and the file decides which of them it is.
    alias: str | None = None
    short: str | None = None  # a one-letter flag
    positional: bool = False  # in Python and on the command line, in the order declared
    choices: tuple[tuple[str, str], ...] = ()  # (value, title); grows only at the end
    minimum: float | None = None
    maximum: float | None = None
    positive: bool = False  # must be above zero
    geometry: tuple[str, ...] = ()  # of a LAYER: "polygon", "line", "point", "table"
    parent: str | None = None  # the layer of a FIELD, the raster of a BAND
    # The LAYER option whose file, if it is a result of ours, also supplies this one by default.
    stored_with: str | None = None
    numeric: bool = False  # a FIELD that holds numbers
    attributes: bool = False  # a LAYER whose every column is needed, not just the FIELDs named
    several: bool = False  # a LAYER, or its name in a file, that may be given more than once
    elsewhere: bool = False  # a FIELD that may also be another layer's, which the tool finds out
    or_demand: bool = False  # a required LAYER that can be drawn around the demand
    only_if_given: bool = False  # the tool is told when it is left out, and applies the default

    @property
    def unset(self) -> Any:
        """The value that a tool receives if the user gives none."""
        return None if self.only_if_given else self.default

    @property
    def keyword(self) -> str:
        return self.alias or self.name


@dataclass(frozen=True)
class Sink:
    """A result layer that the toolbox offers as an output of its own."""

    layer: str  # the key in `Outcome.layers`, and the layer's name in the GeoPackage
    title: str
    help: str
    geometry: str | None  # "polygon", "point", "any", or None for a table
    default: bool = True  # made unless the user skips it
    rare: bool = False  # few runs make it, so a user's layer of this name is not refused beforehand


@dataclass(frozen=True)
class Tool:
    """One tool. Its work is done by `run(options, geodesy, feedback)` in `tools/<name>.py`."""

    name: str
    title: str
    summary: str  # one sentence
    help: str  # plain text; a blank line parts paragraphs
    options: tuple[Option, ...]
    sinks: tuple[Sink, ...]
    numbers: tuple[tuple[str, str], ...]  # (key in `Outcome.summary`, title)
    grids: tuple[tuple[str, str], ...] = ()  # (key in `Outcome.grids`, title)
    example: str = ""  # a doctest, with `gp` (the package) and its `sample` imported
    tags: str = ""  # words by which the toolbox finds it, with commas between
    any_objective: bool = False  # in Python, the objective may be a function of distance

    def output_name(self, key: str) -> str:
        """Return the Processing name of a result layer or grid, which nothing else may share."""
        is_taken = key in dict(self.numbers) or any(option.name == key for option in self.options)
        return f"OUTPUT_{key.upper()}" if is_taken else key.upper()
