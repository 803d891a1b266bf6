"""pandas and geopandas objects to layers, and back."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError
from ...model.data import Layer, python_values
from .geodesy import crs_text, parse_ground_crs
from .vector import as_layer_column


def from_frame(frame: Any, name: str) -> Layer:
    """Return a GeoDataFrame, GeoSeries or DataFrame as a layer. A named index is a column."""
    if isinstance(frame, gpd.GeoSeries):
        frame = gpd.GeoDataFrame(geometry=frame)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"{name} cannot be a {type(frame).__name__}: give a path, or a GeoDataFrame with a CRS."
        )
    levels = [level for level in frame.index.names if level is not None and level not in frame]
    if levels:
        frame = frame.reset_index(levels)
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"{name} has two columns named {repeated!r}: rename one.")
    geometry_column = frame.active_geometry_name if isinstance(frame, gpd.GeoDataFrame) else None
    columns = {
        str(key): _series_to_column(series)
        for key, series in frame.items()
        if key != geometry_column
    }
    if geometry_column is None:
        return Layer(name, columns)
    crs = parse_ground_crs(crs_text(frame.crs)) if frame.crs else None
    return Layer(name, columns, np.array(frame.geometry.values, object), crs)


def _series_to_column(series: Any) -> Array:
    if isinstance(series.dtype, pd.CategoricalDtype) or series.dtype == object:
        series = series.astype(object).convert_dtypes(convert_string=False)
    if isinstance(series.dtype, pd.DatetimeTZDtype):
        series = series.dt.tz_convert(None)
    missing = series.isna().to_numpy()
    kind = series.dtype.kind
    if kind in "iub":
        values = series.to_numpy(bool if kind == "b" else np.int64, copy=True, na_value=0)
        return np.ma.array(values, mask=missing) if missing.any() else values
    if kind == "f":
        return series.to_numpy(float, copy=True, na_value=np.nan)
    if kind == "M":
        return series.to_numpy("datetime64[ms]", copy=True)
    return as_layer_column(np.where(missing, np.array(None), series.to_numpy(object)))


def to_frame(layer: Layer) -> Any:
    """Return a layer as a GeoDataFrame, or as a DataFrame if it has no geometry."""
    frame = pd.DataFrame(
        {name: _column_to_series(values) for name, values in layer.columns.items()}
    )
    if layer.geometries is None:
        return frame
    geometry_column = "geometry"
    while geometry_column in frame:
        geometry_column += "_"
    frame[geometry_column] = gpd.GeoSeries(
        layer.geometries, crs=layer.crs.wkt if layer.crs else None
    )
    return gpd.GeoDataFrame(frame, geometry=geometry_column)


def _column_to_series(values: Array) -> Any:
    if not np.ma.is_masked(values):
        return np.ma.getdata(values)
    nullable = {"i": "Int64", "b": "boolean", "f": "float64"}.get(values.dtype.kind)
    return pd.Series(python_values(values), dtype=nullable)
