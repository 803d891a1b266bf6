"""Hand-outs: a result as a workbook, as KML or as a CSV file, by the file's ending."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError

if TYPE_CHECKING:
    from ..model.data import Outcome

ENDINGS = (".xlsx", ".kml", ".csv")


def handouts(
    paths: Iterable[Path], mapped: bool = True
) -> dict[Path, Callable[[Outcome, Path], None]]:
    """Return how to write each file, or refuse its ending. KML needs a result that is `mapped`."""
    writers = dict(zip(ENDINGS, (_write_workbook, _write_kml, _write_csv), strict=True))
    if not mapped:
        del writers[".kml"]
    writer_of_path: dict[Path, Callable[[Outcome, Path], None]] = {}
    for path in paths:
        if path.suffix.lower() not in writers:
            raise InputError(
                f"{path.name} cannot be exported: give a name that ends in {' or '.join(writers)}."
            )
        writer_of_path[path] = writers[path.suffix.lower()]
    return writer_of_path


def file_stem(title: str) -> str:
    """Return a title as a name that any system allows a file."""
    return re.sub(r"[^\w ,()&+-]+", "_", title).strip()[:100] or "plan"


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
