"""Sinks that go into a GeoPackage: each replaces its own table, and leaves the others be."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from ..gossip_partition.errors import InputError
from ..gossip_partition.model.data import Outcome
from ..gossip_partition.report.styles import style
from ..gossip_partition.storage import LayerWriter, Source, Targets, geopackage
from ..gossip_partition.storage.fields import storable
from ..gossip_partition.storage.targets import check_layers
from .destinations import Destination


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
