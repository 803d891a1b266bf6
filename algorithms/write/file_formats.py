"""What a file format asks of a layer, so that it holds the layer's places and values truly."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...gossip_partition.arrays import Array
from ...gossip_partition.feedback import Feedback
from ...gossip_partition.geometry.lonlat import convert_to_lonlat
from ...gossip_partition.model.data import Geodesy, Layer
from ...gossip_partition.report.values import EXACT_INTEGERS, list_plain_values

# Formats, by the names of GDAL's drivers.
KML = ("KML", "LIBKML")
IN_LONLAT = ("GeoJSON", "GeoJSONSeq", *KML)
WITH_LONG_INTEGERS = ("FlatGeobuf", "GML", "SQLite")  # the rest, or their readers, use floats
WITH_SHORT_TEXTS = ("ESRI Shapefile", "MapInfo File")
LONGEST_SHORT_TEXT = 254  # bytes
# GDAL's options to create a layer, beside QGIS's defaults.
LAYER_OPTIONS = {"GeoJSON": {"RFC7946": "YES", "COORDINATE_PRECISION": "15"}}


def fit_to_format(layer: Layer, driver: str, geodesy: Geodesy, feedback: Feedback) -> Layer:
    """Return the layer as `driver` should be given it, with a warning of what it cannot hold."""
    if driver in IN_LONLAT and layer.geometries is not None:
        layer = convert_to_lonlat(layer, geodesy)
    columns = {
        name: _convert_to_text(column) if _needs_text(column, driver) else column
        for name, column in layer.columns.items()
    }
    if driver in WITH_SHORT_TEXTS:
        for name in columns:
            if _has_long_text(columns[name]):
                feedback.warn(
                    f"Text in '{name}' of {layer.name} is cut to the {LONGEST_SHORT_TEXT} bytes"
                    " that this format holds: write a GeoPackage to keep all of it."
                )
    return replace(layer, columns=columns)


def _needs_text(column: Array, driver: str) -> bool:
    if column.dtype.kind == "M":
        return driver in KML
    if column.dtype.kind not in "iu" or driver in WITH_LONG_INTEGERS:
        return False
    return bool((np.abs(np.ma.filled(column, 0)) >= EXACT_INTEGERS).any())


def _convert_to_text(column: Array) -> Array:
    values = list_plain_values(column)
    return np.array([None if value is None else str(value) for value in values], object)


def _has_long_text(column: Array) -> bool:
    texts = (value for value in column.tolist() if isinstance(value, str))
    return any(len(text.encode(errors="replace")) > LONGEST_SHORT_TEXT for text in texts)
