"""A layer of an OpenStreetMap file, read by GDAL.

Through QGIS, GDAL keeps the features of the file's other layers too, and stops when they are many.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import shapely
from osgeo import gdal

from ...gossip_partition.arrays import Array
from ...gossip_partition.feedback import Feedback
from ...gossip_partition.files.formats import is_osm_xml
from ...gossip_partition.model.data import Crs, Layer
from ..adapters.gdal_errors import explain_gdal_errors, require_success

REMEDY = "The file is damaged or incomplete: fetch or export it again."


def read_osm(path: Path, sublayer: str, name: str, crs: Crs | None, feedback: Feedback) -> Layer:
    """Return every feature of a sublayer, such as "lines", with every field."""
    # Editors and Overpass write nodes out of order, which GDAL's own index cannot take.
    options = ["USE_CUSTOM_INDEXING=NO"] if is_osm_xml(path) else []
    wkbs = []
    rows = []
    with explain_gdal_errors(f"The layer {name!r} cannot be read to its end", REMEDY):
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR, open_options=options)
        require_success(dataset)
        source = dataset.GetLayerByName(sublayer)
        dataset.ExecuteSQL(f"SET interest_layers = {source.GetName()}")
        fields = [(field.GetName(), field.GetTypeName()) for field in source.schema]
        while feature := source.GetNextFeature():
            feedback.check()
            geometry = feature.GetGeometryRef()
            wkbs.append(geometry and bytes(geometry.ExportToWkb()))
            rows.append([feature.GetField(index) for index in range(len(fields))])
        require_success(gdal.GetLastErrorType() < gdal.CE_Failure)
    columns = {
        field_name: _to_column([row[index] for row in rows], type_name)
        for index, (field_name, type_name) in enumerate(fields)
    }
    geometries = shapely.from_wkb(np.array(wkbs, object), on_invalid="ignore")
    return Layer(name, columns, geometries, crs)


def _to_column(values: list[Any], type_name: str) -> Array:
    if type_name.startswith("Integer"):
        filled = np.array([value or 0 for value in values], np.int64)
        return np.ma.array(filled, mask=[value is None for value in values])
    return np.array(values, float if type_name == "Real" else object)
