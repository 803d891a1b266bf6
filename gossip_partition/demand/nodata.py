"""Which raster values stand for no data."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array

UNTAGGED = (-99999.0, -9999.0)  # in rasters that do not say so
HUGE = 1e30  # no real value is as large
NEAR_FLOAT32_LIMIT = 3.4e38
FLOAT32_EPSILON = 2.0**-23


def is_nodata(values: Array, tag: float, floating: bool) -> Array:
    """Match a band's nodata tag as GDAL does: one for floats is often written with few digits."""
    if not floating or not math.isfinite(tag):
        return values == tag
    if abs(tag) > NEAR_FLOAT32_LIMIT:  # programs round the largest float in several ways
        return values < -NEAR_FLOAT32_LIMIT if tag < 0 else values > NEAR_FLOAT32_LIMIT
    slack = 4 * FLOAT32_EPSILON * abs(tag)
    return (values >= tag - slack) & (values <= tag + slack)


def is_untagged_nodata(values: Array) -> Array:
    return np.isin(values, UNTAGGED) | (np.abs(values) > HUGE)
