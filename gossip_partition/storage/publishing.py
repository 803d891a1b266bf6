"""Write an outcome's files: all of them, or none.

Each file is first written in a hidden folder beside its target. Only then are they put in place:
by renaming, or for a GeoPackage that exists, in one SQLite transaction, which is safe while QGIS
has the file open.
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

from ..feedback import Feedback
from . import geopackage
from .fields import storable
from .targets import Source, Targets, check_layers, draft_folder, writing
from .update import Update

if TYPE_CHECKING:
    from ..model.data import Grid, Layer, Outcome

# Adds a layer, under its name, to the GeoPackage at a path, which it creates as version 1.2 if it
# is missing. The dict holds GDAL's layer creation options. It closes the file before it returns,
# and raises OSError if anything is not written.
LayerWriter = Callable[["Layer", Path, dict[str, str]], object]
# Writes a GeoTIFF, or raises OSError.
GridWriter = Callable[["Grid", Path], object]

# Left by an earlier file of the same name, these would be taken to describe the new one.
SIDECARS = ("-wal", "-shm", "-journal", ".aux.xml", ".ovr")


def publish(
    outcome: Outcome,
    targets: Targets,
    sources: Sequence[Source],
    write_layer: LayerWriter,
    write_grid: GridWriter,
    feedback: Feedback,
) -> None:
    """Write every target. On `InputError` or `Cancelled`, every file is as it was."""
    check_layers(outcome.layers, targets, sources)
    with ExitStack() as cleanup:
        drafts: dict[Path, Path] = {}
        for path, write in _plain_files(outcome, targets, write_grid).items():
            feedback.check()
            with writing(path):
                drafts[path] = _draft(path, cleanup)
                write(drafts[path])

        update = None
        if targets.geopackage is not None:
            path = targets.geopackage
            with writing(path):
                draft = _draft(path, cleanup)
                if geopackage.is_database(path):
                    update = Update(path, draft, cleanup, feedback)
                    update.drop(geopackage.in_the_way(draft, outcome.layers)[0])
                else:
                    drafts[path] = draft
                _add_layers(outcome, draft, write_layer, feedback)
                if update is not None:
                    update.lock()

        feedback.check()
        with ExitStack() as undo:
            for path, draft in drafts.items():
                with writing(path):
                    _put_in_place(draft, path.resolve(), undo)
            if update is not None:  # last, as it alone cannot be undone
                with writing(update.path):
                    update.commit(feedback)
            undo.pop_all()


def _plain_files(
    outcome: Outcome, targets: Targets, write_grid: GridWriter
) -> dict[Path, Callable[[Path], object]]:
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


def _draft(path: Path, cleanup: ExitStack) -> Path:
    return draft_folder(path, cleanup) / f"draft{path.suffix.lower()}"


def _add_layers(outcome: Outcome, draft: Path, write: LayerWriter, feedback: Feedback) -> None:
    from ..report.styles import style

    for index, (name, layer) in enumerate(outcome.layers.items()):
        feedback.progress(index / len(outcome.layers))
        stored, options = storable(replace(layer, name=name))
        write(stored, draft, options)
    with closing(geopackage.connect(draft)) as database:
        database.execute("PRAGMA journal_mode = DELETE")  # leaves everything in the one file
        with database:
            for name in outcome.layers:
                feedback.check()
                geopackage.mark_layer(database, name)
                qml = style(outcome, name)
                if qml is not None:
                    geopackage.add_style(database, name, qml)


def _put_in_place(draft: Path, path: Path, undo: ExitStack) -> None:
    with draft.open("r+b") as file:
        os.fsync(file.fileno())
    previous = draft.with_name("previous")
    if path.exists():
        shutil.copy2(path, previous)
        shutil.copymode(path, draft)
    for ending in SIDECARS:
        sidecar, aside = Path(f"{path}{ending}"), Path(f"{previous}{ending}")
        if sidecar.is_file():
            os.replace(sidecar, aside)
            undo.callback(os.replace, aside, sidecar)
    os.replace(draft, path)
    undo.callback(partial(os.replace, previous, path) if previous.exists() else path.unlink)
