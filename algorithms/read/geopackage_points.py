"""A large GeoPackage layer of points, read by GDAL in batches instead of feature by feature."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path

import numpy as np
import shapely
from osgeo import gdal, ogr

from ...gossip_partition.feedback import Feedback
from ...gossip_partition.model.data import Layer
from ..adapters.gdal_errors import explain_gdal_errors
from .features import FeatureReader

MANY_POINTS = 50_000  # fewer are read quickly enough through QGIS
DTYPES = {
    ogr.OFTInteger: np.int64,
    ogr.OFTInteger64: np.int64,
    ogr.OFTReal: np.float64,
    ogr.OFTString: object,
}


def read_points(reader: FeatureReader, path: Path, table: str, feedback: Feedback) -> Layer:
    """Return what `reader` would give, which must be the whole table as it is saved."""
    with explain_gdal_errors(f"The layer {reader.name!r} cannot be read"):
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
        source = dataset and dataset.GetLayerByName(table)
        layer = None
        if source and _can_read_in_batches(source, reader.fields):
            layer = _read_in_batches(reader, source, feedback)
    return reader.read(feedback) if layer is None else layer


def _can_read_in_batches(source: ogr.Layer, field_names: Collection[str]) -> bool:
    """Tell whether these are plain points with numbers and text, and GDAL is 3.6 or later."""
    plain_fields = {
        field.GetName()
        for field in source.schema
        if field.GetType() in DTYPES and not field.GetSubType()
    }
    return (
        source.GetGeomType() == ogr.wkbPoint
        and plain_fields.issuperset(field_names)
        and hasattr(source, "GetArrowStreamAsNumPy")
    )


def _read_in_batches(reader: FeatureReader, source: ogr.Layer, feedback: Feedback) -> Layer | None:
    """Return the layer, or None if something is wrong with it, which `reader` can then explain."""
    dtypes = {field.GetName(): DTYPES.get(field.GetType()) for field in source.schema}
    if reader.fields:  # with every field ignored, GDAL 3.6 gives empty geometries
        source.SetIgnoredFields([name for name in dtypes if name not in reader.fields])
    total = reader.source.featureCount()
    point_batches = []
    column_batches: dict[str, list[np.ma.MaskedArray]] = {name: [] for name in reader.fields}
    for batch in source.GetArrowStreamAsNumPy(["INCLUDE_FID=NO"]):
        wkbs = [None if wkb is None else bytes(wkb) for wkb in batch[source.GetGeometryColumn()]]
        point_batches.append(shapely.from_wkb(np.array(wkbs, object), on_invalid="ignore"))
        for name, batches in column_batches.items():
            batches.append(np.ma.array(batch[name], dtypes[name], copy=True))  # GDAL reuses it
        feedback.progress(sum(map(len, point_batches)) / total)
    points = np.concatenate([np.empty(0, object), *point_batches])
    if len(points) != total or shapely.is_missing(points).any():
        return None
    columns = {name: np.ma.concatenate(batches) for name, batches in column_batches.items()}
    try:
        for name in columns:
            if dtypes[name] is object:
                columns[name] = _decode_text(columns[name])
    except UnicodeDecodeError:
        return None
    return Layer(
        reader.name, dict(columns), points, reader.crs, numeric_fields=reader.numeric_fields
    )


def _decode_text(column: np.ma.MaskedArray) -> np.ma.MaskedArray:
    texts = [value.decode() if isinstance(value, bytes) else value for value in column.tolist()]
    return np.ma.array(texts, object)
