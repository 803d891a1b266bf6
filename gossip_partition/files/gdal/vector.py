"""Vector files in and out, by pyogrio, with geometry crossing as WKB."""

from __future__ import annotations

import json
import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import pyogrio.raw
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.util import vsi_path

from ...arrays import Array
from ...errors import InputError
from ...feedback import Feedback
from ...model.data import Layer
from ..formats import is_osm_xml
from ..layer_choice import Entry
from ..osm import OsmQuery
from ..parquet import require_readable_geometries
from .geodesy import parse_ground_crs
from .geojson import require_every_feature
from .shapefile import decode_attributes, lacks_code_page, require_whole

EXACT_IN_FLOAT = 2**53
ZONED_TIME = re.compile(r"(.+T[\d:.]+)([+-])(\d\d):?(\d\d)?")
MAX_REMARKS = 5  # of GDAL's on one file, in the log
GDAL_UTC = 100  # the only time zone that GeoPackage 1.2 allows


@contextmanager
def _using_gdal_option(name: str, value: str) -> Iterator[None]:
    before = pyogrio.get_gdal_config_option(name)
    pyogrio.set_gdal_config_options({name: value})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({name: before})


@contextmanager
def reporting_gdal_errors(path: str, feedback: Feedback) -> Iterator[None]:
    """Turn GDAL's failures into `InputError`, and its remarks into log lines."""
    # By default GDAL refuses a GeoJSON feature of about a million vertices.
    any_size = _using_gdal_option("OGR_GEOJSON_MAX_OBJ_SIZE", "0")
    # Editors and Overpass write nodes out of order, which GDAL's own index cannot take.
    any_order = _using_gdal_option("OSM_USE_CUSTOM_INDEXING", "NO" if is_osm_xml(path) else "YES")
    try:
        with any_size, any_order, warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always")
            yield
    except UnicodeError as error:
        raise InputError(
            f"{path} holds text that is not in the encoding it states: save it again as UTF-8."
        ) from error
    except (OSError, DataSourceError, DataLayerError, shapely.errors.ShapelyError) as error:
        cause = str(error).split("; It might help")[0].rstrip(". ")
        raise InputError(
            f"{path} cannot be read as a vector layer ({cause}): give a whole GeoPackage,"
            " shapefile, GeoJSON, KML or FlatGeobuf file."
        ) from error
    messages = [
        str(remark.message)
        for remark in remarks
        if issubclass(remark.category, (RuntimeWarning, UserWarning))
    ]
    for message in list(dict.fromkeys(messages))[:MAX_REMARKS]:
        feedback.info(f"{os.path.basename(path)}: {message}")


def read_layer(
    entry: Entry, name: str, fields: Sequence[str] | None, encoding: str | None, feedback: Feedback
) -> Layer:
    """Read a layer with at least `fields`, where it has them. None means every field."""
    meta, fids, wkb, data = pyogrio.raw.read(
        entry.address, columns=fields, return_fids=True, layer=entry.layer, datetime_as_string=True
    )
    if fields is not None and (wkb is None or set(fields) - set(meta["fields"])):
        return read_layer(entry, name, None, encoding, feedback)

    columns = {}
    if fields is None and entry.layer is not None:
        key = pyogrio.read_info(entry.address, layer=entry.layer)["fid_column"]
        if key and key != "fid":  # a primary key that the user named is an attribute too
            columns[key] = fids
    for field, dtype, values in zip(meta["fields"], meta["dtypes"], data, strict=True):
        if str(dtype).startswith("datetime64") and values.dtype.kind == "O":
            values = np.array([_parse_time(text) for text in values], dtype)
        elif values.dtype.kind == "f" and not str(dtype).startswith("float"):
            values = _restore_integers(values, dtype, entry, field, fids)
        columns[str(field)] = as_layer_column(values)
    if lacks_code_page(entry.address):
        columns = decode_attributes(columns, name, encoding, feedback)
    geometries = None
    if wkb is not None:
        geometries = _parse_wkb(wkb, name, feedback)
        if shapely.is_missing(geometries).any():
            require_whole(entry.address)
        require_every_feature(entry.address, name, geometries)
    crs = parse_ground_crs(meta["crs"]) if meta["crs"] else None
    return Layer(name, columns, geometries, crs)


def read_osm_queries(
    address: str,
    name: str,
    queries: Sequence[OsmQuery],
    options: dict[str, str],
    feedback: Feedback,
) -> list[Layer]:
    """Return the features of an OpenStreetMap file that each query asks for."""
    layers = []
    for query in queries:
        feedback.check()
        # GDAL first clears 100 MB for its index, which points do not need.
        room = {"MAX_TMPFILE_SIZE": "1"} if query.sublayer == "points" else {}
        meta, _, wkb, data = pyogrio.raw.read(
            address, layer=query.sublayer, where=query.where, **options, **room
        )
        columns = {
            str(field): values if values.dtype == object else as_layer_column(values)
            for field, values in zip(meta["fields"], data, strict=True)
        }
        geometries = shapely.from_wkb(wkb, on_invalid="ignore")
        layers.append(Layer(name, columns, geometries, parse_ground_crs(meta["crs"])))
    return layers


def _restore_integers(floats: Array, dtype: Any, entry: Entry, field: str, fids: Array) -> Array:
    """Return whole numbers or booleans, masked. pyogrio gives them as floats if any is NULL."""
    present = ~np.isnan(floats)
    known = floats[present]
    if np.any(np.abs(known) >= EXACT_IN_FLOAT):  # so read them again, without the NULLs
        _, _, _, (known,) = pyogrio.raw.read(
            entry.address, columns=[field], fids=fids[present], layer=entry.layer
        )
    values = np.ma.array(np.zeros(len(floats), dtype), mask=~present)
    values[present] = known
    return values


def list_numeric_fields(entry: Entry) -> tuple[str, ...]:
    """Return the names of a layer's numeric fields, without reading their values."""
    info = pyogrio.read_info(entry.address, layer=entry.layer)
    fields = zip(info["fields"], info["dtypes"], strict=True)
    return tuple(str(name) for name, dtype in fields if str(dtype).startswith(("int", "float")))


def _parse_time(text: str | None) -> np.datetime64:
    """Return a time in UTC if it names its offset, which pyogrio would drop."""
    zoned = ZONED_TIME.fullmatch(text or "")
    if not zoned:
        return np.datetime64((text or "NaT").removesuffix("Z"))
    time, sign, hours, minutes = zoned.groups()
    offset = np.timedelta64(60 * int(hours) + int(minutes or 0), "m")
    return np.datetime64(time) - offset if sign == "+" else np.datetime64(time) + offset


def _parse_wkb(wkb: Array, name: str, feedback: Feedback) -> Array:
    try:
        return shapely.from_wkb(wkb)
    except shapely.errors.GEOSException:
        if shapely.__version__.startswith("2.0.") or shapely.geos_version < (3, 11):
            raise  # these cannot close a ring
    geometries = shapely.from_wkb(wkb, on_invalid="fix")
    require_readable_geometries(geometries, wkb, name)
    feedback.info(f"{name}: closed rings whose ends did not meet.")
    return geometries


def as_layer_column(values: Array) -> Array:
    """Return a column in one of the types that a `Layer` holds."""
    if values.dtype.kind in "iu":
        return values.astype(np.int64, copy=False)
    if values.dtype.kind == "f":
        return values.astype(np.float64, copy=False)
    if values.dtype.kind in "bM":
        return values
    return np.array([_as_text(value) for value in values], object)


def _as_text(value: Any) -> str | bytes | None:
    if value is None or isinstance(value, (str, bytes)):
        return value
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, (list, dict)):
        return json.dumps(value, ensure_ascii=False, default=_as_json)
    return str(value)


def _as_json(value: Any) -> Any:
    """Return a list or a number for one of numpy's, as in a frame read from Parquet."""
    return value.tolist() if isinstance(value, (np.ndarray, np.number)) else str(value)


def write_layer(layer: Layer, path: Path, options: dict[str, str]) -> None:
    """Add a layer to the GeoPackage at `path`, which is created if it is missing."""
    if vsi_path(str(path)) != str(path):  # pyogrio would take this path apart as a URL
        with tempfile.TemporaryDirectory() as folder:
            plain_path = Path(folder, "result.gpkg")
            if path.exists():
                shutil.move(path, plain_path)
            _write_with_pyogrio(layer, plain_path, options)
            shutil.copyfile(plain_path, path)  # a move would bring the temporary folder's rights
    else:
        _write_with_pyogrio(layer, path, options)


@_using_gdal_option(
    "OGR_SQLITE_SYNCHRONOUS", "OFF"
)  # a draft is flushed once, when it is published
def _write_with_pyogrio(layer: Layer, path: Path, options: dict[str, str]) -> None:
    columns = [_as_writable(values) for values in layer.columns.values()]
    has_geometry = layer.geometries is not None
    times = [name for name, values in layer.columns.items() if values.dtype.kind == "M"]
    try:
        pyogrio.raw.write(
            str(path),
            shapely.to_wkb(layer.geometries) if has_geometry else None,
            [np.ma.getdata(values) for values in columns],
            list(layer.columns),
            field_mask=[np.ma.getmaskarray(values) for values in columns],
            layer=layer.name,
            driver="GPKG",
            geometry_type=(layer.geometry_type or "Unknown") if has_geometry else None,
            promote_to_multi=(layer.geometry_type or "").startswith("Multi"),
            crs=layer.crs.wkt if layer.crs else None,
            dataset_options={"VERSION": "1.2"},
            layer_options=options,
            gdal_tz_offsets={name: np.full(len(layer), GDAL_UTC) for name in times},
        )
    except (DataSourceError, DataLayerError) as error:
        raise OSError(str(error)) from error


def _as_writable(values: Array) -> Array:
    if values.dtype == np.int_:  # on Windows, numpy 1 gives it only 32 bits
        return values.astype(np.int64, copy=False)
    if values.dtype.kind == "M" and values.dtype != "datetime64[D]":
        return values.astype("datetime64[ms]")
    if values.dtype.kind == "O":  # pyogrio writes every object as text
        cells = [cell.hex() if isinstance(cell, bytes) else cell for cell in values.tolist()]
        return np.array(cells, object)
    return values
