"""OpenStreetMap's tags, as fields of their own or packed into GDAL's `other_tags`."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array
from ..model.data import Layer, python_values
from .speeds import as_text

PACKED_FIELDS = ("other_tags", "all_tags")


class Tags:
    """The tags of a layer's features, as text in lower case; "" where a feature lacks one."""

    def __init__(self, layer: Layer) -> None:
        self._layer = layer
        self._fields = {name.casefold(): name for name in layer.columns}
        self._packed: list[str] = []  # each feature's other tags, as "key"=>"value",...
        packed_field = self._find_field(PACKED_FIELDS)
        if packed_field is not None:
            self._packed = [text or "" for text in python_values(layer.columns[packed_field])]

    def _find_field(self, names: tuple[str, ...]) -> str | None:
        """Return the layer's spelling of the first of these fields that it has."""
        return next((self._fields[name] for name in names if name in self._fields), None)

    def read_field(self, name: str) -> Array:
        """Return the values of one of the layer's own fields."""
        return map_distinct(as_text, python_values(self._layer.columns[name]))

    def __getitem__(self, key: str) -> Array:
        # A shapefile cuts a field's name at ten letters, and GDAL writes a colon as an underscore.
        names = (key, key.replace(":", "_"), key[:10], key.replace(":", "_")[:10])
        field_name = self._find_field(names)
        if field_name is None:
            values = np.full(len(self._layer), "", object)
        else:
            values = self.read_field(field_name)
        prefix = f'"{key}"=>'  # far quicker to look for than the pattern
        pattern = re.compile(f'(?:^|,)"{key}"=>"([^"]*)"')
        for row, packed in enumerate(self._packed):
            if prefix in packed and not values[row]:
                match = pattern.search(packed)
                if match:
                    values[row] = as_text(match[1])
        return values

    def first_of(self, *keys: str) -> Array:
        """Return each feature's value for the first of these keys that it has."""
        values = self[keys[0]]
        for key in keys[1:]:
            values = np.where(values == "", self[key], values)
        return values


def map_distinct(
    function: Callable[[Any], Any], values: Array | list[Any], kind: type = object
) -> Array:
    """Return `function` of each value, calling it once for each distinct one."""
    results = {value: function(value) for value in set(values)}
    return np.array([results[value] for value in values], kind)


def split_values(text: str) -> list[str]:
    """Return the values of a tag that has several: "a;b", or "['a', 'b']" from OSMnx."""
    items = text[1:-1].split(",") if text.startswith("[") else text.split(";")
    return [item.strip(" '\"") for item in items]


def has_any(values: Array, *wanted: str) -> Array:
    """Tell which tags have one of the `wanted` among their values."""
    return map_distinct(lambda text: not set(split_values(text)).isdisjoint(wanted), values, bool)
