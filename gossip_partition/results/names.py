"""The names of regions and depots, and the depots' longitudes and latitudes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..arrays import Array
from ..inputs.depots import names_of
from ..inputs.fields import spelling, spelt
from ..model.data import Layer, Transform, python_values
from ..naming import called
from .attributes import with_attributes

NUMBERED = re.compile(r"Region \d+")  # the name of a region that has no other


def named(
    regions: Layer, depots: Layer, field: str | None = None, places: Sequence[Layer] = ()
) -> tuple[Layer, Layer]:
    """Return both with `name`. A `field` is one of theirs, or of the `places` where depots stand.

    A user's own field `name` is kept as it is, unless they have chosen another.
    """
    own = [_texts(regions, "name"), _texts(depots, "name"), names_of(depots)]
    if field is not None:
        own = [_texts(regions, field), _texts(depots, field)]
        own += [_at(depots, layer, field) for layer in places if spelling(field, layer.columns)]
        _require(field, [regions, depots, *places])
    names = [
        next((name for name in found if name and not NUMBERED.fullmatch(name)), f"Region {key}")
        for key, *found in zip(python_values(regions.columns["region_id"]), *own, strict=True)
    ]
    values = np.array(names, object)
    has_names = any(name and not NUMBERED.fullmatch(name) for name in _texts(depots, "name"))
    if field is not None or not has_names:
        depots = _with(depots, "name", values)
    return _with(regions, "name", values), depots


def with_coordinates(depots: Layer, to_lonlat: Transform) -> Layer:
    lon, lat = to_lonlat(shapely.get_coordinates(depots.shapes)).T
    return _with(_with(depots, "lon", np.where(lon > 180, lon - 360, lon)), "lat", lat)


def _with(layer: Layer, field: str, values: Array) -> Layer:
    """Return the layer with a field. One of that name that says something else gets a number."""
    field, columns = spelling(field, layer.columns) or field, dict(layer.columns)
    theirs, columns[field] = layer.columns.get(field), values
    layer = replace(layer, columns=columns)
    if theirs is None or all(map(_agree, python_values(theirs), values.tolist())):
        return layer
    return with_attributes(layer, Layer("", {field: theirs}), np.arange(len(values)))


def _agree(theirs: Any, ours: Any) -> bool:
    if theirs in (None, "") or NUMBERED.fullmatch(str(theirs)):
        return True
    if isinstance(ours, str):
        return _text(theirs) == ours
    try:
        return abs(float(theirs) - ours) < 1e-6
    except (TypeError, ValueError):
        return False


def _text(value: Any) -> str | None:
    whole = isinstance(value, float) and value.is_integer()
    return None if value is None else str(int(value) if whole else value)


def _texts(layer: Layer, field: str) -> list[str | None]:
    found = spelling(field, layer.columns)
    return list(map(_text, python_values(layer.columns[found]))) if found else [None] * len(layer)


def _at(depots: Layer, places: Layer, field: str) -> list[str | None]:
    """Return the value of the place that holds each depot, or is nearest to it."""
    return _texts(places.take(shapely.STRtree(places.shapes).nearest(depots.shapes)), field)


def _require(field: str, layers: Sequence[Layer]) -> None:
    if not any(spelling(field, layer.columns) for layer in layers):
        known = [k for layer in layers for k, v in layer.columns.items() if v.dtype == object]
        spelt(called("name_field", "The name field"), field, "the input", dict.fromkeys(known))
