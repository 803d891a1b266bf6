"""What pyogrio lets pass in GeoJSON: features, and parts of them, that GDAL could not read."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

import shapely

from ...arrays import Array
from ...errors import InputError

COLLECTIONS, SEQUENCES = (".geojson", ".json"), (".geojsonl", ".geojsons")


def require_every_feature(address: str, name: str, geometries: Array) -> None:
    """Refuse a GeoJSON file that holds more than the `geometries` that were read from it."""
    path = address.removeprefix("/vsisubfile/0_0,")
    is_sequence = path.lower().endswith(SEQUENCES)
    if not (is_sequence or path.lower().endswith(COLLECTIONS)) or not os.path.isfile(path):
        return
    data = Path(path).read_bytes()
    records = [data]
    if is_sequence:
        records = [
            each for each in data.split(b"\x1e" if b"\x1e" in data else b"\n") if each.strip()
        ]
    brackets = data.count(b"[") - data.count(b'"bbox"') - (not is_sequence)
    if brackets <= _arrays(geometries) and len(records) <= len(geometries):
        return  # as nearly always, with no need to parse the file again
    features = [_parsed(record) for record in records]
    if not is_sequence:
        if features[0].get("type") != "FeatureCollection":
            return
        features = features[0].get("features") or []
    remedy = "The file is damaged or incomplete: mend it, or fetch or export it again."
    if len(features) > len(geometries):
        raise InputError(
            f"{name}: only {len(geometries):,} of {len(features):,} features can be read. {remedy}"
        )
    counts = shapely.get_num_coordinates(geometries)  # the tools tell of a feature that has none
    for row, (feature, count) in enumerate(zip(features, counts, strict=False)):
        if 0 < count < _positions((feature.get("geometry") or {}).get("coordinates")):
            raise InputError(f"{name}: part of feature {row + 1} cannot be read. {remedy}")


def _arrays(geometries: Array) -> int:
    """Return how many JSON arrays it takes to write these geometries."""
    parts = shapely.get_parts(geometries)
    dimensions = shapely.get_dimensions(parts)  # a line takes one, and a polygon two and its holes
    several = shapely.get_type_id(geometries) >= shapely.GeometryType.MULTIPOINT
    each = shapely.get_num_coordinates(parts) + dimensions + shapely.get_num_interior_rings(parts)
    return int(each.sum() + several.sum())


def _parsed(record: bytes) -> dict[str, Any]:
    try:
        parsed = json.loads(record.decode("utf-8-sig", "replace"), strict=False)
    except ValueError:  # GDAL takes some text that is not strictly JSON
        return {}
    return parsed if isinstance(parsed, dict) else {}


def _positions(coordinates: Any) -> int:
    if not isinstance(coordinates, list) or not coordinates:
        return 0
    return sum(map(_positions, coordinates)) if isinstance(coordinates[0], list) else 1
