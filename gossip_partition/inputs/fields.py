"""Fields as users name them."""

from __future__ import annotations

from collections.abc import Collection

from ..arrays import Array
from ..errors import InputError
from ..model.data import Layer

COUNT, AREA, DEMAND = "@count", "@area", "@demand"  # loads that are no field


def spelling(wanted: str, names: Collection[str]) -> str | None:
    """Return a layer's own spelling of a field, if it has that field."""
    alike = [name for name in names if name.casefold() == wanted.strip().casefold()]
    return wanted if wanted in names else alike[0] if len(alike) == 1 else None


def column(layer: Layer, field: str) -> Array:
    """Return a field of a result, which may have the user's own spelling."""
    return layer.columns[spelling(field, layer.columns) or field]


def spelt(label: str, wanted: str, layer: str, names: Collection[str]) -> str:
    """As `spelling`, for a field that the option called `label` must find."""
    if (found := spelling(wanted, names)) is not None:
        return found
    remedy = f"choose one of {', '.join(names)}" if names else "it has no fields at all"
    raise InputError(f"{label}: {layer} has no field {wanted!r}: {remedy}.")
