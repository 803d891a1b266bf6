"""The names of regions and depots, and the depots' longitudes and latitudes."""

from __future__ import annotations

import re
from collections import Counter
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


class TakenNames:
    """Names that regions have. Those that differ only in case or outer spaces are the same."""

    def __init__(self, names: Iterable[str | None]) -> None:
        self._keys = {str(name).strip().casefold() for name in names if name}
        self._last_number: dict[str, int] = {}

    def __contains__(self, name: object) -> bool:
        return str(name).strip().casefold() in self._keys

    def claim(self, name: str) -> str:
        """Take and return a name, or "Name (2)" and so on if it is taken."""
        free_name = name
        while free_name in self:
            self._last_number[name] = self._last_number.get(name, 1) + 1
            free_name = f"{name} ({self._last_number[name]})"
        self._keys.add(free_name.strip().casefold())
        return free_name


def name_regions_and_depots(
    regions: Layer,
    depots: Layer,
    field: str | None = None,
    places: Sequence[Layer] = (),
    earlier: Layer | None = None,
) -> tuple[Layer, Layer]:
    """Return both with `name`. A `field` is one of theirs, or of the `places` where depots stand.

    A user's own field `name` is kept as it is, unless they have chosen another. No region is given
    the name of another, or of one of the `earlier` regions from which the plan was made.
    """
    # Columns of the names that a region with none can borrow, the most preferred first.
    if field is None:
        sources = [_read_texts(depots, "name"), names_of(depots)]
    else:
        require_name_field(field, [regions, depots, *places])
        sources = [_read_texts(depots, field)]
    is_existing = np.array(python_values(depots.columns.get("fixed", np.zeros(len(depots)))), bool)
    is_existing &= [any(map(_is_real_name, choices)) for choices in zip(*sources, strict=True)]
    for layer in places:
        if field is not None and spelling(field, layer.columns):
            sources.append(_read_nearest_texts(layer, field, depots))

    ids = python_values(regions.columns["region_id"])
    own_names = _read_own_names(regions, field or "name", ids)
    earlier_names = [] if earlier is None else _read_texts(earlier, field or "name")
    names = _choose_names(ids, own_names, sources, is_existing, earlier_names)

    depots_have_names = any(map(_is_real_name, _read_texts(depots, "name")))
    if field is not None or not depots_have_names:
        depots = _with_field(depots, "name", names)
    return _with_field(regions, "name", names), depots


def keep_users_names(regions: Layer, users_names: Array) -> Array:
    """Return the user's names. A blank shows as the default, so it is filled if that is taken."""
    values = python_values(users_names)
    taken = TakenNames(values)
    ids = python_values(regions.columns["region_id"])
    names = users_names.copy()
    for row, region_id in enumerate(ids):
        if not values[row] and _default_name(region_id) in taken:
            names[row] = taken.claim(_default_name(region_id))
    return names


def with_coordinates(depots: Layer, to_lonlat: Transform) -> Layer:
    """Return the depots with the fields `lon` and `lat`."""
    lon, lat = to_lonlat(shapely.get_coordinates(depots.shapes)).T
    depots = _with_field(depots, "lon", np.where(lon > 180, lon - 360, lon))
    return _with_field(depots, "lat", lat)


def _is_real_name(name: str | None) -> bool:
    return bool(name and not DEFAULT_NAME.fullmatch(name))


def _default_name(region_id: int) -> str:
    return f"Region {region_id}"


def _read_own_names(regions: Layer, field: str, ids: list[int]) -> list[str | None]:
    """Return the names that regions already have. A default that is theirs, or repeats, is none."""
    names = _read_texts(regions, field)
    uses = Counter(names)
    return [
        name if _is_real_name(name) or (uses[name] == 1 and name != default) else None
        for name, default in zip(names, map(_default_name, ids), strict=True)
    ]


def _choose_names(
    ids: list[int],
    own_names: list[str | None],
    sources: list[list[str | None]],
    is_existing: Array,
    earlier_names: list[str | None],
) -> Array:
    """Return each region's own name, or else the first that it can borrow, or else the default.

    The user's names, of regions and of existing depots, stay as they are even if they repeat.
    """
    reserved = TakenNames([*own_names, *filter(_is_real_name, earlier_names)])

    def can_borrow(name: str | None) -> bool:
        return _is_real_name(name) and name not in reserved

    names = np.array(own_names, object)
    is_settled = names.astype(bool)
    for row in np.flatnonzero(~is_settled):
        borrowed = next(filter(can_borrow, (source[row] for source in sources)), None)
        names[row] = borrowed or _default_name(ids[row])
        is_settled[row] = is_existing[row] and borrowed is not None
    taken = TakenNames(names[is_settled])
    for row in sorted(np.flatnonzero(~is_settled), key=ids.__getitem__):
        names[row] = taken.claim(names[row])
    return names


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


def require_name_field(field: str, layers: Sequence[Layer]) -> None:
    """Raise `InputError`, with a list of the text fields, unless one of the layers has `field`."""
    if any(spelling(field, layer.columns) for layer in layers):
        return
    text_fields = dict.fromkeys(
        name for layer in layers for name, values in layer.columns.items() if values.dtype == object
    )
    spelt(name_option("name_field", "The name field"), field, "the input", text_fields)  # raises
