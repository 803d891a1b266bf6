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


def use_pyarrow(path: str, gdal_can: bool) -> bool:
    """Tell whether pyarrow is to read a file, rather than GDAL; refuse it if neither can."""
    if gdal_can:
        return False
    try:
        import_module("pyarrow.parquet")
    except ImportError as error:
        raise InputError(
            f"{os.path.basename(path)} is a Parquet file, which needs pyarrow: install it (python"
            " -m pip install pyarrow), or convert the file to a GeoPackage."
        ) from error
    return True


def read_parquet(path: str, fields: Collection[str] | None, geodesy: Geodesy) -> Layer:
    """Read a layer with at least `fields`, where it has them. None means every field."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    name = os.path.basename(path)
    try:
        with pq.ParquetFile(path) as file:
            geo = json.loads((file.metadata.metadata or {}).get(b"geo", "{}"))
            shapes, names = geo.get("primary_column"), file.schema_arrow.names
            about = geo["columns"][shapes] if shapes else {}
            if shapes and fields is not None and set(fields) <= set(names):
                names = [shapes, *fields]
            table = file.read(names)
    except (OSError, ValueError, KeyError, pa.ArrowException) as error:
        raise InputError(
            f"{name} cannot be read as Parquet ({error}): fetch or export it again."
        ) from error
    plain = [each for each in table.column_names if each not in geo.get("columns", ())]
    columns = {each: _column(table[each]) for each in plain}
    if not shapes:
        return Layer(name, columns)
    if about["encoding"].upper() != "WKB":
        raise InputError(f"{name} holds its geometry as GeoArrow: save it with the encoding WKB.")
    wkb = np.array(table[shapes].to_pylist(), object)
    geometries = shapely.from_wkb(wkb, on_invalid="ignore")
    for row in np.flatnonzero(shapely.is_missing(geometries) & wkb.astype(bool)):
        raise InputError(
            f"{name}: the geometry of feature {row + 1} cannot be read. Repair it, or convert it to"
            " plain points, lines or polygons."
        )
    return Layer(name, columns, geometries, _crs(about.get("crs", "EPSG:4326"), geodesy))


def _crs(stated: Any, geodesy: Geodesy) -> Crs | None:
    if not isinstance(stated, dict):
        return geodesy.crs(stated) if stated else None
    code = "{authority}:{code}".format(**stated["id"]) if "id" in stated else json.dumps(stated)
    return geodesy.crs(code.replace("OGC:CRS84", "EPSG:4326"))


def _column(cells: Any) -> Array:
    from pyarrow import types

    kind, values = cells.type, cells.to_pylist()
    if types.is_floating(kind) or types.is_decimal(kind):
        return np.array(values, float)
    if types.is_integer(kind) or types.is_boolean(kind):
        filled = np.array([value or 0 for value in values])
        filled = filled.astype(bool if types.is_boolean(kind) else np.int64)
        return np.ma.array(filled, mask=[v is None for v in values]) if cells.null_count else filled
    if types.is_date(kind) or types.is_timestamp(kind):
        return cells.to_numpy().astype("datetime64[D]" if types.is_date(kind) else "datetime64[ms]")
    return np.array([_text(value) for value in values], object)


def _text(value: Any) -> str | bytes | None:
    if value is None or isinstance(value, (str, bytes)):
        return value
    return json.dumps(value, ensure_ascii=False, default=str)
