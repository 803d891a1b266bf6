"""Change a GeoPackage that exists: copy it to a draft, change that, and copy it back.

The copy back is one SQLite transaction, which is safe while QGIS has the file open.
"""

from __future__ import annotations

import sqlite3
import time
from collections.abc import Iterable
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from ..errors import InputError
from ..feedback import Feedback
from . import edits, geopackage

PAGES_PER_STEP = 4096  # copied between two checks for cancelling
BUSY = (5, 6)  # SQLite's codes for a lock held by another connection


class GeoPackageUpdate:
    """Make it, `drop` and add layers in `draft`, `lock`, and then `commit`."""

    def __init__(self, path: Path, draft: Path, cleanup: ExitStack, feedback: Feedback) -> None:
        self.path = path
        self.draft = draft
        self._feedback = feedback
        self._database = cleanup.enter_context(closing(geopackage.connect(path, wait_s=0.2)))
        self._version = self._read_data_version()
        with closing(geopackage.connect(draft)) as copy:
            _copy_database(self._database, copy, feedback)
            copy.execute("PRAGMA journal_mode = DELETE")
        self._tables_to_keep = self._list_draft_tables()
        self._dropped: dict[str, bool] = {}  # whether each layer had been edited

    def drop(self, layers: Iterable[str]) -> None:
        """Remove layers from the draft, noting which of them the user had edited."""
        with closing(geopackage.connect(self.draft)) as copy, copy:
            # By default, text that is not valid UTF-8 would raise an error.
            copy.text_factory = partial(str, encoding="utf-8", errors="replace")
            names = list(layers)
            self._dropped |= {name: edits.is_edited(copy, name) for name in names}
            for name in names:
                geopackage.drop_layer(copy, name)
        self._tables_to_keep = self._list_draft_tables()

    def lock(self) -> None:
        """Check the draft and hold the file, so that no other program can make `commit` fail."""
        # A writer that fails to open the draft may start a new file in its place.
        if not self._tables_to_keep <= self._list_draft_tables():
            raise OSError("its other layers could not be kept")
        deadline = time.monotonic() + geopackage.LOCK_WAIT_S
        while not self._database.in_transaction:
            self._feedback.check()
            try:
                self._database.execute("BEGIN EXCLUSIVE")
            except sqlite3.OperationalError as error:
                if "locked" not in str(error) or time.monotonic() > deadline:
                    raise
        if self._read_data_version() != self._version:
            raise InputError(
                f"{self.path} was changed by another program while the result was being written:"
                " run again."
            )

    def commit(self, feedback: Feedback) -> None:
        """Replace the file's content; if `feedback` cancels meanwhile, it stays as it was."""
        self._database.rollback()
        with closing(geopackage.connect(self.draft)) as copy:
            _copy_database(copy, self._database, feedback)

    def report_losses(self) -> None:
        """Log the layers that `commit` has removed, with a warning if edits went with them."""
        if self._dropped:
            self._feedback.info(f"Wrote over {', '.join(self._dropped)} in {self.path}.")
        edited = [repr(name) for name, is_edited in self._dropped.items() if is_edited]
        if edited:
            self._feedback.warn(
                f"The earlier result in {self.path} was replaced, and your edits to"
                f" {', '.join(edited)} went with it. To keep an edited layer, rename it before a"
                " run, or write to another file."
            )

    def _list_draft_tables(self) -> set[str]:
        names = geopackage.all_tables(self.draft)
        return {name.lower() for name in names if not name.startswith("rtree_")}

    def _read_data_version(self) -> int:
        return self._database.execute("PRAGMA data_version").fetchall()[0][0]


def _copy_database(
    source: sqlite3.Connection, target: sqlite3.Connection, feedback: Feedback
) -> None:
    deadline = time.monotonic() + geopackage.LOCK_WAIT_S

    def check_progress(status: int, remaining: int, _: int) -> None:
        if status in BUSY and time.monotonic() > deadline:
            raise sqlite3.OperationalError("database is locked")
        if status in BUSY or remaining:  # once nothing remains, the copy is committed
            feedback.check()

    source.backup(target, pages=PAGES_PER_STEP, progress=check_progress, sleep=0.05)
