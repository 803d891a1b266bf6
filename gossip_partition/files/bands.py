"""One band of a raster file: its checks, and its nodata, scale and offset."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import Array
from ..demand.nodata import is_nodata
from ..errors import InputError
from ..model.data import Affine, Crs


class StoredBand(ABC):
    """A `Raster` in a file or a layer. Each front end sets the attributes and writes `read`."""

    affine: Affine
    shape: tuple[int, int]
    files: Sequence[str] = ()  # every file that the raster is read from
    table: str | None = None  # in a GeoPackage
    stored_type = ""  # of the cells, as numpy names it
    nodata: float | None = None
    scale = 1.0
    offset = 0.0

    def __init__(self, name: str, crs: Crs | None, number: int, bands: int) -> None:
        if not 1 <= number <= bands:
            raise InputError(f"{name} has no band {number}: choose one from 1 to {bands}.")
        self.name = name
        self.crs = crs
        self.number = number  # from 1
        self.bands = bands  # how many the raster has; a subclass subtracts any alpha band

    @abstractmethod
    def read(self, row: int, column: int, rows: int, columns: int) -> Array:
        """Return a window, as `Raster.read` does."""

    def require_usable(self, placed: bool, real: bool) -> None:
        """Refuse a band that is not georeferenced, or that holds complex numbers."""
        if not placed:
            raise InputError(
                f"{self.name} does not say where its cells lie: georeference it or, if it has"
                " control points, warp it onto a grid."
            )
        if not real:
            raise InputError(f"{self.name} holds complex numbers: give a raster of real values.")

    def describe(self, words: Sequence[str | None], *tags: Mapping[str, str]) -> None:
        """Set `description` from the band's title and unit, and from its metadata."""
        pairs = [f"{key}={value}" for metadata in tags for key, value in metadata.items()]
        self.description = "\n".join(filter(None, [*words, *pairs]))

    def values(self, stored: Array, floating: bool, valid: Array | None) -> Array:
        """Return a window scaled and with NaN for nodata, in `stored` itself if its type allows."""
        scaled = (self.scale, self.offset) != (1, 0)
        precision = np.float64 if scaled else np.result_type(stored.dtype, np.float32)
        values = stored.astype(precision, copy=False)
        if self.nodata is not None and not np.isnan(self.nodata):
            np.putmask(values, is_nodata(stored, self.nodata, floating), np.nan)
        if valid is not None:
            np.putmask(values, valid == 0, np.nan)
        if scaled:
            values *= self.scale
            values += self.offset
        return values
