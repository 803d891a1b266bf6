"""Undeclared nodata: many integer rasters fill empty cells with the limit of their type."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from .bands import StoredBand

SURVEY_CELLS = 4096  # read each way from the first cell at the limit: more is surer, and slower
STRIP_ROWS = 512  # rows read at once
# Ratios of the cells at the limit to those in the quarter of the range below it. Between the two,
# the limit may be a fill or a cap on real values, and the user is asked.
MAX_RATIO_IF_REAL = 1 / 8
MIN_RATIO_IF_FILL = 20


class FillMaskedBand:
    """The `Raster` of an integer band, with NaN for cells that hold a fill value."""

    def __init__(self, band: StoredBand, feedback: Feedback) -> None:
        self.name = band.name
        self.crs = band.crs
        self.description = band.description
        self.affine = band.affine
        self.shape = band.shape
        self._band = band
        self._feedback = feedback
        self._limits = np.iinfo(band.stored_type)
        self._first_at_limit = (0, 0)  # the row and column where the largest value was first met

    def read(self, row: int, column: int, rows: int, columns: int) -> Array:
        values = self._band.read(row, column, rows, columns)
        stored = self._unscale(values)
        smallest = self._limits.min
        if smallest < 0:
            at_limit = stored <= float(smallest + 1)  # NetCDF's fill is one above
            if at_limit.any():
                values[at_limit] = np.nan
                self._warn(f"{smallest} or {smallest + 1}", "smallest", is_fill=True)
        at_limit = stored >= float(self._limits.max)
        if at_limit.any():
            down, across = divmod(int(at_limit.argmax()), columns)
            self._first_at_limit = (row + down, column + across)
            if self._largest_is_fill:
                values[at_limit] = np.nan
        return values

    def _unscale(self, values: Array) -> Array:
        """Return values as they are stored, before the band's scale and offset."""
        band = self._band
        if (band.scale, band.offset) == (1, 0):
            return values
        return np.rint((values - band.offset) / band.scale)

    @cached_property
    def _largest_is_fill(self) -> bool:
        """Decide once: a real value is seldom at the limit, and has others just below it."""
        limit = self._limits.max
        if self._limits.bits > 16:  # no real value is that large
            self._warn(str(limit), "largest", is_fill=True)
            return True
        at_limit, below = self._count_near_limit()
        is_fill = at_limit > MIN_RATIO_IF_FILL * below
        is_real = at_limit <= max(MAX_RATIO_IF_REAL * below, 1)
        if not is_fill and not is_real and self._band.nodata is None:
            raise InputError(
                f"{self.name} has {at_limit:,} cells of {limit}, the largest value of its type,"
                " which may be real or may stand for no data. Set it as the raster's nodata or, if"
                " it is real, save the raster as Float32."
            )
        self._warn(str(limit), "largest", is_fill=is_fill)
        return is_fill

    def _count_near_limit(self) -> tuple[int, int]:
        """Count the cells at the limit, and those in the quarter of the range below it."""
        first_row, first_column = self._first_at_limit
        rows, columns = self.shape
        top = max(first_row - SURVEY_CELLS, 0)
        bottom = min(first_row + SURVEY_CELLS, rows)
        left = max(first_column - SURVEY_CELLS, 0)
        right = min(first_column + SURVEY_CELLS, columns)
        at_limit = 0
        in_top_quarter = 0
        for row in range(top, bottom, STRIP_ROWS):
            self._feedback.check()
            height = min(STRIP_ROWS, bottom - row)
            stored = self._unscale(self._band.read(row, left, height, right - left))
            at_limit += int(np.count_nonzero(stored == self._limits.max))
            in_top_quarter += int(np.count_nonzero(stored > 0.75 * self._limits.max))
        return at_limit, in_top_quarter - at_limit

    def _warn(self, value: str, extreme: str, *, is_fill: bool) -> None:
        verdict = (
            "They are read as no data. If they are real, save the raster as Float32."
            if is_fill
            else "Other values come close, so they are read as real. If they stand for no data,"
            " set that value as the raster's nodata."
        )
        self._feedback.warn(
            f"{self.name} has cells of {value}, the {extreme} value of its type. {verdict}"
        )
