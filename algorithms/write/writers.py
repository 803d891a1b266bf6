"""Result layers and grids, written by QGIS and GDAL. A failure to write one raises `OSError`."""

from __future__ import annotations

import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely
from osgeo import gdal
from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt import sip

from ...gossip_partition.errors import InputError
from ...gossip_partition.feedback import Feedback
from ...gossip_partition.interrupts import TERMINATIONS
from ...gossip_partition.model.data import Grid, Layer, Outcome
from ...gossip_partition.storage import Source, Targets, publish
from ..adapters.fields import geometry_from_wkb, make_field, to_attributes
from ..adapters.gdal_errors import explain_gdal_errors, require_success
from ..adapters.geodesy import QgisGeodesy
from .file_formats import LAYER_OPTIONS, fit_to_format

FEATURES_PER_BATCH = 500  # between two looks at the Cancel button
ADD_LAYER = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer


def publish_outcome(
    outcome: Outcome,
    targets: Targets,
    geodesy: QgisGeodesy,
    feedback: Feedback,
    sources: Sequence[Source] = (),
) -> None:
    """Write every target or none, and over none of the `sources`. A failure is an `InputError`."""
    layer_writer = partial(write_layer, geodesy=geodesy, feedback=feedback)
    # Ctrl-C is not held: QGIS has its own handler for it, which Python could not put back.
    publish(outcome, targets, sources, layer_writer, write_grid, feedback, TERMINATIONS)


def make_fields(layer: Layer) -> QgsFields:
    fields = QgsFields()
    for name, column in layer.columns.items():
        fields.append(make_field(name, column))
    return fields


def wkb_type_of(layer: Layer) -> QgsWkbTypes.Type:
    if layer.geometries is None:
        return QgsWkbTypes.Type.NoGeometry
    return QgsWkbTypes.parseType(layer.geometry_type or "Unknown")


def fill_sink(sink: QgsFeatureSink, layer: Layer, feedback: Feedback) -> None:
    """Add every row of `layer` to a sink that was made with its fields and its WKB type."""
    fields = make_fields(layer)
    is_multipart = QgsWkbTypes.isMultiType(wkb_type_of(layer))
    for start in range(0, len(layer), FEATURES_PER_BATCH):
        feedback.check()
        batch = layer.take(np.arange(start, min(start + FEATURES_PER_BATCH, len(layer))))
        columns = [to_attributes(column) for column in batch.columns.values()]
        wkbs = [None] * len(batch) if batch.geometries is None else shapely.to_wkb(batch.geometries)
        for wkb, *attributes in zip(wkbs, *columns, strict=True):
            feature = QgsFeature(fields)
            feature.setAttributes(attributes)
            if wkb is not None:
                geometry = geometry_from_wkb(wkb)
                if is_multipart:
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
    save_options = QgsVectorFileWriter.SaveVectorOptions()
    save_options.driverName = "GPKG"
    save_options.datasourceOptions = ["VERSION=1.2"]  # QGIS 3.22 warns of later ones
    save_options.layerOptions = [f"{key}={value}" for key, value in options.items()]
    if path.exists():
        save_options.actionOnExistingFile = ADD_LAYER
    try:
        _write_vector_file(layer, str(path), save_options, geodesy, feedback)
    except OSError as error:  # GDAL quotes a whole SQL statement before the cause
        _statement, _, cause = str(error).rpartition(" failed: ")
        raise OSError(cause.rstrip(")")) from error


def encode_files(
    layer: Layer, path: Path, geodesy: QgisGeodesy, feedback: Feedback
) -> dict[Path, bytes]:
    """Return the bytes of the files that hold a layer in the format of `path`.

    They are made in memory, because some of GDAL's drivers do not notice a full disk.
    """
    driver = QgsVectorFileWriter.driverForExtension(path.suffix)
    layer = fit_to_format(layer, driver, geodesy, feedback)
    defaults = QgsVectorFileWriter.defaultLayerOptions(driver)
    options = dict(option.split("=", 1) for option in defaults) | LAYER_OPTIONS.get(driver, {})
    save_options = QgsVectorFileWriter.SaveVectorOptions()
    save_options.driverName = driver
    save_options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(driver)
    save_options.layerOptions = [f"{key}={value}" for key, value in options.items()]
    with _make_memory_folder() as folder:
        layer = replace(layer, name=path.stem)
        _write_vector_file(layer, f"{folder}/{path.name}", save_options, geodesy, feedback)
        names = gdal.ReadDirRecursive(folder) or []
        if not names or any("/" in name for name in names):
            raise InputError(f"{path} cannot be written as a file: give a name that ends in .gpkg.")
        return {path.with_name(name): _read_memory_file(f"{folder}/{name}") for name in names}


def _write_vector_file(
    layer: Layer,
    path: str,
    save_options: QgsVectorFileWriter.SaveVectorOptions,
    geodesy: QgisGeodesy,
    feedback: Feedback,
) -> None:
    save_options.layerName = layer.name
    save_options.fileEncoding = "UTF-8"
    system = geodesy.to_qgis(layer.crs)
    context = QgsCoordinateTransformContext()
    writer = QgsVectorFileWriter.create(
        path, make_fields(layer), wkb_type_of(layer), system, context, save_options
    )
    try:
        if writer.hasError():
            raise OSError(writer.errorMessage())
        fill_sink(writer, layer, feedback)
        gdal.ErrorReset()
    finally:
        sip.delete(writer)  # this closes the file, and only GDAL reports a failure to do so
    if gdal.GetLastErrorType() >= gdal.CE_Failure:
        raise OSError(gdal.GetLastErrorMsg())


@contextmanager
def _make_memory_folder() -> Iterator[str]:
    folder = f"/vsimem/{uuid.uuid4().hex}"
    gdal.Mkdir(folder, 0o700)
    try:
        yield folder
    finally:
        gdal.RmdirRecursive(folder)


def _read_memory_file(path: str) -> bytes:
    file = gdal.VSIFOpenL(path, "rb")
    try:
        return bytes(gdal.VSIFReadL(1, gdal.VSIStatL(path).size, file) or b"")
    finally:
        gdal.VSIFCloseL(file)


def add_coordinate_columns(layer: Layer) -> Layer:
    """Return a layer for a CSV file, with two columns for its geometry if that is points."""
    if layer.geometry_type != "Point" or layer.crs is None:
        return layer
    x_name, y_name = ("longitude", "latitude") if layer.crs.turn else ("x", "y")
    coordinates = {x_name: shapely.get_x(layer.geometries), y_name: shapely.get_y(layer.geometries)}
    return replace(layer, columns=layer.columns | coordinates)


def write_grid(grid: Grid, path: Path) -> None:
    """Write a compressed GeoTIFF."""
    rows, columns = grid.values.shape
    x_per_column, x_per_row, x, y_per_column, y_per_row, y = grid.affine
    with (
        _make_memory_folder() as folder,
        explain_gdal_errors(f"The raster {path.name} cannot be made"),
    ):
        draft = f"{folder}/grid.tif"
        options = ["COMPRESS=DEFLATE", "TILED=YES"]
        driver = gdal.GetDriverByName("GTiff")
        dataset = driver.Create(draft, columns, rows, 1, gdal.GDT_Float32, options)
        require_success(dataset)
        dataset.SetGeoTransform((x, x_per_column, x_per_row, y, y_per_column, y_per_row))
        dataset.SetProjection(grid.crs.wkt)
        dataset.GetRasterBand(1).SetNoDataValue(np.nan)
        dataset.WriteRaster(0, 0, columns, rows, grid.values.astype(np.float32).tobytes())
        del dataset  # closes the file
        require_success(gdal.GetLastErrorType() < gdal.CE_Failure)
        path.write_bytes(_read_memory_file(draft))
