"""Find a layer's field by the name that a user typed, in whatever case."""

from __future__ import annotations

from collections.abc import Collection

from ..arrays import Array
from ..errors import InputError
from ..model.data import Layer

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
