"""Tables as an Excel workbook. Text is stored as text, so a spreadsheet never runs it."""

from __future__ import annotations

import math
import re
import zipfile
from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from .markup import Markup, joined, tag

MOST_ROWS, LONGEST_TEXT = 1_048_575, 32_767  # of Excel's sheets and cells
SCHEMAS = "http://schemas.openxmlformats.org"
MAIN = f"{SCHEMAS}/spreadsheetml/2006/main"
LINKS = f"{SCHEMAS}/officeDocument/2006/relationships"
PLAIN, WHOLE, DECIMAL, PERCENT, DAY, HEAD = range(6)  # the styles of cells
FORMAT_IDS = (0, 3, 4, 10, 14, 0)  # Excel's own formats, for each style
ESCAPE_LOOKALIKE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")


class Cell(NamedTuple):
    value: Any
    style: int = PLAIN


def write_workbook(sheets: Mapping[str, list[list[Cell]]], path: Path) -> None:
    """Write sheets, each of which is rows of cells under a row of headings."""
    parts = {f"worksheets/sheet{number}.xml": "worksheet" for number in range(1, len(sheets) + 1)}
    parts["styles.xml"] = "styles"
    tabs = [
        tag("sheet", name=name, sheetId=number, **{"r:id": f"r{number}"})
        for number, name in enumerate(sheets, 1)
    ]
    files = {
        "[Content_Types].xml": _content_types({"workbook.xml": "sheet.main", **parts}),
        "_rels/.rels": _links({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": tag("workbook", tag("sheets", *tabs), xmlns=MAIN, **{"xmlns:r": LINKS}),
        "xl/_rels/workbook.xml.rels": _links(parts),
        "xl/styles.xml": _styles(),
    }
    for part, (name, rows) in zip(parts, sheets.items(), strict=False):
        if len(rows) - 1 > MOST_ROWS:
            raise InputError(f"{name} has more rows than a sheet can hold: export a CSV file.")
        files[f"xl/{part}"] = _sheet(rows)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, f'<?xml version="1.0" encoding="UTF-8"?>\n{text}')


def _sheet(rows: list[list[Cell]]) -> Markup:
    letters = [_letters(column) for column in range(len(rows[0]))]
    widths = [min(max(map(_width, cells)) + 4, 70) for cells in zip(*rows[:200], strict=True)]
    columns = [tag("col", min=k, max=k, width=w, customWidth=1) for k, w in enumerate(widths, 1)]
    frozen = tag("pane", ySplit=1, topLeftCell="A2", activePane="bottomLeft", state="frozen")
    lines = (tag("row", *_cells(row, letters, k), r=k) for k, row in enumerate(rows, 1))
    return tag(
        "worksheet",
        tag("sheetViews", tag("sheetView", frozen, workbookViewId=0)),
        tag("cols", *columns),
        tag("sheetData", joined(*lines)),
        tag("autoFilter", ref=f"A1:{letters[-1]}{len(rows)}"),
        xmlns=MAIN,
    )


def _cells(row: list[Cell], letters: list[str], number: int) -> Iterator[Markup]:
    for letter, (value, style) in zip(letters, row, strict=True):
        if isinstance(value, date) and value.year > 1900:
            hours = getattr(value, "hour", 0) + getattr(value, "minute", 0) / 60
            days = value.toordinal() - date(1899, 12, 30).toordinal()
            value, style = days + hours / 24 + getattr(value, "second", 0) / 86_400, DAY
        if isinstance(value, bool):
            yield Markup(f'<c r="{letter}{number}" t="b"><v>{value:d}</v></c>')
        elif isinstance(value, float) or (isinstance(value, int) and abs(value) < 10**15):
            if math.isfinite(value):
                yield Markup(f'<c r="{letter}{number}" s="{style}"><v>{value!r}</v></c>')
        elif value is not None:
            text = value.hex() if isinstance(value, bytes) else str(value)
            text = ESCAPE_LOOKALIKE.sub("_x005F_", text[:LONGEST_TEXT])
            held = tag("is", tag("t", text, **{"xml:space": "preserve"}))
            yield tag("c", held, r=f"{letter}{number}", s=style, t="inlineStr")


def _width(cell: Cell) -> int:
    if isinstance(cell.value, float):
        return len(f"{cell.value:,.2f}") + 3 * (cell.style in (PLAIN, PERCENT))
    return len(str(cell.value or ""))


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def _styles() -> Markup:
    face = tag("sz", val=11), tag("name", val="Calibri")
    fills = (tag("fill", tag("patternFill", patternType=kind)) for kind in ("none", "gray125"))
    styles = [
        tag("xf", numFmtId=key, fontId=int(style == HEAD), applyNumberFormat=1, applyFont=1)
        for style, key in enumerate(FORMAT_IDS)
    ]
    return tag(
        "styleSheet",
        tag("fonts", tag("font", *face), tag("font", tag("b"), *face)),
        tag("fills", *fills),
        tag("borders", tag("border")),
        tag("cellStyleXfs", tag("xf")),
        tag("cellXfs", *styles),
        tag("cellStyles", tag("cellStyle", name="Normal", xfId=0, builtinId=0)),
        xmlns=MAIN,
    )


def _links(parts: Mapping[str, str]) -> Markup:
    links = [
        tag("Relationship", Id=f"r{number}", Type=f"{LINKS}/{kind}", Target=part)
        for number, (part, kind) in enumerate(parts.items(), 1)
    ]
    return tag("Relationships", *links, xmlns=f"{SCHEMAS}/package/2006/relationships")


def _content_types(parts: Mapping[str, str]) -> Markup:
    vendor = "application/vnd.openxmlformats"
    links = tag("Default", Extension="rels", ContentType=f"{vendor}-package.relationships+xml")
    own = f"{vendor}-officedocument.spreadsheetml"
    types = [
        tag("Override", PartName=f"/xl/{part}", ContentType=f"{own}.{kind}+xml")
        for part, kind in parts.items()
    ]
    return tag("Types", links, *types, xmlns=f"{SCHEMAS}/package/2006/content-types")
