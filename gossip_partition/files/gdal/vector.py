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
from .geodesy import ground_crs
from .geojson import require_every_feature
from .shapefile import decoded_attributes, lacks_code_page, require_whole

EXACT_IN_FLOAT = 2**53
ZONED = re.compile(r"(.+T[\d:.]+)([+-])(\d\d):?(\d\d)?")
GDAL_UTC = 100  # the only time zone that GeoPackage 1.2 allows


@contextmanager
def _gdal_option(name: str, value: str) -> Iterator[None]:
    before = pyogrio.get_gdal_config_option(name)
    pyogrio.set_gdal_config_options({name: value})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({name: before})


@contextmanager
def reading(path: str, feedback: Feedback) -> Iterator[None]:
    """Turn GDAL's failures into `InputError`, and its remarks into log lines."""
    # By default GDAL refuses a GeoJSON feature of about a million vertices.
    any_size = _gdal_option("OGR_GEOJSON_MAX_OBJ_SIZE", "0")
    # Editors and Overpass write nodes out of order, which GDAL's own index cannot take.
    any_order = _gdal_option("OSM_USE_CUSTOM_INDEXING", "NO" if is_osm_xml(path) else "YES")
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
    told = (each for each in remarks if issubclass(each.category, (RuntimeWarning, UserWarning)))
    for message in list(dict.fromkeys(str(remark.message) for remark in told))[:5]:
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
            values = np.array([_instant(text) for text in values], dtype)
        elif values.dtype.kind == "f" and not str(dtype).startswith("float"):
            # pyogrio gives whole numbers and booleans as floats where one is NULL.
            present = ~np.isnan(values)
            known = values[present]
            if np.any(np.abs(known) >= EXACT_IN_FLOAT):
                known = pyogrio.raw.read(
                    entry.address, columns=[field], fids=fids[present], layer=entry.layer
                )[3][0]
            values = np.ma.array(np.zeros(len(values), dtype), mask=~present)
            values[present] = known
        columns[str(field)] = plain_column(values)
    if lacks_code_page(entry.address):
        columns = decoded_attributes(columns, name, encoding, feedback)
    geometries = None if wkb is None else _geometries(wkb, name, feedback)
    if geometries is not None and shapely.is_missing(geometries).any():
        require_whole(entry.address)
    if geometries is not None:
        require_every_feature(entry.address, name, geometries)
    return Layer(name, columns, geometries, ground_crs(meta["crs"]) if meta["crs"] else None)


def numeric_fields(entry: Entry) -> tuple[str, ...]:
    """Return the names of a layer's numeric fields, without reading their values."""
    info = pyogrio.read_info(entry.address, layer=entry.layer)
    fields = zip(info["fields"], info["dtypes"], strict=True)
    return tuple(str(name) for name, dtype in fields if str(dtype).startswith(("int", "float")))


def _instant(text: str | None) -> np.datetime64:
    """Return a time in UTC if it names its offset, which pyogrio would drop."""
    zoned = ZONED.fullmatch(text or "")
    if not zoned:
        return np.datetime64((text or "NaT").removesuffix("Z"))
    time, sign, hours, minutes = zoned.groups()
    return np.datetime64(time) - np.timedelta64(
        int(f"{sign}1") * (60 * int(hours) + int(minutes or 0)), "m"
    )


def _geometries(wkb: Array, name: str, feedback: Feedback) -> Array:
    try:
        return shapely.from_wkb(wkb)
    except shapely.errors.GEOSException:
        if shapely.__version__.startswith("2.0.") or shapely.geos_version < (3, 11):
            raise  # these cannot close a ring
    geometries = shapely.from_wkb(wkb, on_invalid="fix")
    lost = np.flatnonzero(shapely.is_missing(geometries) & wkb.astype(bool))
    if len(lost):
        raise InputError(
            f"{name}: the geometry of feature {lost[0] + 1} cannot be read. Repair it, or convert"
            " it to plain points, lines or polygons."
        )
    feedback.info(f"{name}: closed rings whose ends did not meet.")
    return geometries


def plain_column(values: Array) -> Array:
    """Return a column in one of the types that a `Layer` holds."""
    if values.dtype.kind in "iu":
        return values.astype(np.int64, copy=False)
    if values.dtype.kind == "f":
        return values.astype(np.float64, copy=False)
    if values.dtype.kind in "bM":
        return values
    return np.array([_text(value) for value in values], object)


def _text(value: Any) -> str | bytes | None:
    if value is None or isinstance(value, (str, bytes)):
        return value
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, (list, dict)):
        return json.dumps(value, ensure_ascii=False, default=str)
    return str(value)


def write_layer(layer: Layer, path: Path, options: dict[str, str]) -> None:
    """Add a layer to the GeoPackage at `path`, which is created if it is missing."""
    if vsi_path(str(path)) != str(path):  # pyogrio would take this path apart as a URL
        with tempfile.TemporaryDirectory() as folder:
            plain = Path(folder, "result.gpkg")
            if path.exists():
                shutil.move(path, plain)
            _write(layer, plain, options)
            shutil.copyfile(plain, path)  # a move would bring the temporary folder's rights
    else:
        _write(layer, path, options)


@_gdal_option("OGR_SQLITE_SYNCHRONOUS", "OFF")  # a draft is flushed once, when it is published
def _write(layer: Layer, path: Path, options: dict[str, str]) -> None:
    columns = [_writable(values) for values in layer.columns.values()]
    spatial = layer.geometries is not None
    times = [name for name, values in layer.columns.items() if values.dtype.kind == "M"]
    try:
        pyogrio.raw.write(
            str(path),
            shapely.to_wkb(layer.geometries) if spatial else None,
            [np.ma.getdata(values) for values in columns],
            list(layer.columns),
            field_mask=[np.ma.getmaskarray(values) for values in columns],
            layer=layer.name,
            driver="GPKG",
            geometry_type=(layer.geometry_type or "Unknown") if spatial else None,
            promote_to_multi=(layer.geometry_type or "").startswith("Multi"),
            crs=layer.crs.wkt if layer.crs else None,
            dataset_options={"VERSION": "1.2"},
            layer_options=options,
            gdal_tz_offsets={name: np.full(len(layer), GDAL_UTC) for name in times},
        )
    except (DataSourceError, DataLayerError) as error:
        raise OSError(str(error)) from error


def _writable(values: Array) -> Array:
    if values.dtype.kind == "M" and values.dtype != "datetime64[D]":
        return values.astype("datetime64[ms]")
    if values.dtype.kind == "O":  # pyogrio writes every object as text
        return np.array([v.hex() if isinstance(v, bytes) else v for v in values.tolist()], object)
    return values
