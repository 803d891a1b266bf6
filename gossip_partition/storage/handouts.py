"""Hand-outs: a result as a workbook, as KML or as a CSV file, by the file's ending."""

from __future__ import annotations

import os
import re
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from .targets import writing

if TYPE_CHECKING:
    from ..model.data import Outcome

ENDINGS = (".xlsx", ".kml", ".csv")
LONGEST_STEM = 100  # bytes of UTF-8, well within what any disk allows a name
WINDOWS_DEVICES = re.compile(r"CON|PRN|AUX|NUL|COM\d|LPT\d", re.IGNORECASE)  # no file's name
# How our own KML and CSV files begin.
OPENINGS = {
    ".kml": re.compile(
        r'<\?xml [^>]*>\s+<kml [^>]*><Document><name>[^<]*</name><Style id="region0">'
    ),
    ".csv": re.compile(r"region_id,(region(_\d+)?,|.*\barea_km2\b)|count,.*\bmean_m\b"),
}
OPENING_BYTES = 65_536
# All that our own workbooks hold. A spreadsheet that saves one adds other parts.
WORKBOOK_PART = re.compile(
    r".*\.rels|\[Content_Types]\.xml|xl/(workbook|styles|worksheets/.*)\.xml"
)


def handouts(
    paths: Iterable[Path], mapped: bool = True, further_endings: Iterable[str] = ()
) -> dict[Path, Callable[[Outcome, Path], None]]:
    """Return how to write each file, or refuse its ending. KML needs a result that is `mapped`.

    A refusal also offers the `further_endings`, which the caller writes by itself.
    """
    writers = dict(zip(ENDINGS, (_write_workbook, _write_kml, _write_csv), strict=True))
    if not mapped:
        del writers[".kml"]
    writer_of_path: dict[Path, Callable[[Outcome, Path], None]] = {}
    for path in paths:
        if path.suffix.lower() not in writers:
            endings = " or ".join([*writers, *further_endings])
            raise InputError(f"{path.name} cannot be exported: give a name that ends in {endings}.")
        writer_of_path[path] = writers[path.suffix.lower()]
    return writer_of_path


def file_stem(title: str) -> str:
    """Return a title as a name that any system allows a file."""
    stem = re.sub(r"[^\w ,()&+-]+", "_", title).strip()
    stem = stem.encode()[:LONGEST_STEM].decode(errors="ignore")
    return f"{stem}_" if WINDOWS_DEVICES.fullmatch(stem) else stem or "plan"


def refuse_users_files(paths: Iterable[Path], remedy: str) -> None:
    """Refuse to replace any file but an earlier hand-out. The `remedy` says how to insist."""
    for path in paths:
        with writing(path):
            if os.path.isfile(path) and path.stat().st_size and not _is_handout(path):
                raise InputError(
                    f"{path} exists, and is not a hand-out as it was exported: choose another"
                    f" name, or {remedy}."
                )


def _is_handout(path: Path) -> bool:
    if path.suffix.lower() not in ENDINGS:
        return False
    if opening := OPENINGS.get(path.suffix.lower()):
        with path.open("rb") as file:
            return bool(opening.match(file.read(OPENING_BYTES).decode("utf-8-sig", "replace")))
    try:
        with zipfile.ZipFile(path) as archive:
            if not all(map(WORKBOOK_PART.fullmatch, archive.namelist())):
                return False
            with archive.open("xl/workbook.xml") as sheet_list:
                return b'name="summary" sheetId="1" r:id="r1"' in sheet_list.read(OPENING_BYTES)
    except (zipfile.BadZipFile, KeyError, RuntimeError):  # the last: it has a password
        return False


def _write_workbook(outcome: Outcome, path: Path) -> None:
    from ..report.sheets import sheets
    from ..report.workbook import write_workbook

    write_workbook(sheets(outcome), path)


def _write_kml(outcome: Outcome, path: Path) -> None:
    from ..report.kml import kml

    path.write_text(kml(outcome), encoding="utf-8")


def _write_csv(outcome: Outcome, path: Path) -> None:
    from ..report.sheets import main_table
    from .csvtable import write_csv

    write_csv(main_table(outcome), path)
