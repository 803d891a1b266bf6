"""Field names that a GeoPackage can hold, whatever attributes were copied into a result."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..model.data import Layer


def storable(layer: Layer) -> tuple[Layer, dict[str, str]]:
    """Return the layer with names that differ in more than case, and GDAL's options to create it.

    The key and the geometry column make way for attributes named `fid` or `geom`.
    """
    taken = {name.lower() for name in layer.columns}
    seen: set[str] = set()
    columns = {}
    for name, values in layer.columns.items():
        clashes = not name or name.lower() in seen
        seen.add(name.lower())
        stored_name = _claim_name(name or "field", taken) if clashes else name
        columns[stored_name] = values
    options = {"FID": _claim_name("fid", taken)}
    if layer.geometries is not None:
        options["GEOMETRY_NAME"] = _claim_name("geom", taken)
    return replace(layer, columns=columns), options


def _claim_name(name: str, taken: set[str]) -> str:
    """Return `name`, numbered if it is taken, and add it to `taken`."""
    free = name
    copy = 1
    while free.lower() in taken:
        copy += 1
        free = f"{name}_{copy}"
    taken.add(free.lower())
    return free
