"""Refuse GeoJSON with features, or parts of them, that GDAL skipped without an error."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

import shapely

from ...arrays import Array
from ...errors import InputError

COLLECTIONS = (".geojson", ".json")
SEQUENCES = (".geojsonl", ".geojsons")  # with a feature to a record
RECORD_SEPARATOR = b"\x1e"


def require_every_feature(address: str, name: str, geometries: Array) -> None:
    """Refuse a GeoJSON file that holds more than the `geometries` that were read from it."""
    path = address.removeprefix("/vsisubfile/0_0,")
    is_sequence = path.lower().endswith(SEQUENCES)
    if not (is_sequence or path.lower().endswith(COLLECTIONS)) or not os.path.isfile(path):
        return
    data = Path(path).read_bytes()
    records = [data]
    arrays_in_file = data.count(b"[") - data.count(b'"bbox"')
    if is_sequence:
        separator = RECORD_SEPARATOR if RECORD_SEPARATOR in data else b"\n"
        records = [record for record in data.split(separator) if record.strip()]
    else:
        arrays_in_file -= 1  # the list of features
    if arrays_in_file <= _count_json_arrays(geometries) and len(records) <= len(geometries):
        return  # as nearly always, with no need to parse the file again
    features = [_parse_object(record) for record in records]
    if not is_sequence:
        if features[0].get("type") != "FeatureCollection":
            return
        features = features[0].get("features") or []
    remedy = "The file is damaged or incomplete: mend it, or fetch or export it again."
    if len(features) > len(geometries):
        raise InputError(
            f"{name}: only {len(geometries):,} of {len(features):,} features can be read. {remedy}"
        )
    counts = shapely.get_num_coordinates(geometries)  # the tools warn of a feature that has none
    for row, (feature, count) in enumerate(zip(features, counts, strict=False)):
        if count == 0:
            continue
        geometry = feature.get("geometry") or {}
        if count < _count_positions(geometry.get("coordinates")):
            raise InputError(f"{name}: part of feature {row + 1} cannot be read. {remedy}")


def _count_json_arrays(geometries: Array) -> int:
    """Return how many JSON arrays it takes to write these geometries."""
    parts = shapely.get_parts(geometries)
    dimensions = shapely.get_dimensions(parts)  # a line takes one, and a polygon two and its holes
    holes = shapely.get_num_interior_rings(parts)
    arrays_per_part = shapely.get_num_coordinates(parts) + dimensions + holes
    is_multipart = shapely.get_type_id(geometries) >= shapely.GeometryType.MULTIPOINT
    return int(arrays_per_part.sum() + is_multipart.sum())


def _parse_object(record: bytes) -> dict[str, Any]:
    try:
        parsed = json.loads(record.decode("utf-8-sig", "replace"), strict=False)
    except ValueError:  # GDAL takes some text that is not strictly JSON
        return {}
    return parsed if isinstance(parsed, dict) else {}


def _count_positions(coordinates: Any) -> int:
    if not isinstance(coordinates, list) or not coordinates:
        return 0
    return sum(map(_count_positions, coordinates)) if isinstance(coordinates[0], list) else 1
