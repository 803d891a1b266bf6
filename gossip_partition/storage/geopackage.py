"""What a GeoPackage records about its layers and styles, through SQLite.

A result's layer is marked by its description in `gpkg_contents`. The mark includes the layer's
name, so a layer that the user has renamed or copied is the user's.
"""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Collection
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from ..version import FORMAT

MARK = "Gossip Territories result: "
STYLE_NAME = "Gossip Territories"
LOCK_WAIT_S = 2.0  # for another program's lock: longer fails less often, and hangs for longer

# The tables in which the standard, GDAL and QGIS keep rows about a layer, referrers first.
_FORGET_LAYER = {
    "gpkg_metadata": "DELETE FROM gpkg_metadata WHERE id IN"
    " (SELECT md_file_id FROM gpkg_metadata_reference WHERE table_name = :name) AND id NOT IN"
    " (SELECT md_file_id FROM gpkg_metadata_reference WHERE table_name IS NOT :name)",
    "gpkg_metadata_reference": "DELETE FROM gpkg_metadata_reference WHERE table_name = :name",
    "gpkg_data_columns": "DELETE FROM gpkg_data_columns WHERE table_name = :name",
    "gpkg_extensions": "DELETE FROM gpkg_extensions WHERE table_name = :name",
    "gpkg_ogr_contents": "DELETE FROM gpkg_ogr_contents WHERE table_name = :name",
    "gpkg_geometry_columns": "DELETE FROM gpkg_geometry_columns WHERE table_name = :name",
    "gpkg_contents": "DELETE FROM gpkg_contents WHERE table_name = :name",
    "layer_styles": "DELETE FROM layer_styles WHERE f_table_name = :name AND styleName = :style",
}

# The table in which QGIS looks for a layer's default style.
_STYLE_TABLE = """
CREATE TABLE IF NOT EXISTS layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256),
    f_table_schema TEXT(256), f_table_name TEXT(256), f_geometry_column TEXT(256),
    styleName TEXT(30), styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT,
    owner TEXT(30), ui TEXT(30),
    update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))
)"""


def is_database(path: Path) -> bool:
    """Tell whether `path` is an SQLite file."""
    if not path.is_file():
        return False
    # Asked of SQLite, because opening and closing the file in any other way would release the
    # locks that this process, which may be QGIS, holds on it.
    try:
        with closing(connect(path, wait_s=0)) as database:
            return database.execute("PRAGMA page_count").fetchone()[0] > 0
    except sqlite3.DatabaseError as error:
        return "not a database" not in str(error)


def connect(path: Path, wait_s: float | None = None) -> sqlite3.Connection:
    return sqlite3.connect(path, timeout=LOCK_WAIT_S if wait_s is None else wait_s)


def result_layers(path: Path) -> list[str]:
    """Return the layers that a tool wrote to `path`, which may be any file."""
    query = "SELECT table_name FROM gpkg_contents WHERE description = ? || table_name"
    return _query_column(path, query, MARK)


def raster_tables(path: Path) -> list[str]:
    """Return the rasters in a GeoPackage."""
    query = "SELECT table_name FROM gpkg_contents WHERE data_type IN (?, ?)"
    return _query_column(path, query, "tiles", "2d-gridded-coverage")


def feature_tables(path: Path) -> list[str]:
    """Return the layers with geometry in a GeoPackage."""
    return _query_column(
        path, "SELECT table_name FROM gpkg_contents WHERE data_type = ?", "features"
    )


def listed_tables(path: Path) -> list[str]:
    """Return the layers, tables and rasters that a GeoPackage lists as its contents."""
    return _query_column(path, "SELECT table_name FROM gpkg_contents")


def all_tables(path: Path) -> set[str]:
    """Return every table and view of a database."""
    with closing(connect(path)) as database:
        return set(list_tables(database))


def result_format(path: Path) -> int | None:
    """Return the format of the result in `path`, or None if it holds none."""
    query = "SELECT CAST(format AS INTEGER) FROM run WHERE version NOT NULL AND tool NOT NULL"
    return max(map(int, filter(None, _query_column(path, query))), default=None)


def result_settings(path: Path) -> dict[str, Any]:
    """Return the options of the run whose result is in `path`; none if they cannot be read."""
    try:
        return dict(json.loads(_query_column(path, "SELECT options FROM run")[0]))
    except (IndexError, TypeError, ValueError):
        return {}


def read_style(path: Path, name: str) -> str:
    """Return the QML that was stored with a result's layer; "" if there is none."""
    query = "SELECT styleQML FROM layer_styles WHERE f_table_name = ? AND styleName = ?"
    return next(filter(None, _query_column(path, query, name, STYLE_NAME)), "")


def require_known_format(path: Path) -> None:
    """Raise `InputError` if `path` is a result in a format later than this release knows."""
    stored_format = result_format(path)
    if stored_format is not None and stored_format > FORMAT:
        raise InputError(
            f"{path.name} is a result of format {stored_format}, and this release reads formats"
            f" up to {FORMAT}: update Gossip Territories."
        )


def _query_column(path: Path, query: str, *parameters: object) -> list[str]:
    """Return a query's one column; [] if the file is at fault, which its reader will report."""
    if path.suffix.lower() != ".gpkg" or not path.is_file():
        return []
    try:
        with closing(connect(path)) as database:
            return [name for (name,) in database.execute(query, parameters)]
    except sqlite3.Error:
        return []


class Conflicts(NamedTuple):
    """The tables of a GeoPackage that a new result would replace."""

    earlier_results: list[str]
    users_tables: list[str]  # that have the name of one of the result's layers


def find_conflicts(path: Path, layers: Collection[str]) -> Conflicts:
    """Return what stands in the way of a result with these `layers`."""
    with closing(connect(path)) as database:
        tables = list_tables(database)
        if "gpkg_contents" not in tables:
            raise InputError(f"{path} is a database but not a GeoPackage: write to another file.")
        database.execute("BEGIN IMMEDIATE")  # fails if another program is writing
        database.rollback()
        earlier = result_layers(path)
        taken = [name for name in tables if name.lower() in layers and name not in earlier]
        # The toolbox's own outputs, such as Regions, are a result's layers without the mark.
        earlier += [name for name in taken if _has_result_fields(database, name)]
        users_tables = [name for name in taken if name not in earlier]
        return Conflicts(earlier_results=earlier, users_tables=users_tables)


def _has_result_fields(database: sqlite3.Connection, table: str) -> bool:
    fields = {
        name for (name,) in database.execute("SELECT name FROM pragma_table_info(?)", [table])
    }
    return {"region_id", "demand"} <= fields and bool({"area_km2", "moved_m"} & fields)


def list_tables(database: sqlite3.Connection) -> list[str]:
    query = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')"
    return [name for (name,) in database.execute(query)]


def execute_on_table(database: sqlite3.Connection, statement: str, name: str) -> sqlite3.Cursor:
    """Run a statement about the table "%w". A name cannot be bound, so SQLite quotes it."""
    quoted = database.execute("SELECT printf(?, ?)", [statement, name]).fetchall()[0][0]
    return database.execute(quoted)


def drop_layer(database: sqlite3.Connection, name: str) -> None:
    """Remove a layer with its spatial index, its metadata and the style that came with it."""
    tables = list_tables(database)
    to_drop = [name]
    if "gpkg_geometry_columns" in tables:
        query = "SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ?"
        to_drop += [f"rtree_{name}_{column}" for (column,) in database.execute(query, [name])]
    for table in to_drop:
        execute_on_table(database, 'DROP TABLE IF EXISTS "%w"', table)
    for table, forget in _FORGET_LAYER.items():
        if table in tables:
            database.execute(forget, {"name": name, "style": STYLE_NAME})


def mark_layer(database: sqlite3.Connection, name: str) -> None:
    """Record that a tool wrote this layer."""
    query = "UPDATE gpkg_contents SET description = ? || table_name WHERE table_name = ?"
    if database.execute(query, [MARK, name]).rowcount != 1:
        raise OSError(f"the layer {name} was not stored")


def add_style(database: sqlite3.Connection, name: str, qml: str) -> None:
    """Store a layer's style. It is the default unless the user has saved a default of their own."""
    database.execute(_STYLE_TABLE)
    database.execute(
        "INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier, srs_id)"
        " VALUES ('layer_styles', 'attributes', 'layer_styles', 0)"
    )
    database.execute(
        "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name,"
        " f_geometry_column, styleName, styleQML, styleSLD, useAsDefault, description, owner)"
        " SELECT '', '', table_name, column_name, :style, :qml, '', NOT EXISTS"
        " (SELECT 1 FROM layer_styles WHERE f_table_name = :name AND useAsDefault), :style, ''"
        " FROM gpkg_geometry_columns WHERE table_name = :name",
        {"name": name, "style": STYLE_NAME, "qml": qml},
    )
