"""Several layers that were given for one option, as one layer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from ..arrays import Array
from ..feedback import Feedback
from ..geometry.polygons import crs_of
from ..geometry.projection import transform_between
from ..model.data import Crs, Geodesy, JoinedPart, Layer, stack_tables
from .coordinates import locate_rows

FROM_FILE = "from_file"  # the field that says which layer a row came from
UNKNOWN_CLASS = "road"  # OpenStreetMap's class for a road whose class nobody knows


def join_layers(layers: Sequence[Layer], geodesy: Geodesy, feedback: Feedback) -> Layer:
    """Return the features of all the layers, in order. They may differ in CRS and in fields."""
    if len(layers) == 1:
        return layers[0]
    located = [locate_rows(layer, geodesy, feedback, lenient=True) for layer in layers]
    crs = located[0].known_crs
    if any(layer.known_crs.wkt != crs.wkt for layer in located):
        crs = geodesy.crs("EPSG:4326")  # one layer's own may not reach the others
    names = [layer.name for layer in layers]
    sizes = [len(layer) for layer in located]
    columns = stack_tables(_spell_fields_alike(located), sizes).columns
    source_field = FROM_FILE
    while source_field in map(str.casefold, columns):
        source_field += "_"
    columns[source_field] = np.array(names, object).repeat(sizes)
    parts = tuple(map(JoinedPart, names, sizes))
    listed = ", ".join(f"'{part.name}' ({part.size:,})" for part in parts)
    feedback.info(f"The features of {len(parts)} layers are used together: {listed}.")
    geometries = np.concatenate([_reproject(layer, crs, geodesy) for layer in located])
    return Layer(" + ".join(names), columns, geometries, crs, parts=parts)


def _spell_fields_alike(layers: Sequence[Layer]) -> list[Layer]:
    """Return the layers with fields that differ only in case spelt as they first were."""
    first_spelling: dict[str, str] = {}
    respelt = []
    for layer in layers:
        columns = {}
        for name, values in layer.columns.items():
            spelling = first_spelling.setdefault(name.casefold(), name)
            is_taken = spelling in layer.columns or spelling in columns
            columns[name if is_taken else spelling] = values
        respelt.append(replace(layer, columns=columns))
    return respelt


def _reproject(layer: Layer, crs: Crs, geodesy: Geodesy) -> Array:
    if layer.known_crs.wkt == crs.wkt:
        return layer.shapes
    return shapely.transform(layer.shapes, transform_between(geodesy, crs_of(layer), crs))


def take_in_order(layer: Layer, rows: Array) -> Layer:
    """Return these rows, which ascend and may repeat, still knowing which part each is of."""
    ends = np.searchsorted(rows, np.cumsum([part.size for part in layer.parts]))
    sizes = np.diff(ends, prepend=0).tolist()
    parts = tuple(map(JoinedPart, (part.name for part in layer.parts), sizes))
    return replace(layer.take(rows), parts=parts)


def fill_missing_classes(roads: Layer, kind: Array, feedback: Feedback) -> Array:
    """Return the roads' classes, with one for each joined layer that alone has none.

    Among OpenStreetMap's lines, one with no class is no road. A layer of planned roads is.
    """
    if not kind.any():
        return kind
    kind = kind.copy()
    start = 0
    for part in roads.parts:
        rows = slice(start, start + part.size)
        start += part.size
        if part.size and not kind[rows].any():
            kind[rows] = UNKNOWN_CLASS
            feedback.warn(
                f"'{part.name}' has no road classes, unlike the other roads, so its lines are taken"
                f" as of the class '{UNKNOWN_CLASS}'. Give it the same class field to choose"
                " another."
            )
    return kind
