"""Read a result back from its GeoPackage, through SQLite, so that both ends read it alike."""

from __future__ import annotations

import json
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError
from ..model.data import Geodesy, Layer, Outcome, python_values
from . import geopackage

ENVELOPE_BYTES = (0, 32, 48, 48, 64)  # before a geometry's WKB, by the kind that its header names
KINDS = {"BOOL": bool, "INT": np.int64, "REAL": float, "DOUB": float, "FLOA": float}
TYPES = {name.upper(): name for name in ("Point", "MultiPoint", "Polygon", "MultiPolygon")}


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
            layers = {name: _layer(database, name, geodesy) for name in names}
        run = {key: python_values(values)[0] for key, values in layers["run"].columns.items()}
        tool, settings, warnings = run["tool"], json.loads(run["options"]), run["warnings"] or ""
    except (sqlite3.Error, shapely.errors.GEOSException, KeyError, ValueError) as error:
        raise InputError(f"{path.name} cannot be read ({error}): run the tool again.") from error
    record = "format", "version", "tool", "options", "warnings"
    summary = {key: value for key, value in run.items() if key not in record}
    return Outcome(
        layers,
        summary,
        geodesy=geodesy,
        tool=tool,
        settings=settings,
        warnings=warnings.splitlines(),
    )


def _layer(database: sqlite3.Connection, name: str, geodesy: Geodesy) -> Layer:
    fields = database.execute("SELECT name, type, pk FROM pragma_table_info(?)", [name]).fetchall()
    rows = geopackage.on_table(database, 'SELECT * FROM "%w" ORDER BY _rowid_', name).fetchall()
    query = (
        "SELECT column_name, geometry_type_name, organization, organization_coordsys_id, definition"
        " FROM gpkg_geometry_columns JOIN gpkg_spatial_ref_sys USING (srs_id) WHERE table_name = ?"
    )
    shapes, layer = database.execute(query, [name]).fetchone(), Layer(name)
    for index, (field, declared, is_key) in enumerate(fields):
        values = [row[index] for row in rows]
        if shapes and field == shapes[0]:
            wkb = [blob and blob[8 + ENVELOPE_BYTES[blob[3] >> 1 & 7] :] for blob in values]
            layer.geometries = shapely.from_wkb(np.array(wkb, object))
            layer.geometry_type = TYPES.get(shapes[1].upper())
            layer.crs = geodesy.crs(f"EPSG:{shapes[3]}" if shapes[2] == "EPSG" else shapes[4])
        elif not is_key:
            layer.columns[field] = _column(values, declared.upper())
    return layer


def _column(values: list[Any], declared: str) -> Array:
    if declared.startswith("DATE"):
        days = [(value or "NaT").rstrip("Z")[:23] for value in values]
        return np.array(days, "datetime64[D]" if declared == "DATE" else "datetime64[ms]")
    kind = next((kind for word, kind in KINDS.items() if word in declared), object)
    if kind in (object, float) or None not in values:
        return np.array(values, kind)
    return np.ma.array([value or 0 for value in values], kind, mask=[v is None for v in values])
