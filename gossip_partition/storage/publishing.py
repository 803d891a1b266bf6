"""Write an outcome's files: all of them, or none.

Each file is first written in a hidden folder beside its target. Only then are they put in place:
by renaming, or for a GeoPackage that exists, in one SQLite transaction, which is safe while QGIS
has the file open. Signals wait meanwhile.
"""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from ..feedback import Feedback
from ..interrupts import STOP_SIGNALS, hold_signals
from . import edits, geopackage
from .drafts import draft_of
from .fields import storable
from .targets import Source, Table, Targets, check_layers, list_sidecars, writing
from .update import GeoPackageUpdate

if TYPE_CHECKING:
    from ..model.data import Grid, Layer, Outcome

# Adds a layer, under its name, to the GeoPackage at a path, which it creates as version 1.2 if it
# is missing. The dict holds GDAL's layer creation options. It closes the file before it returns,
# and raises OSError if anything is not written.
LayerWriter = Callable[["Layer", Path, dict[str, str]], object]
# Writes a GeoTIFF, or raises OSError.
GridWriter = Callable[["Grid", Path], object]

TOO_LATE = "It was too late to cancel: every output was written."


def publish(
    outcome: Outcome,
    targets: Targets,
    sources: Sequence[Source],
    write_layer: LayerWriter,
    write_grid: GridWriter,
    feedback: Feedback,
    held_signals: Sequence[int] = STOP_SIGNALS,
) -> None:
    """Write every target. On `InputError` or `Cancelled`, every file is as it was.

    So it is on `KeyboardInterrupt`, unless its message says that everything was written.
    """
    check_layers(outcome.layers, targets, sources)
    is_written = False
    try:
        with ExitStack() as signals, ExitStack() as cleanup:  # signals wait for the cleanup too
            drafts = _draft_plain_files(outcome, targets, write_grid, cleanup, feedback)
            updates = _draft_geopackages(outcome, targets, write_layer, drafts, cleanup, feedback)
            for update in updates:
                with writing(update.path):
                    update.lock()
            signals.enter_context(hold_signals(held_signals))
            _commit_all(drafts, updates, feedback)
            is_written = bool(drafts or updates)
            for update in updates:
                update.report_losses()
    except KeyboardInterrupt:
        if is_written:
            raise KeyboardInterrupt(TOO_LATE) from None
        raise
    if is_written and feedback.is_cancelled():
        feedback.warn(TOO_LATE)


def _draft_plain_files(
    outcome: Outcome,
    targets: Targets,
    write_grid: GridWriter,
    cleanup: ExitStack,
    feedback: Feedback,
) -> dict[Path, Path]:
    """Write each file that is no GeoPackage, and return its draft by its target."""
    drafts = {}
    for path, write in _plain_file_writers(outcome, targets, write_grid).items():
        feedback.check()
        with writing(path):
            drafts[path] = draft_of(path, cleanup)
            write(drafts[path])
    return drafts


def _draft_geopackages(
    outcome: Outcome,
    targets: Targets,
    write_layer: LayerWriter,
    drafts: dict[Path, Path],
    cleanup: ExitStack,
    feedback: Feedback,
) -> list[GeoPackageUpdate]:
    """Add each new GeoPackage to `drafts`, and return an update for each that exists."""
    updates = []
    for path, tables in _tables_by_geopackage(outcome, targets).items():
        with writing(path):
            draft = draft_of(path, cleanup)
            if geopackage.is_database(path):
                update = GeoPackageUpdate(path, draft, cleanup, feedback)
                if path == targets.geopackage:
                    conflicts = geopackage.find_conflicts(draft, outcome.layers)
                    update.drop(conflicts.earlier_results)
                update.drop(_find_namesakes(draft, tables))
                updates.append(update)
            else:
                drafts[path] = draft
            _add_layers(outcome, tables, draft, write_layer, feedback)
    return updates


def _commit_all(
    drafts: dict[Path, Path], updates: list[GeoPackageUpdate], feedback: Feedback
) -> None:
    """Put each draft in its target's place and commit each update. A failure undoes the drafts."""
    feedback.check()
    with ExitStack() as undo:
        for path, draft in drafts.items():
            with writing(path):
                _put_in_place(draft, path.resolve(), undo)
        for update in updates:  # last, as they alone cannot be undone
            with writing(update.path):
                update.commit(feedback)
            feedback = Feedback()  # it is now too late to cancel
        undo.pop_all()


def _find_namesakes(draft: Path, tables: list[Table]) -> list[str]:
    """Return the tables in a GeoPackage that have the name of one of `tables`, in any case."""
    names = {table.name.lower() for table in tables}
    return [name for name in geopackage.all_tables(draft) if name.lower() in names]


def _plain_file_writers(
    outcome: Outcome, targets: Targets, write_grid: GridWriter
) -> dict[Path, Callable[[Path], object]]:
    """Return what writes each file that is no GeoPackage, by its target."""
    from .csvtable import write_csv

    files: dict[Path, Callable[[Path], object]] = {}
    for name, path in targets.tables.items():
        files[path] = partial(write_csv, outcome.layers[name])
    for name, path in targets.grids.items():
        if name in outcome.grids:
            files[path] = partial(write_grid, outcome.grids[name])
    if targets.report is not None:
        files[targets.report] = partial(_write_report, outcome)
    return files | {path: partial(write, outcome) for path, write in targets.others.items()}


def _write_report(outcome: Outcome, path: Path) -> None:
    from ..report.page import report

    path.write_text(report(outcome), encoding="utf-8", errors="replace")


def _tables_by_geopackage(outcome: Outcome, targets: Targets) -> dict[Path, list[Table]]:
    """Return the tables to write in each GeoPackage."""
    files = {}
    if targets.geopackage:
        files[targets.geopackage] = [Table(key) for key in outcome.layers]
    for path, tables in targets.packages.items():
        for table in tables:
            if table.key not in outcome.layers:
                continue
            if path == targets.geopackage and table.name.lower() in outcome.layers:
                raise InputError(f"The result has its own layer {table.name!r}: give another name.")
            files.setdefault(path, []).append(table)
    return files


def _add_layers(
    outcome: Outcome, tables: list[Table], draft: Path, write: LayerWriter, feedback: Feedback
) -> None:
    """Write these layers into a draft GeoPackage, each with its mark, digest and style."""
    from ..report.styles import style

    for index, table in enumerate(tables):
        feedback.progress(index / len(tables))
        stored, options = storable(replace(outcome.layers[table.key], name=table.name))
        write(stored, draft, options)
    with closing(geopackage.connect(draft)) as database:
        database.execute("PRAGMA journal_mode = DELETE")  # leaves everything in the one file
        with database:
            for table in tables:
                feedback.check()
                if table.named is None:
                    geopackage.mark_layer(database, table.name)
                edits.record_digest(database, table.name)
                if qml := style(outcome, table.key):
                    geopackage.add_style(database, table.name, qml)


def _put_in_place(draft: Path, path: Path, undo: ExitStack) -> None:
    """Move a draft onto its target, and add to `undo` what brings the earlier files back."""
    with draft.open("r+b") as file:
        os.fsync(file.fileno())
    previous = draft.with_name("previous")
    if path.exists():
        shutil.copy2(path, previous)
        shutil.copymode(path, draft)
    for index, sidecar in enumerate(list_sidecars(path)):
        aside = draft.with_name(f"previous-{index}")
        if sidecar.is_file():
            os.replace(sidecar, aside)
            undo.callback(os.replace, aside, sidecar)
    os.replace(draft, path)
    if previous.exists():
        undo.callback(os.replace, previous, path)
    else:
        undo.callback(path.unlink)
