"""A large GeoPackage layer of points, read by GDAL in batches instead of feature by feature."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import shapely
from osgeo import gdal, ogr

from ...gossip_partition.feedback import Feedback
from ...gossip_partition.model.data import Layer
from ..adapters.gdal_errors import gdal_errors
from .layers import Features

MANY_POINTS = 50_000  # fewer are read quickly enough through QGIS
KINDS = {
    ogr.OFTInteger: np.int64,
    ogr.OFTInteger64: np.int64,
    ogr.OFTReal: np.float64,
    ogr.OFTString: object,
}


def read_points(features: Features, path: Path, table: str, feedback: Feedback) -> Layer:
    """Return what `features` would give, which must be the whole table as it is saved."""
    with gdal_errors(f"The layer {features.name!r} cannot be read"):
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
        source = dataset and dataset.GetLayerByName(table)
        layer = _batches(features, source, feedback) if source else None
    return features.read(feedback) if layer is None else layer


def _batches(features: Features, source: ogr.Layer, feedback: Feedback) -> Layer | None:
    """Return None for anything but plain points with numbers and text, or before GDAL 3.6."""
    fields = {field.GetName(): field for field in source.schema}
    plain = source.GetGeomType() == ogr.wkbPoint and all(
        name in fields and fields[name].GetType() in KINDS and not fields[name].GetSubType()
        for name in features.fields
    )
    if not plain or not hasattr(source, "GetArrowStreamAsNumPy"):
        return None
    if features.fields:  # with every field ignored, GDAL 3.6 gives empty geometries
        source.SetIgnoredFields([name for name in fields if name not in features.fields])
    total, shapes = features.source.featureCount(), []
    parts: dict[str, list[np.ma.MaskedArray]] = {name: [] for name in features.fields}
    for batch in source.GetArrowStreamAsNumPy(["INCLUDE_FID=NO"]):
        wkb = [None if each is None else bytes(each) for each in batch[source.GetGeometryColumn()]]
        shapes.append(shapely.from_wkb(np.array(wkb, object), on_invalid="ignore"))
        for name, values in parts.items():
            kind = KINDS[fields[name].GetType()]
            values.append(np.ma.array(batch[name], kind, copy=True))  # GDAL reuses the batch
        feedback.progress(sum(map(len, shapes)) / total)
    geometries = np.concatenate([np.empty(0, object), *shapes])
    if len(geometries) != total or shapely.is_missing(geometries).any():
        return None  # the careful reader says what is wrong
    columns = {name: np.ma.concatenate(values) for name, values in parts.items()}
    for name in (name for name in columns if KINDS[fields[name].GetType()] is object):
        try:
            texts = [v.decode() if isinstance(v, bytes) else v for v in columns[name].tolist()]
        except UnicodeDecodeError:
            return None
        columns[name] = np.ma.array(texts, object)
    return Layer(
        features.name, dict(columns), geometries, features.crs, numeric_fields=features.numeric
    )
