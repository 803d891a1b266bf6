"""Which bands of a raster can be used, and what their stored cells mean."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import Array
from ..demand.nodata import is_nodata
from ..errors import InputError
from ..model.data import Affine, Crs


class StoredBand(ABC):
    """A `Raster` in a file or a layer. Each end fills in what its library finds, and `read`."""

    affine: Affine
    shape: tuple[int, int]
    files: Sequence[str] = ()  # every file that the raster is read from
    table: str | None = None  # in a GeoPackage
    stored_type = ""  # of the cells, as numpy names it
    nodata: float | None = None
    scale, offset = 1.0, 0.0

    def __init__(self, name: str, crs: Crs | None, number: int, bands: int) -> None:
        if not 1 <= number <= bands:
            raise InputError(f"{name} has no band {number}: choose one from 1 to {bands}.")
        self.name, self.crs, self.number = name, crs, number
        self.bands = bands  # an end takes off those that hold no data

    @abstractmethod
    def read(self, row: int, column: int, rows: int, columns: int) -> Array:
        """Return a window, as `Raster.read` does."""

    def require_usable(self, placed: bool, real: bool) -> None:
        if not placed:
            raise InputError(
                f"{self.name} does not say where its cells lie: georeference it or, if it has"
                " control points, warp it onto a grid."
            )
        if not real:
            raise InputError(f"{self.name} holds complex numbers: give a raster of real values.")

    def describe(self, words: Sequence[str | None], *tags: Mapping[str, str]) -> None:
        pairs = [f"{key}={value}" for each in tags for key, value in each.items()]
        self.description = "\n".join(filter(None, [*words, *pairs]))

    def values(self, stored: Array, floating: bool, valid: Array | None) -> Array:
        """Return a window's true values, in `stored` itself if it can hold them."""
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
