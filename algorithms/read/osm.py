"""A layer of an OpenStreetMap file, read by GDAL.

Through QGIS, GDAL keeps the features of the file's other layers too, and stops when they are many.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import shapely
from osgeo import gdal

from ...gossip_partition.arrays import Array
from ...gossip_partition.feedback import Feedback
from ...gossip_partition.files.formats import is_osm_xml
from ...gossip_partition.model.data import Crs, Layer
from ..adapters.gdal_errors import gdal_errors, succeeded

REMEDY = "The file is damaged or incomplete: fetch or export it again."


def read_osm(path: Path, part: str, name: str, crs: Crs | None, feedback: Feedback) -> Layer:
    """Return every feature of the layer `part`, with every field."""
    # Editors and Overpass write nodes out of order, which GDAL's own index cannot take.
    options = ["USE_CUSTOM_INDEXING=NO"] if is_osm_xml(path) else []
    shapes, rows = [], []
    with gdal_errors(f"The layer {name!r} cannot be read to its end", REMEDY):
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR, open_options=options)
        succeeded(dataset)
        source = dataset.GetLayerByName(part)
        dataset.ExecuteSQL(f"SET interest_layers = {source.GetName()}")
        fields = [(field.GetName(), field.GetTypeName()) for field in source.schema]
        while feature := source.GetNextFeature():
            feedback.check()
            geometry = feature.GetGeometryRef()
            shapes.append(geometry and bytes(geometry.ExportToWkb()))
            rows.append([feature.GetField(index) for index in range(len(fields))])
        succeeded(gdal.GetLastErrorType() < gdal.CE_Failure)
    columns: dict[str, Array] = {}
    for index, (field, kind) in enumerate(fields):
        values = [row[index] for row in rows]
        if kind.startswith("Integer"):
            whole = np.array([value or 0 for value in values], np.int64)
            columns[field] = np.ma.array(whole, mask=[value is None for value in values])
        else:
            columns[field] = np.array(values, float if kind == "Real" else object)
    geometries = shapely.from_wkb(np.array(shapes, object), on_invalid="ignore")
    return Layer(name, columns, geometries, crs)
