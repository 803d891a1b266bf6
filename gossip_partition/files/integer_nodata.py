"""Cells at an integer type's limit, which many rasters use for "no data" without saying so."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from .bands import StoredBand

SURVEY = 4096  # cells each way from the first one at the limit, whose values tell what it is
STRIP = 512  # rows read at once
# Cells at the limit for each one in the quarter of the range below it: as few as real values make,
# and as many as only a fill does. Between the two it may as well be a cap on real values.
FEW, MANY = 1 / 8, 20


class WithoutFill:
    """The `Raster` of an integer band, with NaN for its fill."""

    def __init__(self, band: StoredBand, feedback: Feedback) -> None:
        self.name, self.crs, self.description = band.name, band.crs, band.description
        self.affine, self.shape = band.affine, band.shape
        self._band, self._feedback, self._type = band, feedback, np.iinfo(band.stored_type)
        self._first = (0, 0)  # the row and column where the largest value was first met

    def read(self, row: int, column: int, rows: int, columns: int) -> Array:
        values = self._band.read(row, column, rows, columns)
        stored, low, high = self._stored(values), self._type.min, self._type.max
        if low and (fill := stored <= float(low + 1)).any():  # NetCDF's fill is one above
            values[fill] = np.nan
            self._tell(f"{low} or {low + 1}", "smallest", fill=True)
        if (fill := stored >= float(high)).any():
            down, across = divmod(int(fill.argmax()), columns)
            self._first = row + down, column + across
            if self._largest_is_fill:
                values[fill] = np.nan
        return values

    def _stored(self, values: Array) -> Array:
        scale, offset = self._band.scale, self._band.offset
        return values if (scale, offset) == (1, 0) else np.rint((values - offset) / scale)

    @cached_property
    def _largest_is_fill(self) -> bool:
        """Decide once: a real value is seldom at the limit, and has others just below it."""
        limit = self._type.max
        at_limit, below = self._survey() if self._type.bits <= 16 else (1, 0)
        fill = at_limit > MANY * below
        if not fill and at_limit > max(FEW * below, 1) and self._band.nodata is None:
            raise InputError(
                f"{self.name} has {at_limit:,} cells of {limit}, the largest value of its type,"
                " which may be real or may stand for no data. Set it as the raster's nodata or, if"
                " it is real, save the raster as Float32."
            )
        self._tell(str(limit), "largest", fill)
        return fill

    def _survey(self) -> tuple[int, int]:
        """Count the cells at the limit, and those in the quarter of the range below it."""
        top, left = (max(at - SURVEY, 0) for at in self._first)
        bottom, right = np.minimum(np.add(self._first, SURVEY), self.shape).tolist()
        at_limit = high = 0
        for row in range(top, bottom, STRIP):
            self._feedback.check()
            stored = self._stored(
                self._band.read(row, left, min(STRIP, bottom - row), right - left)
            )
            at_limit += int(np.count_nonzero(stored == self._type.max))
            high += int(np.count_nonzero(stored > 0.75 * self._type.max))
        return at_limit, high - at_limit

    def _tell(self, value: str, end: str, fill: bool) -> None:
        done = (
            "They are read as no data. If they are real, save the raster as Float32."
            if fill
            else "Other values come close, so they are read as real. If they stand for no data,"
            " set that value as the raster's nodata."
        )
        self._feedback.warn(
            f"{self.name} has cells of {value}, the {end} value of its type. {done}"
        )
