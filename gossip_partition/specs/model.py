"""How a tool and its options are declared.

The dialog, the flags, the Python keywords and the reference page are all built from these
declarations. They import nothing outside the standard library, so the plugin loads without it.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any, NamedTuple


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


class Subject(Enum):
    """What an option is about. Advanced options stand in this order, and begin with this word."""

    DEMAND = "Demand"
    REGIONS = "Regions"
    DEPOTS = "Depots"
    SERVICE = "Service"
    LIMITS = "Limits"
    DISTRICTS = "Districts"
    FRICTION = "Friction"
    ROADS = "Roads"
    BARRIERS = "Barriers"
    GOSSIP = "Gossip"
    SEARCH = "Search"
    OUTPUT = "Output"
    CRS = "CRS"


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
    subject: Subject | None = None  # needed if any tool has it among the advanced options
    advanced: bool = field(default=False, compare=False)  # set for each tool by `arrange_options`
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

    @property
    def dialog_title(self) -> str:
        """The title in QGIS, where an advanced option begins with its subject."""
        if not self.advanced or self.subject is None or self.title.startswith(self.subject.value):
            return self.title
        return f"{self.subject.value}: {self.title}"


def arrange_options(*, main: Iterable[Option], advanced: Iterable[Option]) -> tuple[Option, ...]:
    """Return a tool's options: the `main` ones as given, and then the others by subject.

    `advanced` may hold whole families of options, of which those that are main are passed over.
    """
    shown = {option.name: replace(option, advanced=False) for option in main}
    others = [replace(option, advanced=True) for option in advanced if option.name not in shown]
    subjects = [*Subject, None]
    others.sort(key=lambda option: subjects.index(option.subject))
    return (*shown.values(), *others)


class Job(NamedTuple):
    """A common use of a tool, with which its dialog's help begins."""

    purpose: str
    needs: tuple[str, ...]  # the names of the options to fill in


@dataclass(frozen=True)
class Sink:
    """A result layer that the toolbox offers as an output of its own."""

    layer: str  # the key in `Outcome.layers`, and the layer's name in the GeoPackage
    title: str
    help: str
    geometry: str | None  # "polygon", "point", "any", or None for a table
    default: bool = True  # made unless the user skips it
    rare: bool = False  # few runs make it, so a user's layer of this name is not refused beforehand
    in_dialog: bool = True  # has a field there; a batch, a model and a script offer every sink


@dataclass(frozen=True)
class Tool:
    """One tool. Its work is done by `run(options, geodesy, feedback)` in `tools/<name>.py`."""

    name: str
    title: str
    summary: str  # one sentence
    help: str  # plain text; a blank line parts paragraphs
    jobs: tuple[Job, ...]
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
