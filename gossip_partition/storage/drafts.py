"""Where a file is drafted, and whether the system can hold all the names that writing it takes."""

from __future__ import annotations

import errno
import os
import shutil
from contextlib import ExitStack
from pathlib import Path

from ..errors import InputError

SIDE_FILE_ROOM = len("-journal")  # the most that SQLite or GDAL adds to a name; ".aux.xml" too
LONGEST_DATABASE_PATH = 512  # bytes: SQLite opens no file whose journal has a longer path
# Windows reports a path that is too long as missing, and a name that is too long as invalid.
BAD_NAME_ERRORS = (errno.ENAMETOOLONG, errno.ENOENT, errno.EINVAL)


def draft_of(path: Path, cleanup: ExitStack) -> Path:
    """Return where to draft `path`: in a new hidden folder beside it, which `cleanup` removes.

    On Windows, `tempfile` would try a forbidden folder for ever, and would leave the finished file
    readable by its author alone.
    """
    folder = path.resolve().parent / f".gossip-{os.urandom(4).hex()}.tmp"
    folder.mkdir()
    cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
    return folder / f"draft{path.suffix.lower()}"


def try_names(path: Path) -> None:
    """Refuse a path unless it, its draft and their side files can be made in its folder.

    The limits depend on the disk and on Windows' settings, so names of those lengths are tried.
    """
    try:
        with ExitStack() as cleanup:
            for file in (path.resolve(), draft_of(path, cleanup)):
                _try_side_file(file)
    except OSError as error:
        if error.errno not in BAD_NAME_ERRORS:
            raise
        raise InputError(
            f"{path} cannot be written, as its name or path is too long for this system, or has a"
            " character that it forbids: give a shorter, plainer name, or a folder less deep."
        ) from error


def _try_side_file(path: Path) -> None:
    """Make and remove a hidden file whose name is as long as that of any side file of `path`."""
    prefix = f".{os.urandom(SIDE_FILE_ROOM).hex()}"[:SIDE_FILE_ROOM]
    trial = path.with_name(prefix + path.name)
    if path.suffix.lower() == ".gpkg" and len(os.fsencode(trial)) > LONGEST_DATABASE_PATH:
        raise OSError(errno.ENAMETOOLONG, "The path is too long for SQLite")
    trial.touch(exist_ok=False)
    trial.unlink()
