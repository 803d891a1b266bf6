"""Rasters in and out, by rasterio."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from ...arrays import Array
from ...errors import InputError
from ...model.data import Grid
from ..bands import StoredBand
from .geodesy import crs_text, parse_ground_crs

# Cells are read once, so GDAL's cache need only hold the row of tiles that two windows share.
CACHE_BYTES = 128 * 2**20


class RasterBand(StoredBand):
    """The `Raster` of one band of an open rasterio dataset."""

    def __init__(self, dataset: Any, band: int) -> None:
        name = os.path.basename(dataset.name)
        if not dataset.count:
            raise InputError(
                f"{name} holds several rasters: give one of {', '.join(dataset.subdatasets)}."
            )
        crs = parse_ground_crs(crs_text(dataset.crs)) if dataset.crs else None
        super().__init__(name, crs, band, dataset.count)
        self.stored_type = dataset.dtypes[band - 1]
        self.require_usable(
            placed=not dataset.transform.is_identity,
            real=not self.stored_type.startswith("complex"),
        )
        self._dataset = dataset
        self.files = dataset.files
        self.bands -= dataset.colorinterp.count(ColorInterp.alpha)
        a, b, c, d, e, f = dataset.transform[:6]
        self.affine = (a, b, c, d, e, f)
        self.shape = (dataset.height, dataset.width)
        words = [dataset.descriptions[band - 1], dataset.units[band - 1]]
        self.describe(words, dataset.tags(), dataset.tags(band))
        self.nodata = dataset.nodatavals[band - 1]
        self.scale = dataset.scales[band - 1]
        self.offset = dataset.offsets[band - 1]
        flags = dataset.mask_flag_enums[band - 1]
        self._has_mask = flags not in ([MaskFlags.all_valid], [MaskFlags.nodata])

    def read(self, row: int, column: int, rows: int, columns: int) -> Array:
        window = Window(column, row, columns, rows)
        try:
            stored = self._dataset.read(self.number, window=window)
            mask = self._dataset.read_masks(self.number, window=window) if self._has_mask else None
        except RasterioError as error:
            raise InputError(
                f"{self.name} cannot be read ({error.__cause__ or error}): the file is damaged or"
                " incomplete, so fetch or export it again."
            ) from error
        return self.values(stored, floating=stored.dtype.kind == "f", valid=mask)


@contextmanager
def open_dataset(source: Any) -> Iterator[Any]:
    """Open a path for streaming. A dataset that is already open is passed on and left open."""
    threads = os.environ.get("GDAL_NUM_THREADS", "ALL_CPUS")
    with ExitStack() as stack:
        stack.enter_context(rasterio.Env(GDAL_CACHEMAX=CACHE_BYTES, GDAL_NUM_THREADS=threads))
        if isinstance(source, str):
            source = stack.enter_context(_open_path(source))
        elif source.closed:
            raise InputError(f"The raster {source.name} is closed: give its path, or open it.")
        yield source


def _open_path(path: str) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            return rasterio.open(path)
    except RasterioError as error:
        raise InputError(
            f"{path} cannot be read as a raster ({error}): give a GeoTIFF, or another format that"
            " GDAL reads."
        ) from error


def is_raster(path: str) -> bool:
    """Tell whether GDAL opens `path` as a raster."""
    try:
        _open_path(path).close()
    except InputError:
        return False
    return True


def write_grid(grid: Grid, path: Path) -> None:
    """Write a result raster as a compressed GeoTIFF."""
    rows, columns = grid.values.shape
    profile = {"width": columns, "height": rows, "count": 1, "dtype": "float32", "nodata": np.nan}
    georeference = {"crs": grid.crs.wkt, "transform": rasterio.Affine(*grid.affine)}
    # GDAL only logs a write that fails as it closes a file, so Python writes the bytes.
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff", compress="deflate", tiled=True, **profile, **georeference
        ) as tif:
            tif.write(grid.values.astype(np.float32, copy=False), 1)
        path.write_bytes(memory.getbuffer())
