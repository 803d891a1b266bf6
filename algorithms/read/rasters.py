"""A band of a QGIS raster layer, as a `Raster`.

QGIS's own provider warps rotated and south-up grids, which does not conserve counts. So whatever
GDAL can open is read through GDAL, with the layer's CRS and nodata settings applied on top.
"""

from __future__ import annotations

import numpy as np
from osgeo import gdal
from qgis.core import (
    Qgis,
    QgsProviderRegistry,
    QgsRasterBlockFeedback,
    QgsRasterLayer,
    QgsRasterRange,
    QgsRectangle,
)

from ...gossip_partition.arrays import Array
from ...gossip_partition.errors import InputError
from ...gossip_partition.files.bands import StoredBand
from ...gossip_partition.model.data import Crs
from ..adapters.gdal_errors import explain_gdal_errors, require_success

# Cells read between two flushes of GDAL's cache. Left alone, it would fill 5% of the machine's
# memory with old blocks; flushed more often, it would read some blocks twice.
CELLS_PER_FLUSH = 32_000_000
FITS_FLOAT32 = (gdal.GDT_Byte, gdal.GDT_UInt16, gdal.GDT_Int16, gdal.GDT_Float32)
BUFFER_TYPES = {1: gdal.GDT_Byte, 4: gdal.GDT_Float32, 8: gdal.GDT_Float64}  # by bytes in a cell
DAMAGED = "The file may be damaged, or a file that it refers to may have moved."


def open_band(layer: QgsRasterLayer, band: int, crs: Crs | None) -> StoredBand:
    """Return a reader that may be used from any one thread at a time. It keeps no layer."""
    band_class = GdalBand if layer.providerType() == "gdal" else ProviderBand
    return band_class(layer, band, crs)


class GdalBand(StoredBand):
    """A band on the source's own grid."""

    def __init__(self, layer: QgsRasterLayer, band: int, crs: Crs | None) -> None:
        super().__init__(layer.name(), crs, band, layer.bandCount())
        registry = QgsProviderRegistry.instance()
        provider = layer.dataProvider()
        uri_parts = registry.decodeUri("gdal", provider.dataSourceUri(True))
        open_options = uri_parts.pop("openOptions", [])
        self.table = uri_parts.get("layerName") or None
        self._failure = f"The raster {self.name!r} cannot be read"
        with explain_gdal_errors(self._failure, DAMAGED):
            source = registry.encodeUri("gdal", uri_parts)
            self._dataset = gdal.OpenEx(source, gdal.OF_RASTER, open_options=open_options)
            require_success(self._dataset)
            self._band = self._dataset.GetRasterBand(band)
            self.files = self._dataset.GetFileList() or []
            self.bands = _count_data_bands(self._dataset)
            geotransform = self._dataset.GetGeoTransform(can_return_null=True)
        is_placed = geotransform is not None
        is_real = not gdal.DataTypeIsComplex(self._band.DataType)
        self.require_usable(is_placed, is_real)
        x, x_per_column, x_per_row, y, y_per_column, y_per_row = geotransform
        self.affine = (x_per_column, x_per_row, x, y_per_column, y_per_row, y)
        self.shape = (self._dataset.RasterYSize, self._dataset.RasterXSize)
        labels = [self._band.GetDescription(), self._band.GetUnitType()]
        self.describe(labels, self._dataset.GetMetadata(), self._band.GetMetadata())
        self.scale = self._band.GetScale() or 1
        self.offset = self._band.GetOffset() or 0
        self.stored_type = (
            "int8" if _is_signed_byte(self._band) else _dtype_name(self._band.DataType)
        )
        self.nodata = self._band.GetNoDataValue() if provider.useSourceNoDataValue(band) else None
        self._user_nodata = [QgsRasterRange(span) for span in provider.userNoDataValues(band)]
        self._cells_since_flush = 0

    def read(self, row: int, column: int, rows: int, columns: int) -> Array:
        band = self._band
        dtype = np.float32 if band.DataType in FITS_FLOAT32 else np.float64
        values: Array = np.empty((rows, columns), dtype)
        if values.size == 0:
            return values
        with explain_gdal_errors(self._failure, DAMAGED):
            _read_window_into(values, band, row, column)
            if _is_signed_byte(band):
                values[values > 127] -= 256
            valid = None
            if band.GetMaskFlags() not in (gdal.GMF_ALL_VALID, gdal.GMF_NODATA):
                valid = np.empty(values.shape, np.uint8)
                _read_window_into(valid, band.GetMaskBand(), row, column)
            self._cells_since_flush += values.size
            if self._cells_since_flush > CELLS_PER_FLUSH:
                self._dataset.FlushCache()
                self._cells_since_flush = 0
        is_float = band.DataType in (gdal.GDT_Float32, gdal.GDT_Float64)
        values = self.values(values, is_float, valid)
        for span in self._user_nodata:
            values[_is_in_span(values, span)] = np.nan
        return values


class ProviderBand(StoredBand):
    """A band that only QGIS can read: a virtual raster calculation, a database, a service."""

    def __init__(self, layer: QgsRasterLayer, band: int, crs: Crs | None) -> None:
        super().__init__(layer.name(), crs, band, layer.bandCount())
        provider = layer.dataProvider()
        self.shape = (provider.ySize(), provider.xSize())
        colour_types = (Qgis.DataType.ARGB32, Qgis.DataType.ARGB32_Premultiplied)
        if min(self.shape) <= 0 or provider.dataType(band) in colour_types:
            raise InputError(
                f"The layer {self.name!r} is a picture of a map, not a grid of values."
                " Download the data behind it, as a GeoTIFF for instance."
            )
        extent = layer.extent()
        cell_width = extent.width() / self.shape[1]
        cell_height = extent.height() / self.shape[0]
        self.affine = (cell_width, 0, extent.xMinimum(), 0, -cell_height, extent.yMaximum())
        self.description = layer.bandName(band)
        self.stored_type = _dtype_name(int(provider.sourceDataType(band)))  # numbered as in GDAL
        self._provider = provider.clone()

    def read(self, row: int, column: int, rows: int, columns: int) -> Array:
        if rows == 0 or columns == 0:
            return np.empty((rows, columns))
        x_per_column, _, left, _, y_per_row, top = self.affine
        extent = QgsRectangle(
            left + column * x_per_column,
            top + (row + rows) * y_per_row,
            left + (column + columns) * x_per_column,
            top + row * y_per_row,
        )
        feedback = QgsRasterBlockFeedback()
        block = self._provider.block(self.number, extent, columns, rows, feedback)
        if feedback.errors() or not (block.isValid() and block.convert(Qgis.DataType.Float64)):
            cause = " ".join(feedback.errors()) or "its source gave nothing"
            raise InputError(
                f"The raster {self.name!r} cannot be read: {cause}. Export it as a GeoTIFF and use"
                " that."
            )
        values = np.frombuffer(block.data().data(), np.float64).reshape(rows, columns).copy()
        if block.hasNoDataValue():
            values[values == block.noDataValue()] = np.nan
        elif block.hasNoData():  # kept in a bitmap that Python can only ask cell by cell
            empty = np.fromiter(map(block.isNoData, range(values.size)), bool, values.size)
            values[empty.reshape(values.shape)] = np.nan
        return values


def _dtype_name(gdal_type: int) -> str:
    return (gdal.GetDataTypeName(gdal_type) or "").lower().replace("byte", "uint8")


def _count_data_bands(dataset: gdal.Dataset) -> int:
    """Count the bands, less a last one that only holds transparency."""
    last_band = dataset.GetRasterBand(dataset.RasterCount)
    if last_band.GetColorInterpretation() == gdal.GCI_AlphaBand:
        return dataset.RasterCount - 1
    return dataset.RasterCount


def _is_signed_byte(band: gdal.Band) -> bool:
    """Before 3.7, GDAL has no type for signed bytes, and reads them as unsigned ones."""
    return band.GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE") == "SIGNEDBYTE"


def _read_window_into(values: Array, band: gdal.Band, row: int, column: int) -> None:
    """Fill `values` from a band, without `gdal_array`, which is tied to one version of numpy."""
    rows, columns = values.shape
    buffer = values.data.cast("B")
    buffer_type = BUFFER_TYPES[values.itemsize]
    filled = band.ReadRaster(column, row, columns, rows, buf_type=buffer_type, buf_obj=buffer)
    require_success(filled is not None)


def _is_in_span(values: Array, span: QgsRasterRange) -> Array:
    """Tell which values lie in a range of the layer's extra nodata. A NaN end is an open end."""
    bounds = QgsRasterRange.BoundsType
    with np.errstate(over="ignore"):
        low, high = np.array([span.min(), span.max()]).astype(values.dtype)
    includes_low = span.bounds() in (bounds.IncludeMinAndMax, bounds.IncludeMin)
    includes_high = span.bounds() in (bounds.IncludeMinAndMax, bounds.IncludeMax)
    below = values < low if includes_low else values <= low
    above = values > high if includes_high else values >= high
    return ~(below | above)
