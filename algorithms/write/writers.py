"""Result layers and grids, written by QGIS and GDAL. A failure to write raises `OSError`."""

from __future__ import annotations

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from osgeo import gdal
from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsGeometry,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt import sip

from ...gossip_partition.errors import InputError
from ...gossip_partition.feedback import Feedback
from ...gossip_partition.model.data import Grid, Layer
from ..adapters import fields
from ..adapters.gdal_errors import gdal_errors, succeeded
from ..adapters.geodesy import QgisGeodesy

STEP = 500  # features between two looks at the Cancel button
ADD_LAYER = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer


def schema(layer: Layer) -> tuple[QgsFields, QgsWkbTypes.Type]:
    """Return the fields and the geometry type of a sink for `layer`."""
    columns = QgsFields()
    for name, values in layer.columns.items():
        columns.append(fields.field(name, values))
    if layer.geometries is None:
        return columns, QgsWkbTypes.Type.NoGeometry
    return columns, QgsWkbTypes.parseType(layer.geometry_type or "Unknown")


def fill(sink: QgsFeatureSink, layer: Layer, feedback: Feedback) -> None:
    """Add every row of `layer` to a sink made with its `schema`."""
    columns, kind = schema(layer)
    for start in range(0, len(layer), STEP):
        feedback.check()
        part = layer.take(np.arange(start, min(start + STEP, len(layer))))
        attributes = [fields.attributes(values) for values in part.columns.values()]
        shapes = [None] * len(part) if part.geometries is None else shapely.to_wkb(part.geometries)
        for wkb, *row in zip(shapes, *attributes, strict=True):
            feature = QgsFeature(columns)
            feature.setAttributes(row)
            if wkb is not None:
                geometry = QgsGeometry()
                geometry.fromWkb(wkb)
                if QgsWkbTypes.isMultiType(kind):
                    geometry.convertToMultiType()
                feature.setGeometry(geometry)
            if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                raise OSError(sink.lastError() or f"a feature of {layer.name} was refused")
    if not sink.flushBuffer() and sink.lastError():
        raise OSError(sink.lastError())


def write_layer(
    layer: Layer, path: Path, options: dict[str, str], geodesy: QgisGeodesy, feedback: Feedback
) -> None:
    """Add a layer to a GeoPackage, which is created if it is missing."""
    saving = QgsVectorFileWriter.SaveVectorOptions()
    saving.driverName = "GPKG"
    saving.datasourceOptions = ["VERSION=1.2"]  # QGIS 3.22 warns of later ones
    saving.layerOptions = [f"{key}={value}" for key, value in options.items()]
    if path.exists():
        saving.actionOnExistingFile = ADD_LAYER
    try:
        _write(layer, str(path), saving, geodesy, feedback)
    except OSError as error:  # GDAL quotes a whole SQL statement before the cause
        raise OSError(str(error).rpartition(" failed: ")[2].rstrip(")")) from error


def file_contents(
    layer: Layer, path: Path, geodesy: QgisGeodesy, feedback: Feedback
) -> dict[Path, bytes]:
    """Return the files that hold a layer in the format of `path`.

    They are made in memory, because some of GDAL's drivers do not notice a full disk.
    """
    saving = QgsVectorFileWriter.SaveVectorOptions()
    saving.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    saving.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(saving.driverName)
    saving.layerOptions = QgsVectorFileWriter.defaultLayerOptions(saving.driverName)
    with _memory_folder() as folder:
        _write(replace(layer, name=path.stem), f"{folder}/{path.name}", saving, geodesy, feedback)
        names = gdal.ReadDirRecursive(folder) or []
        if not names or any("/" in name for name in names):
            raise InputError(f"{path} cannot be written as a file: give a name that ends in .gpkg.")
        return {path.with_name(name): _bytes(f"{folder}/{name}") for name in names}


def _write(
    layer: Layer,
    path: str,
    saving: QgsVectorFileWriter.SaveVectorOptions,
    geodesy: QgisGeodesy,
    feedback: Feedback,
) -> None:
    saving.layerName, saving.fileEncoding = layer.name, "UTF-8"
    system, context = geodesy.system(layer.crs), QgsCoordinateTransformContext()
    writer = QgsVectorFileWriter.create(path, *schema(layer), system, context, saving)
    try:
        if writer.hasError():
            raise OSError(writer.errorMessage())
        fill(writer, layer, feedback)
        gdal.ErrorReset()
    finally:
        sip.delete(writer)  # this closes the file, and only GDAL hears if that fails
    if gdal.GetLastErrorType() >= gdal.CE_Failure:
        raise OSError(gdal.GetLastErrorMsg())


@contextmanager
def _memory_folder() -> Iterator[str]:
    folder = f"/vsimem/{uuid.uuid4().hex}"
    gdal.Mkdir(folder, 0o700)
    try:
        yield folder
    finally:
        gdal.RmdirRecursive(folder)


def _bytes(path: str) -> bytes:
    file = gdal.VSIFOpenL(path, "rb")
    try:
        return bytes(gdal.VSIFReadL(1, gdal.VSIStatL(path).size, file) or b"")
    finally:
        gdal.VSIFCloseL(file)


def with_coordinates(layer: Layer) -> Layer:
    """Return a layer for a CSV file, in which only a point can keep its place."""
    if layer.geometry_type != "Point" or layer.crs is None:
        return layer
    names = ("longitude", "latitude") if layer.crs.turn else ("x", "y")
    places = (shapely.get_x(layer.geometries), shapely.get_y(layer.geometries))
    return replace(layer, columns=layer.columns | dict(zip(names, places, strict=True)))


def write_grid(grid: Grid, path: Path) -> None:
    """Write a compressed GeoTIFF."""
    rows, columns = grid.values.shape
    x_column, x_row, x, y_column, y_row, y = grid.affine
    with _memory_folder() as folder, gdal_errors(f"The raster {path.name} cannot be made"):
        draft, options = f"{folder}/grid.tif", ["COMPRESS=DEFLATE", "TILED=YES"]
        driver = gdal.GetDriverByName("GTiff")
        dataset = driver.Create(draft, columns, rows, 1, gdal.GDT_Float32, options)
        succeeded(dataset)
        dataset.SetGeoTransform((x, x_column, x_row, y, y_column, y_row))
        dataset.SetProjection(grid.crs.wkt)
        dataset.GetRasterBand(1).SetNoDataValue(np.nan)
        dataset.WriteRaster(0, 0, columns, rows, grid.values.astype(np.float32).tobytes())
        del dataset  # closes the file
        succeeded(gdal.GetLastErrorType() < gdal.CE_Failure)
        path.write_bytes(_bytes(draft))
