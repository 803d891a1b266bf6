"""OpenStreetMap's tags, as fields of their own or packed into GDAL's `other_tags`."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..model.data import Layer, python_values
from .speeds import as_text

PACKED_FIELDS = ("other_tags", "all_tags", "tags")
SHAPEFILE_LETTERS = 10  # at which a shapefile cuts a field's name
NO = ("", "nan", "no", "false", "0", "f", "n")  # values of a tag such as bridge or tunnel

TagSet = Mapping[str, str]  # the tags of one feature; those that it lacks are ""


class Combinations(NamedTuple):
    """The distinct sets of some tags in a layer. They are few, so each can be judged by itself."""

    tag_sets: list[TagSet]
    of_feature: Array  # (features,) the index of its set


class Tags:
    """The tags of a layer's features, as text in lower case; "" where a feature lacks one."""

    def __init__(self, layer: Layer) -> None:
        self.layer = layer
        self._fields = {name.casefold(): name for name in layer.columns}
        self._found: dict[str, Array | None] = {}  # by key
        # All features' other tags are one text, which is far quicker to search than each alone.
        packed = [""] * len(layer)
        for name in filter(None, map(self._fields.get, PACKED_FIELDS)):
            texts = python_values(layer.columns[name])
            packed = [f"{start}{text or ''}" for start, text in zip(packed, texts, strict=True)]
        self._packed = "".join(packed)
        self._packed_ends = np.cumsum(list(map(len, packed)))

    def find_field(self, key: str) -> str | None:
        """Return the layer's own field for a key. GDAL writes a colon as an underscore."""
        names = [key, key.replace(":", "_")]
        if ":" not in key[SHAPEFILE_LETTERS:]:  # or else, cut short, it would be another key
            names += [name[:SHAPEFILE_LETTERS] for name in names]
        return next((self._fields[name] for name in names if name in self._fields), None)

    def read_field(self, name: str) -> Array:
        """Return the values of one of the layer's own fields."""
        return map_distinct(as_text, python_values(self.layer.columns[name]))

    def __contains__(self, key: str) -> bool:
        return self._find_values(key) is not None

    def __getitem__(self, key: str) -> Array:
        values = self._find_values(key)
        return np.full(len(self.layer), "", object) if values is None else values

    def first_of(self, *keys: str) -> Array:
        """Return each feature's value for the first of these keys that it has."""
        values = self[keys[0]]
        for key in filter(self.__contains__, keys[1:]):
            values = np.where(values == "", self[key], values)
        return values

    def combine(self, keys: Iterable[str], **more: Array) -> Combinations:
        """Return the distinct sets of these tags, and of `more` values that each feature has."""
        columns = {key: self[key] for key in keys if key in self} | more
        rows = zip(*(values.tolist() for values in columns.values()), strict=True)
        index_of_row: dict[tuple[str, ...], int] = {}
        of_feature = [index_of_row.setdefault(row, len(index_of_row)) for row in rows]
        tag_sets: list[TagSet] = [
            defaultdict(str, zip(columns, row, strict=True)) for row in index_of_row
        ]
        return Combinations(tag_sets, np.array(of_feature, int))

    def _find_values(self, key: str) -> Array | None:
        if key not in self._found:
            self._found[key] = self._read_values(key)
        return self._found[key]

    def _read_values(self, key: str) -> Array | None:
        """Return a tag from its field and from among the packed tags; None if it is in neither."""
        field_name = self.find_field(key)
        values = None if field_name is None else self.read_field(field_name)
        pattern = f'"{key}"(?:=>|: ?)"([^"]*)"'  # as hstore or as JSON
        matches = list(re.finditer(pattern, self._packed))
        if not matches:
            return values
        rows = np.searchsorted(self._packed_ends, [match.start() for match in matches], "right")
        packed = np.full(len(self.layer), "", object)
        packed[rows] = map_distinct(as_text, [match[1] for match in matches])
        return packed if values is None else np.where(values == "", packed, values)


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


def list_by_count(values: Array, most: int = 5) -> str:
    """Return the commonest values with their counts, for a message: "'a' (20), 'b' (3)"."""
    counts = Counter(values.tolist())
    listed = ", ".join(f"'{value}' ({count:,})" for value, count in counts.most_common(most))
    return listed if len(counts) <= most else f"{listed} and {len(counts) - most:,} more"
