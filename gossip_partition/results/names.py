"""The names of regions and depots, and the depots' longitudes and latitudes."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..arrays import Array
from ..inputs.fields import spelling, spelt
from ..inputs.row_names import names_of
from ..model.data import Layer, Transform, python_values
from ..naming import name_option
from .attributes import with_attributes

DEFAULT_NAME = re.compile(r"Region \d+")  # of a region that has no other
SAME_DEGREES = 1e-6  # a user's longitude or latitude that is this near to ours agrees with it


def name_regions_and_depots(
    regions: Layer, depots: Layer, field: str | None = None, places: Sequence[Layer] = ()
) -> tuple[Layer, Layer]:
    """Return both with `name`. A `field` is one of theirs, or of the `places` where depots stand.

    A user's own field `name` is kept as it is, unless they have chosen another.
    """
    # Columns of possible names, the most preferred first.
    if field is None:
        sources = [_read_texts(regions, "name"), _read_texts(depots, "name"), names_of(depots)]
    else:
        _require_field(field, [regions, depots, *places])
        sources = [_read_texts(regions, field), _read_texts(depots, field)]
        for layer in places:
            if spelling(field, layer.columns):
                sources.append(_read_nearest_texts(layer, field, depots))
    ids = python_values(regions.columns["region_id"])
    rows = zip(ids, *sources, strict=True)
    names = np.array([_choose_name(region_id, choices) for region_id, *choices in rows], object)

    depots_have_names = any(map(_is_real_name, _read_texts(depots, "name")))
    if field is not None or not depots_have_names:
        depots = _with_field(depots, "name", names)
    return _with_field(regions, "name", names), depots


def with_coordinates(depots: Layer, to_lonlat: Transform) -> Layer:
    """Return the depots with the fields `lon` and `lat`."""
    lon, lat = to_lonlat(shapely.get_coordinates(depots.shapes)).T
    depots = _with_field(depots, "lon", np.where(lon > 180, lon - 360, lon))
    return _with_field(depots, "lat", lat)


def _is_real_name(name: str | None) -> bool:
    return bool(name and not DEFAULT_NAME.fullmatch(name))


def _choose_name(region_id: int, choices: Iterable[str | None]) -> str:
    """Return the first real name among the `choices`, or else the default."""
    real_name = next(filter(_is_real_name, choices), None)
    return real_name or f"Region {region_id}"


def _with_field(layer: Layer, field: str, values: Array) -> Layer:
    """Return the layer with a field. One of that name that says something else gets a number."""
    field = spelling(field, layer.columns) or field
    old_values = layer.columns.get(field)
    layer = replace(layer, columns={**layer.columns, field: values})
    if old_values is None or all(map(_can_replace, python_values(old_values), values.tolist())):
        return layer
    return with_attributes(layer, Layer("", {field: old_values}), np.arange(len(values)))


def _can_replace(old: Any, new: str | float) -> bool:
    """Tell whether nothing is lost if a name or coordinate is overwritten."""
    if old in (None, "") or DEFAULT_NAME.fullmatch(str(old)):
        return True
    if isinstance(new, str):
        return _as_text(old) == new
    try:
        return abs(float(old) - new) < SAME_DEGREES
    except (TypeError, ValueError):
        return False


def _as_text(value: Any) -> str | None:
    if value is None:
        return None
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value)


def _read_texts(layer: Layer, field: str) -> list[str | None]:
    """Return a field's values as text; all None if the layer lacks it."""
    own_spelling = spelling(field, layer.columns)
    if not own_spelling:
        return [None] * len(layer)
    return [_as_text(value) for value in python_values(layer.columns[own_spelling])]


def _read_nearest_texts(places: Layer, field: str, depots: Layer) -> list[str | None]:
    """Return the value of the place that holds each depot, or is nearest to it."""
    nearest = shapely.STRtree(places.shapes).nearest(depots.shapes)
    return _read_texts(places.take(nearest), field)


def _require_field(field: str, layers: Sequence[Layer]) -> None:
    """Raise `InputError`, with a list of the text fields, unless one of the layers has `field`."""
    if any(spelling(field, layer.columns) for layer in layers):
        return
    text_fields = dict.fromkeys(
        name for layer in layers for name, values in layer.columns.items() if values.dtype == object
    )
    spelt(name_option("name_field", "The name field"), field, "the input", text_fields)  # raises
