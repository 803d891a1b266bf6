"""The layers of an OpenStreetMap file, read by GDAL.

Through QGIS, GDAL keeps the features of the file's other layers too, and stops when they are many.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from osgeo import gdal

from ...gossip_partition.arrays import Array
from ...gossip_partition.feedback import Feedback
from ...gossip_partition.files.formats import is_osm_xml
from ...gossip_partition.files.osm import OsmQuery
from ...gossip_partition.model.data import Crs, Layer
from ..adapters.gdal_errors import explain_gdal_errors, require_success

REMEDY = "The file is damaged or incomplete: fetch or export it again."


class _Features:
    """The features of one of the file's layers, as they come."""

    def __init__(self, source: Any) -> None:
        self._fields = [(field.GetName(), field.GetTypeName()) for field in source.schema]
        self._wkbs: list[bytes | None] = []
        self._rows: list[list[Any]] = []

    def add(self, feature: Any) -> None:
        geometry = feature.GetGeometryRef()
        self._wkbs.append(geometry and bytes(geometry.ExportToWkb()))
        self._rows.append([feature.GetField(index) for index in range(len(self._fields))])

    def make_layer(self, name: str, crs: Crs | None) -> Layer:
        columns = {
            field_name: _to_column([row[index] for row in self._rows], type_name)
            for index, (field_name, type_name) in enumerate(self._fields)
        }
        geometries = shapely.from_wkb(np.array(self._wkbs, object), on_invalid="ignore")
        return Layer(name, columns, geometries, crs)


def read_osm_queries(
    path: Path,
    name: str,
    crs: Crs | None,
    queries: Sequence[OsmQuery],
    options: dict[str, str],
    feedback: Feedback,
) -> list[Layer]:
    """Return the features that each query asks for, in one pass through the file."""
    # Editors and Overpass write nodes out of order, which GDAL's own index cannot take.
    open_options = ["USE_CUSTOM_INDEXING=NO"] if is_osm_xml(path) else []
    open_options += [f"{key}={value}" for key, value in options.items()]
    found: dict[str, _Features] = {}  # by sublayer
    with explain_gdal_errors(f"The layer {name!r} cannot be read to its end", REMEDY):
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR, open_options=open_options)
        require_success(dataset)
        for query in queries:
            source = dataset.GetLayerByName(query.sublayer)
            source.SetAttributeFilter(query.where)
            found[source.GetName()] = _Features(source)
        dataset.ExecuteSQL(f"SET interest_layers = {','.join(found)}")
        feature, source = dataset.GetNextFeature()
        while feature:
            feedback.check()
            found[source.GetName()].add(feature)
            feature, source = dataset.GetNextFeature()
        require_success(gdal.GetLastErrorType() < gdal.CE_Failure)
    return [features.make_layer(name, crs) for features in found.values()]


def _to_column(values: list[Any], type_name: str) -> Array:
    if type_name.startswith("Integer"):
        filled = np.array([value or 0 for value in values], np.int64)
        return np.ma.array(filled, mask=[value is None for value in values])
    return np.array(values, float if type_name == "Real" else object)
