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
from ..adapters.gdal_errors import gdal_errors, succeeded

CACHED_CELLS = 32_000_000  # left alone, GDAL would fill 5% of the machine's memory with old blocks
FITS_FLOAT32 = (gdal.GDT_Byte, gdal.GDT_UInt16, gdal.GDT_Int16, gdal.GDT_Float32)
ALPHA = gdal.GCI_AlphaBand
DAMAGED = "The file may be damaged, or a file that it refers to may have moved."


def open_band(layer: QgsRasterLayer, band: int, crs: Crs | None) -> StoredBand:
    """Return a reader that may be used from any one thread at a time. It keeps no layer."""
    reader = GdalBand if layer.providerType() == "gdal" else ProviderBand
    return reader(layer, band, crs)


class GdalBand(StoredBand):
    """A band on the source's own grid."""

    def __init__(self, layer: QgsRasterLayer, band: int, crs: Crs | None) -> None:
        super().__init__(layer.name(), crs, band, layer.bandCount())
        registry, provider = QgsProviderRegistry.instance(), layer.dataProvider()
        parts = registry.decodeUri("gdal", provider.dataSourceUri(True))
        options, self.table = parts.pop("openOptions", []), parts.get("layerName") or None
        self._unreadable = f"The raster {self.name!r} cannot be read"
        with gdal_errors(self._unreadable, DAMAGED):
            source = registry.encodeUri("gdal", parts)
            self._dataset = gdal.OpenEx(source, gdal.OF_RASTER, open_options=options)
            succeeded(self._dataset)
            self._band = self._dataset.GetRasterBand(band)
            self.files = self._dataset.GetFileList() or []
            last = self._dataset.GetRasterBand(self._dataset.RasterCount)
            self.bands = self._dataset.RasterCount - (last.GetColorInterpretation() == ALPHA)
            placed = self._dataset.GetGeoTransform(can_return_null=True)
        self.require_usable(placed is not None, not gdal.DataTypeIsComplex(self._band.DataType))
        x, x_column, x_row, y, y_column, y_row = placed
        self.affine = (x_column, x_row, x, y_column, y_row, y)
        self.shape = (self._dataset.RasterYSize, self._dataset.RasterXSize)
        words = [self._band.GetDescription(), self._band.GetUnitType()]
        self.describe(words, self._dataset.GetMetadata(), self._band.GetMetadata())
        self.scale, self.offset = self._band.GetScale() or 1, self._band.GetOffset() or 0
        signed = self._band.GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE") == "SIGNEDBYTE"
        self.stored_type = "int8" if signed else _type_name(self._band.DataType)
        self.nodata = self._band.GetNoDataValue() if provider.useSourceNoDataValue(band) else None
        self._user_nodata = [QgsRasterRange(span) for span in provider.userNoDataValues(band)]
        self._cached = 0

    def read(self, row: int, column: int, rows: int, columns: int) -> Array:
        band = self._band
        narrow = band.DataType in FITS_FLOAT32
        values: Array = np.empty((rows, columns), np.float32 if narrow else np.float64)
        if values.size == 0:
            return values
        with gdal_errors(self._unreadable, DAMAGED):
            _fill(values, band, row, column)
            if band.GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE") == "SIGNEDBYTE":
                values[values > 127] -= 256  # before 3.7, GDAL has no type for these
            valid = None
            if band.GetMaskFlags() not in (gdal.GMF_ALL_VALID, gdal.GMF_NODATA):
                valid = np.empty(values.shape, np.uint8)
                _fill(valid, band.GetMaskBand(), row, column)
            self._cached += values.size
            if self._cached > CACHED_CELLS:
                self._dataset.FlushCache()
                self._cached = 0
        values = self.values(values, band.DataType in (gdal.GDT_Float32, gdal.GDT_Float64), valid)
        for span in self._user_nodata:
            values[_in_span(values, span)] = np.nan
        return values


class ProviderBand(StoredBand):
    """A band that only QGIS can read: a virtual raster calculation, a database, a service."""

    def __init__(self, layer: QgsRasterLayer, band: int, crs: Crs | None) -> None:
        super().__init__(layer.name(), crs, band, layer.bandCount())
        provider, extent = layer.dataProvider(), layer.extent()
        self.shape = (provider.ySize(), provider.xSize())
        colours = (Qgis.DataType.ARGB32, Qgis.DataType.ARGB32_Premultiplied)
        if min(self.shape) <= 0 or provider.dataType(band) in colours:
            raise InputError(
                f"The layer {self.name!r} is a picture of a map, not a grid of values."
                " Download the data behind it, as a GeoTIFF for instance."
            )
        width, height = extent.width() / self.shape[1], extent.height() / self.shape[0]
        self.affine = (width, 0, extent.xMinimum(), 0, -height, extent.yMaximum())
        self.description = layer.bandName(band)
        self.stored_type = _type_name(int(provider.sourceDataType(band)))  # numbered as in GDAL
        self._provider = provider.clone()

    def read(self, row: int, column: int, rows: int, columns: int) -> Array:
        if rows == 0 or columns == 0:
            return np.empty((rows, columns))
        width, _, left, _, height, top = self.affine
        extent = QgsRectangle(
            left + column * width,
            top + (row + rows) * height,
            left + (column + columns) * width,
            top + row * height,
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


def _type_name(code: int) -> str:
    return (gdal.GetDataTypeName(code) or "").lower().replace("byte", "uint8")


def _fill(values: Array, band: gdal.Band, row: int, column: int) -> None:
    """Read a window into `values`, without `gdal_array`, which is tied to one version of numpy."""
    kind = {1: gdal.GDT_Byte, 4: gdal.GDT_Float32, 8: gdal.GDT_Float64}[values.itemsize]
    rows, columns = values.shape
    buffer = values.data.cast("B")
    succeeded(
        band.ReadRaster(column, row, columns, rows, buf_type=kind, buf_obj=buffer) is not None
    )


def _in_span(values: Array, span: QgsRasterRange) -> Array:
    """Tell which values lie in a range of the layer's extra nodata. A NaN end is an open end."""
    bounds = QgsRasterRange.BoundsType
    with np.errstate(over="ignore"):
        low, high = np.array([span.min(), span.max()]).astype(values.dtype)
    with_low = span.bounds() in (bounds.IncludeMinAndMax, bounds.IncludeMin)
    with_high = span.bounds() in (bounds.IncludeMinAndMax, bounds.IncludeMax)
    below = values < low if with_low else values <= low
    above = values > high if with_high else values >= high
    return ~(below | above)
