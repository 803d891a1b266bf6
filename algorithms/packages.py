"""Sinks that go into a GeoPackage: each replaces its own table, and leaves the others be."""

from __future__ import annotations

import sqlite3
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from ..gossip_partition.data import Outcome
from ..gossip_partition.errors import InputError
from ..gossip_partition.feedback import Feedback
from ..gossip_partition.output import LayerWriter, Source, Targets, geopackage
from ..gossip_partition.output.fields import storable
from ..gossip_partition.output.targets import check_layers, writing
from ..gossip_partition.results.styles import style
from .destinations import Destination

PAGES_PER_STEP = 4096
BUSY = (5, 6)  # SQLite's codes for a lock held by another connection


def check(path: Path, sinks: Sequence[Destination], sources: Sequence[Source]) -> None:
    """Raise `InputError` unless these sinks can go into the GeoPackage at `path`."""
    names = [sink.layer_name.lower() for sink in sinks]
    if len(set(names)) < len(names):
        raise InputError(f"Two outputs name one layer of {path}: give each a name of its own.")
    # A table that the user has named is meant to be replaced; another of theirs is not.
    check_layers([sink.key for sink in sinks if sink.table is None], Targets(path), [])
    for source in sources:
        same = path.exists() and source.path.exists() and path.samefile(source.path)
        if same and (source.layer is None or source.layer.lower() in names):
            what = f"The layer {source.layer!r}" if source.layer else "A layer"
            raise InputError(
                f"{what} of {path} is an input of this run: write to another layer or file."
            )


def add(outcome: Outcome, sinks: Sequence[Destination], draft: Path, write: LayerWriter) -> None:
    """Write the sinks' layers, styled, into a draft that may not exist yet."""
    for sink in sinks:
        name = sink.layer_name
        if draft.exists():
            old = [table for table in geopackage.all_tables(draft) if table.lower() == name.lower()]
            with closing(geopackage.connect(draft)) as database, database:
                for table in old:
                    geopackage.drop_layer(database, table)
        layer, options = storable(replace(outcome.layers[sink.key], name=name))
        write(layer, draft, options)
        with closing(geopackage.connect(draft)) as database:
            database.execute("PRAGMA journal_mode = DELETE")  # leaves everything in the one file
            with database:
                if sink.table is None:
                    geopackage.mark_layer(database, name)
                if qml := style(outcome, sink.key):
                    geopackage.add_style(database, name, qml)


class Update:
    """A GeoPackage that exists: copied to a draft, changed there, and copied back on `commit`."""

    def __init__(self, path: Path, draft: Path, cleanup: ExitStack) -> None:
        self._path, self._draft = path, draft
        self._database = cleanup.enter_context(closing(geopackage.connect(path)))

    def prepare(
        self, outcome: Outcome, sinks: Sequence[Destination], write: LayerWriter, feedback: Feedback
    ) -> None:
        """Make the draft, then lock the file, so that no other program can make `commit` fail."""
        with writing(self._path):
            version = self._data_version()
            with closing(geopackage.connect(self._draft)) as copy:
                _copy(self._database, copy, feedback)
            kept = _tables(self._draft)
            add(outcome, sinks, self._draft, write)
            # A writer that fails to open the draft may start a new file in its place.
            if not kept <= _tables(self._draft):
                raise OSError("its other layers could not be kept")
            self._database.execute("BEGIN EXCLUSIVE")
            if self._data_version() != version:
                raise InputError(f"{self._path} was changed by another program: run again.")

    def commit(self) -> None:
        """Replace the file's content in one transaction, which is safe while QGIS has it open."""
        with writing(self._path), closing(geopackage.connect(self._draft)) as copy:
            self._database.rollback()
            _copy(copy, self._database, Feedback())

    def _data_version(self) -> int:
        return self._database.execute("PRAGMA data_version").fetchall()[0][0]


def _tables(path: Path) -> set[str]:
    names = geopackage.all_tables(path)
    return {name.lower() for name in names if not name.startswith("rtree_")}


def _copy(source: sqlite3.Connection, target: sqlite3.Connection, feedback: Feedback) -> None:
    def step(status: int, *_: int) -> None:
        if status in BUSY:
            raise sqlite3.OperationalError("database is locked")
        feedback.check()

    source.backup(target, pages=PAGES_PER_STEP, progress=step)
