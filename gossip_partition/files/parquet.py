"""GeoParquet and plain Parquet tables, by pyarrow."""

from __future__ import annotations

import json
import os
from collections.abc import Collection
from importlib import import_module
from typing import Any

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError
from ..model.data import Crs, Geodesy, Layer


def require_pyarrow(path: str) -> None:
    """Refuse a Parquet file if pyarrow is not installed."""
    try:
        import_module("pyarrow.parquet")
    except ImportError as error:
        raise InputError(
            f"{os.path.basename(path)} is a Parquet file, which needs pyarrow: install it (python"
            " -m pip install pyarrow), or convert the file to a GeoPackage."
        ) from error


def read_parquet(path: str, fields: Collection[str] | None, geodesy: Geodesy) -> Layer:
    """Read a layer with at least `fields`, where it has them. None means every field."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    name = os.path.basename(path)
    try:
        with pq.ParquetFile(path) as file:
            geo = json.loads((file.metadata.metadata or {}).get(b"geo", "{}"))
            geometry_column = geo.get("primary_column")
            names = file.schema_arrow.names
            geometry_metadata = geo["columns"][geometry_column] if geometry_column else {}
            if geometry_column and fields is not None and set(fields) <= set(names):
                names = [geometry_column, *fields]
            table = file.read(names)
    except (OSError, ValueError, KeyError, pa.ArrowException) as error:
        raise InputError(
            f"{name} cannot be read as Parquet ({error}): fetch or export it again."
        ) from error
    attributes = [field for field in table.column_names if field not in geo.get("columns", ())]
    columns = {field: _convert_column(table[field]) for field in attributes}
    if not geometry_column:
        return Layer(name, columns)
    if geometry_metadata["encoding"].upper() != "WKB":
        raise InputError(f"{name} holds its geometry as GeoArrow: save it with the encoding WKB.")
    wkb = np.array(table[geometry_column].to_pylist(), object)
    geometries = shapely.from_wkb(wkb, on_invalid="ignore")
    require_readable_geometries(geometries, wkb, name)
    crs = _parse_crs(geometry_metadata.get("crs", "EPSG:4326"), geodesy)
    return Layer(name, columns, geometries, crs)


def require_readable_geometries(geometries: Array, wkb: Array, name: str) -> None:
    """Refuse a layer in which some feature's WKB gave no geometry."""
    unreadable = np.flatnonzero(shapely.is_missing(geometries) & wkb.astype(bool))
    if len(unreadable):
        raise InputError(
            f"{name}: the geometry of feature {unreadable[0] + 1} cannot be read. Repair it, or"
            " convert it to plain points, lines or polygons."
        )


def _parse_crs(stated: Any, geodesy: Geodesy) -> Crs | None:
    """Return the CRS that GeoParquet states, as PROJJSON or as text."""
    if not isinstance(stated, dict):
        return geodesy.crs(stated) if stated else None
    code = "{authority}:{code}".format(**stated["id"]) if "id" in stated else json.dumps(stated)
    return geodesy.crs(code.replace("OGC:CRS84", "EPSG:4326"))


def _convert_column(cells: Any) -> Array:
    from pyarrow import types

    kind = cells.type
    values = cells.to_pylist()
    if types.is_floating(kind) or types.is_decimal(kind):
        return np.array(values, float)
    if types.is_integer(kind) or types.is_boolean(kind):
        filled = np.array([value or 0 for value in values])
        filled = filled.astype(bool if types.is_boolean(kind) else np.int64)
        if not cells.null_count:
            return filled
        return np.ma.array(filled, mask=[value is None for value in values])
    if types.is_date(kind) or types.is_timestamp(kind):
        return cells.to_numpy().astype("datetime64[D]" if types.is_date(kind) else "datetime64[ms]")
    return np.array([_as_text(value) for value in values], object)


def _as_text(value: Any) -> str | bytes | None:
    if value is None or isinstance(value, (str, bytes)):
        return value
    return json.dumps(value, ensure_ascii=False, default=str)
