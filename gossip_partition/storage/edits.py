"""Tell whether a result's layer in a GeoPackage has been edited since it was written.

A digest of each layer's fields and rows is kept in the standard's metadata tables, which readers
of a result need not know of.
"""

from __future__ import annotations

import hashlib
import sqlite3

from .geopackage import MARK, execute_on_table, list_tables

DIGEST = "urn:gossip-territories:sha256"

_METADATA_TABLES = {
    "gpkg_metadata": """CREATE TABLE gpkg_metadata (
        id INTEGER CONSTRAINT m_pk PRIMARY KEY ASC NOT NULL,
        md_scope TEXT NOT NULL DEFAULT 'dataset', md_standard_uri TEXT NOT NULL,
        mime_type TEXT NOT NULL DEFAULT 'text/xml', metadata TEXT NOT NULL DEFAULT '')""",
    "gpkg_metadata_reference": """CREATE TABLE gpkg_metadata_reference (
        reference_scope TEXT NOT NULL, table_name TEXT, column_name TEXT, row_id_value INTEGER,
        timestamp DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
        md_file_id INTEGER NOT NULL, md_parent_id INTEGER,
        CONSTRAINT crmr_mfi_fk FOREIGN KEY (md_file_id) REFERENCES gpkg_metadata(id),
        CONSTRAINT crmr_mpi_fk FOREIGN KEY (md_parent_id) REFERENCES gpkg_metadata(id))""",
}
_EXTENSIONS = """CREATE TABLE IF NOT EXISTS gpkg_extensions (
    table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL, definition TEXT NOT NULL,
    scope TEXT NOT NULL, CONSTRAINT ge_tce UNIQUE (table_name, column_name, extension_name))"""


def record_digest(database: sqlite3.Connection, name: str) -> None:
    """Record what a layer holds now."""
    for table in sorted(_METADATA_TABLES.keys() - list_tables(database)):
        database.execute(_METADATA_TABLES[table])
        database.execute(_EXTENSIONS)
        database.execute(
            "INSERT INTO gpkg_extensions VALUES (?, NULL, 'gpkg_metadata',"
            " 'http://www.geopackage.org/spec120/#extension_metadata', 'read-write')",
            [table],
        )
    added = database.execute(
        "INSERT INTO gpkg_metadata (md_standard_uri, mime_type, metadata)"
        " VALUES (?, 'text/plain', ?)",
        [DIGEST, _compute_digest(database, name)],
    )
    database.execute(
        "INSERT INTO gpkg_metadata_reference (reference_scope, table_name, md_file_id)"
        " VALUES ('table', ?, ?)",
        [name, added.lastrowid],
    )


def is_edited(database: sqlite3.Connection, name: str) -> bool:
    """Tell whether a layer differs from its digest.

    Without one, a result's layer counts as edited if it was changed after `run`, which is written
    last. GDAL and QGIS note the time of most edits.
    """
    if _METADATA_TABLES.keys() <= set(list_tables(database)):
        recorded = database.execute(
            "SELECT metadata FROM gpkg_metadata JOIN gpkg_metadata_reference ON id = md_file_id"
            " WHERE md_standard_uri = ? AND table_name = ?",
            [DIGEST, name],
        ).fetchall()
        if recorded:
            return (_compute_digest(database, name),) not in recorded
    changed_after_run = database.execute(
        "SELECT 1 FROM gpkg_contents WHERE table_name = :name AND description = :mark || :name"
        " AND last_change > (SELECT last_change FROM gpkg_contents WHERE table_name = 'run')",
        {"name": name, "mark": MARK},
    )
    return bool(changed_after_run.fetchall())


def _compute_digest(database: sqlite3.Connection, name: str) -> str:
    rows = execute_on_table(database, 'SELECT * FROM "%w" ORDER BY _rowid_', name)
    digest = hashlib.sha256(ascii([column[0] for column in rows.description]).encode())
    for row in rows:
        # A blob's length stands in its place, and its bytes follow the row.
        without_blobs = [[len(value)] if isinstance(value, bytes) else value for value in row]
        digest.update(ascii(without_blobs).encode())
        digest.update(b"".join(value for value in row if isinstance(value, bytes)))
    return digest.hexdigest()
