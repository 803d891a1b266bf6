"""A layer's fields: finding one by the name that a user typed, and telling what one holds."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection
from itertools import islice

from ..arrays import Array
from ..errors import InputError
from ..model.data import Layer
from .numerals import tidy_cell

SAMPLE_SIZE = 20  # cells, from which a column's content is judged

# The loads that are no field.
COUNT = "@count"
AREA = "@area"
DEMAND = "@demand"


def spelling(wanted: str, names: Collection[str]) -> str | None:
    """Return a layer's own spelling of a field, if it has that field."""
    if wanted in names:
        return wanted
    alike = [name for name in names if name.casefold() == wanted.strip().casefold()]
    return alike[0] if len(alike) == 1 else None


def column(layer: Layer, field: str) -> Array:
    """Return a field of a result, which may have the user's own spelling."""
    return layer.columns[spelling(field, layer.columns) or field]


def spelt(label: str, wanted: str, layer: str, names: Collection[str]) -> str:
    """As `spelling`, for a field that the option called `label` must find."""
    field = spelling(wanted, names)
    if field is not None:
        return field
    remedy = f"choose one of {', '.join(names)}" if names else "it has no fields at all"
    raise InputError(f"{label}: {layer} has no field {wanted!r}: {remedy}.")


def list_words(field: str) -> list[str]:
    """Return the words of a name such as "siteLat" or "site_lat", without case or accents."""
    letters = unicodedata.normalize("NFKD", field).encode("ascii", "ignore").decode()
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", letters)]


def sample_texts(values: Array) -> list[str]:
    """Return the first few cells of a column of text that are not blank; none for numbers."""
    if values.dtype.kind not in "OU":
        return []
    texts = (tidy_cell(value) for value in values.tolist() if isinstance(value, str))
    return list(islice(filter(None, texts), SAMPLE_SIZE))
