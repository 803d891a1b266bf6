"""What the two ends (QGIS, files) hand to the tools, and what they get back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..naming import name_option

# Maps (n, 2) coordinates, always x or longitude first. A point that fails comes back not finite.
Transform = Callable[[Array], Array]

# (a, b, c, d, e, f): x = a·column + b·row + c and y = d·column + e·row + f, at cell corners.
Affine = tuple[float, float, float, float, float, float]


@dataclass(frozen=True)
class Crs:
    """A coordinate reference system, as far as the tools need to know it."""

    wkt: str
    name: str  # for people: "EPSG:4326", or the PROJ string where there is no code
    proj: str  # the PROJ string, which tells the kind of projection
    turn: float | None  # units in a full circle of longitude (360 for degrees); None if projected
    in_metres: bool


def advise_assuming_crs() -> str:
    """Tell the user how to give a CRS to an input that states none."""
    return f"set {name_option('assume_crs', 'the CRS of inputs that have none')}"


def missing_crs_error(subject: str) -> InputError:
    return InputError(f"{subject} has no CRS: assign the one it is in, or {advise_assuming_crs()}.")


class Geodesy(Protocol):
    """The host's coordinate machinery."""

    def crs(self, text: str) -> Crs:
        """Parse an authority code, WKT or PROJ string; raise `InputError` if it is none."""

    def transform(self, source: Crs, target: Crs) -> Transform:
        """Return the transform between two systems; raise `InputError` if there is none."""


class JoinedPart(NamedTuple):
    """One of several layers that were joined, end to end."""

    name: str
    size: int


@dataclass
class Layer:
    """A table with or without geometry: an input as it was read, or a result.

    Columns are int64, float64, bool, datetime64 or object (str or bytes) arrays. NULL is a masked
    entry, NaN, NaT or None. Input geometries are linear, but may be None, empty, invalid, mixed
    or three-dimensional.
    """

    name: str
    columns: dict[str, Array] = field(default_factory=dict)
    geometries: Array | None = None
    crs: Crs | None = None
    geometry_type: str | None = None  # results only: "MultiPolygon", "Point", ...
    implied: bool = False  # not named by the user, but found stored with another input
    # Of the regions of a stored result: the options of the run that made them.
    made_with: dict[str, Any] = field(default_factory=dict)
    numeric_fields: tuple[str, ...] = ()  # names alone, where the values were not read
    parts: tuple[JoinedPart, ...] = ()  # if several layers were given for one option

    def __len__(self) -> int:
        if self.geometries is not None:
            return len(self.geometries)
        return len(next(iter(self.columns.values()), ()))

    @property
    def shapes(self) -> Array:
        """The geometries of a layer that must have them."""
        if self.geometries is None:
            raise InputError(f"The layer '{self.name}' has no geometry: give a map layer.")
        return self.geometries

    @property
    def known_crs(self) -> Crs:
        """The CRS of a layer that must have one."""
        if self.crs is None:
            raise missing_crs_error(f"The layer '{self.name}'")
        return self.crs

    def take(self, rows: Array) -> Layer:
        """Return the layer with only these rows (indexes or a mask)."""
        columns = {name: values[rows] for name, values in self.columns.items()}
        geometries = None if self.geometries is None else self.geometries[rows]
        return replace(self, columns=columns, geometries=geometries, parts=())

    def find_origin(self, row: int) -> tuple[str, int]:
        """Return the name of the layer that a row was given in, and its number there, from 1."""
        for part in self.parts:
            if row < part.size:
                return part.name, row + 1
            row -= part.size
        return self.name, row + 1


class Raster(Protocol):
    """One band of an input raster, on its own grid."""

    name: str
    crs: Crs | None
    affine: Affine
    shape: tuple[int, int]  # rows, columns
    description: str  # the band's description, unit and metadata, as one text

    def read(self, row: int, column: int, rows: int, columns: int) -> Array:
        """Return a window that lies within `shape`, as a new float32 or float64 array.

        Scale and offset are applied. Cells that are tagged nodata or masked are NaN.
        """


@dataclass
class Grid:
    """A result raster. NaN is nodata."""

    values: Array
    affine: Affine
    crs: Crs


@dataclass
class Spread:
    """How demand is spread over distance or time to the depot."""

    length: Array  # ascending, in `unit`
    share: Array  # of all demand, within each distance
    unit: str = "m"  # "m" or "min"


@dataclass
class Outcome:
    """All that a tool found. The ends turn it into files, sinks and data frames."""

    layers: dict[str, Layer]
    summary: dict[str, Any]  # plain int, float, bool, str or None; keys fit a shapefile
    grids: dict[str, Grid] = field(default_factory=dict)
    spread: Spread | None = None
    times: Array | None = None  # (n, 3): x and y on an even lattice, and the minutes from there
    against: Outcome | None = None  # another plan, with which this one is compared
    # Filled in by `Tool.run`:
    geodesy: Geodesy | None = None
    tool: str = ""
    settings: dict[str, Any] = field(default_factory=dict)  # JSON values; inputs by their names
    warnings: list[str] = field(default_factory=list)


def python_values(column: Array) -> list[Any]:
    """Return a column as plain Python values, with None for every kind of NULL."""
    values = np.ma.asarray(column).tolist()
    return [None if value != value else value for value in values]  # NaN differs from itself


def pick_rows(values: Array, rows: Array) -> Array:
    """Return these rows of a column, with NULL where a row is -1."""
    if not len(values):
        return np.ma.masked_all(len(rows), values.dtype)
    return values[rows] if (rows >= 0).all() else np.ma.masked_where(rows < 0, values[rows])


def stack_tables(layers: Sequence[Layer], sizes: Sequence[int]) -> Layer:
    """Return the rows of tables one after another, with NULL where one lacks a field.

    A field that holds numbers in one and text in another becomes text.
    """
    names = dict.fromkeys(name for layer in layers for name in layer.columns)
    return Layer(layers[0].name, {name: _stack_column(name, layers, sizes) for name in names})


def _stack_column(name: str, layers: Sequence[Layer], sizes: Sequence[int]) -> Array:
    present = [layer.columns[name] for layer in layers if name in layer.columns]
    kinds = {values.dtype.kind for values in present}
    all_numbers = kinds <= set("iuf")
    dtype = np.result_type(*present) if len(kinds) == 1 or all_numbers else object
    columns = []
    for layer, size in zip(layers, sizes, strict=True):
        values = layer.columns.get(name, np.ma.masked_all(size, dtype))
        if dtype is object and values.dtype != object:
            texts = [None if value is None else str(value) for value in python_values(values)]
            values = np.array(texts, object)
        columns.append(values)
    return np.ma.concatenate(columns)
