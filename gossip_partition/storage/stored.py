"""Read a result back from its GeoPackage, through SQLite, alike in QGIS and outside."""

from __future__ import annotations

import json
import re
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError
from ..model.data import Geodesy, Layer, Outcome, python_values
from ..specs import TOOLS
from ..specs.model import FILE_KINDS
from . import geopackage
from .style_colours import with_style_colours
from .targets import Source

# A stored geometry is a header, an envelope of the kind that the header names, and then WKB.
HEADER_BYTES = 8
ENVELOPE_BYTES = (0, 32, 48, 48, 64)
RUN_RECORD = ("format", "version", "tool", "options", "warnings")  # the rest of `run` is summary
FIELD_TYPES = {"BOOL": bool, "INT": np.int64, "REAL": float, "DOUB": float, "FLOA": float}
GEOMETRY_TYPES = {name.upper(): name for name in ("Point", "MultiPoint", "Polygon", "MultiPolygon")}
# An input is recorded by its file's name, perhaps with a sheet or a count of tiles after it.
AFTER_NAME = re.compile(r" \(| and |$")


class _GeometryColumn(NamedTuple):
    name: str
    geometry_type: str
    crs: str  # a code, or WKT


def read_stored(path: Path, geodesy: Geodesy) -> Outcome:
    """Return the layers, the summary, the settings and the warnings of a result."""
    if not path.is_file():
        raise InputError(f"{path} does not exist: check the path.")
    if geopackage.result_format(path) is None:
        raise InputError(
            f"{path.name} is not a result of Gossip Territories: give the GeoPackage that a tool"
            " wrote. Score regions makes one from any regions."
        )
    geopackage.require_known_format(path)
    try:
        with closing(geopackage.connect(path)) as database:
            names = dict.fromkeys([*geopackage.result_layers(path), "run"])
            layers = {name: _read_layer(database, name, geodesy) for name in names}
        run = {key: python_values(values)[0] for key, values in layers["run"].columns.items()}
        tool = run["tool"]
        settings = json.loads(run["options"])
        warnings = run["warnings"] or ""
    except (sqlite3.Error, shapely.errors.GEOSException, KeyError, ValueError) as error:
        raise InputError(f"{path.name} cannot be read ({error}): run the tool again.") from error
    if "regions" in layers:
        layers["regions"] = with_style_colours(layers["regions"], path)
    summary = {key: value for key, value in run.items() if key not in RUN_RECORD}
    return Outcome(
        layers,
        summary,
        geodesy=geodesy,
        tool=tool,
        settings=settings,
        warnings=warnings.splitlines(),
    )


def list_stored_sources(outcome: Outcome, *, with_geopackages: bool = False) -> list[Source]:
    """Return the files that a stored result was made from, which it knows by name alone.

    The user's own layers in a GeoPackage are never replaced, so those files are left out unless
    asked for. An export asks, since an input may also be an earlier result.
    """
    names = []
    for option in TOOLS[outcome.tool].options:
        recorded = outcome.settings.get(option.name)
        if option.kind in FILE_KINDS and recorded:
            for text in recorded if isinstance(recorded, list) else [recorded]:
                names += _list_possible_names(str(text))
    paths = [Path(name) for name in names if with_geopackages or not name.lower().endswith(".gpkg")]
    return [Source(path, in_any_folder=True) for path in paths]


def _list_possible_names(recorded: str) -> list[str]:
    """Return each beginning that could be a file's name, which may itself hold a bracket."""
    beginnings = (recorded[: end.start()] for end in AFTER_NAME.finditer(recorded))
    return [beginning for beginning in beginnings if Path(beginning).suffix]


def _read_layer(database: sqlite3.Connection, name: str, geodesy: Geodesy) -> Layer:
    fields = database.execute("SELECT name, type, pk FROM pragma_table_info(?)", [name]).fetchall()
    query = 'SELECT * FROM "%w" ORDER BY _rowid_'
    rows = geopackage.execute_on_table(database, query, name).fetchall()
    geometry_column = _find_geometry_column(database, name)
    layer = Layer(name)
    for index, (field, declared_type, is_key) in enumerate(fields):
        values = [row[index] for row in rows]
        if geometry_column and field == geometry_column.name:
            wkb = [blob and _strip_header(blob) for blob in values]
            layer.geometries = shapely.from_wkb(np.array(wkb, object))
            layer.geometry_type = GEOMETRY_TYPES.get(geometry_column.geometry_type.upper())
            layer.crs = geodesy.crs(geometry_column.crs)
        elif not is_key:
            layer.columns[field] = _convert_column(values, declared_type.upper())
    return layer


def _find_geometry_column(database: sqlite3.Connection, table: str) -> _GeometryColumn | None:
    query = (
        "SELECT column_name, geometry_type_name, organization, organization_coordsys_id, definition"
        " FROM gpkg_geometry_columns JOIN gpkg_spatial_ref_sys USING (srs_id) WHERE table_name = ?"
    )
    row = database.execute(query, [table]).fetchone()
    if row is None:
        return None
    name, geometry_type, authority, code, wkt = row
    return _GeometryColumn(name, geometry_type, crs=f"EPSG:{code}" if authority == "EPSG" else wkt)


def _strip_header(blob: bytes) -> bytes:
    """Return the WKB of a GeoPackage geometry."""
    flags = blob[3]
    envelope_kind = (flags >> 1) & 0b111
    return blob[HEADER_BYTES + ENVELOPE_BYTES[envelope_kind] :]


def _convert_column(values: list[Any], declared: str) -> Array:
    if declared.startswith("DATE"):
        times = [(value or "NaT").rstrip("Z")[:23] for value in values]
        return np.array(times, "datetime64[D]" if declared == "DATE" else "datetime64[ms]")
    kind = next((kind for word, kind in FIELD_TYPES.items() if word in declared), object)
    if kind in (object, float) or None not in values:
        return np.array(values, kind)
    is_null = [value is None for value in values]
    return np.ma.array([value or 0 for value in values], kind, mask=is_null)
