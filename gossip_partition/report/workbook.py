"""Tables as an Excel workbook. Text is stored as text, so a spreadsheet never runs it.

A workbook is a zip of XML files, which the format (Office Open XML) calls parts.
"""

from __future__ import annotations

import math
import re
import zipfile
from collections.abc import Iterator, Mapping
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from .markup import Markup, join_markup, tag
from .values import EXACT_INTEGERS

# Excel's limits.
MOST_ROWS = 1_048_575  # under the headings
LONGEST_TEXT = 32_767
PLAIN_INTEGERS = 10**11  # larger ones are shown, and saved to CSV, as 1E+11 unless styled DIGITS
LONGEST_STYLED_TEXT = 255  # older versions show a longer one as ### if it is styled TEXT

DAY_ZERO = datetime(1899, 12, 30)  # from which Excel counts dates
ROWS_MEASURED = 200  # for a column's width: more are surer, and slower
WIDEST_COLUMN = 70  # characters

SCHEMAS = "http://schemas.openxmlformats.org"
MAIN_NAMESPACE = f"{SCHEMAS}/spreadsheetml/2006/main"
RELATIONSHIPS_NAMESPACE = f"{SCHEMAS}/officeDocument/2006/relationships"

# The styles of cells, and the id of the number format for each. All but the last are built in.
PLAIN, WHOLE, DECIMAL, PERCENT, DATE, HEADING, TEXT, DIGITS, MINUTES, SECONDS = range(10)
NUMBER_FORMAT_IDS = {
    PLAIN: 0, WHOLE: 3, DECIMAL: 4, PERCENT: 10, DATE: 14, HEADING: 0,
    TEXT: 49, DIGITS: 1, MINUTES: 22, SECONDS: 164,
}  # fmt: skip
SECONDS_FORMAT = "yyyy\\-mm\\-dd\\ hh:mm:ss"
# Excel reads text such as _x0041_ as a character's code, unless its first underscore is escaped.
ESCAPE_LOOKALIKE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")


class Cell(NamedTuple):
    value: Any
    style: int = PLAIN


def write_workbook(sheets: Mapping[str, list[list[Cell]]], path: Path) -> None:
    """Write sheets, each of which is rows of cells under a row of headings."""
    sheet_parts = [f"worksheets/sheet{number}.xml" for number in range(1, len(sheets) + 1)]
    kind_of_part = dict.fromkeys(sheet_parts, "worksheet") | {"styles.xml": "styles"}
    files = {
        "[Content_Types].xml": _render_content_types(
            {"workbook.xml": "sheet.main", **kind_of_part}
        ),
        "_rels/.rels": _render_relationships({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": _render_sheet_list(sheets),
        "xl/_rels/workbook.xml.rels": _render_relationships(kind_of_part),
        "xl/styles.xml": _render_styles(),
    }
    for part, (name, rows) in zip(sheet_parts, sheets.items(), strict=True):
        if len(rows) - 1 > MOST_ROWS:
            raise InputError(f"{name} has more rows than a sheet can hold: export a CSV file.")
        files[f"xl/{part}"] = _render_sheet(rows)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, f'<?xml version="1.0" encoding="UTF-8"?>\n{text}')


def _render_sheet_list(sheets: Mapping[str, list[list[Cell]]]) -> Markup:
    tabs = [
        tag("sheet", name=name, sheetId=number, **{"r:id": f"r{number}"})
        for number, name in enumerate(sheets, 1)
    ]
    # Excel 2010 to 2016 can crash on sorting by a filter that lacks this hidden name.
    filter_names = [
        tag(
            "definedName",
            f"'{name}'!$A$1:${_column_letters(len(rows[0]) - 1)}${len(rows)}",
            name="_xlnm._FilterDatabase",
            localSheetId=index,
            hidden=1,
        )
        for index, (name, rows) in enumerate(sheets.items())
    ]
    namespaces = {"xmlns": MAIN_NAMESPACE, "xmlns:r": RELATIONSHIPS_NAMESPACE}
    return tag("workbook", tag("sheets", *tabs), tag("definedNames", *filter_names), **namespaces)


def _render_sheet(rows: list[list[Cell]]) -> Markup:
    columns = []
    for number, cells in enumerate(zip(*rows[:ROWS_MEASURED], strict=True), 1):
        width = min(max(map(_estimate_width, cells)) + 4, WIDEST_COLUMN)
        columns.append(tag("col", min=number, max=number, width=width, customWidth=1))
    letters = [_column_letters(column) for column in range(len(rows[0]))]
    row_elements = (
        tag("row", *_render_cells(row, letters, number), r=number)
        for number, row in enumerate(rows, 1)
    )
    frozen_headings = tag(
        "pane", ySplit=1, topLeftCell="A2", activePane="bottomLeft", state="frozen"
    )
    return tag(
        "worksheet",
        tag("sheetViews", tag("sheetView", frozen_headings, workbookViewId=0)),
        tag("cols", *columns),
        tag("sheetData", join_markup(*row_elements)),
        tag("autoFilter", ref=f"A1:{letters[-1]}{len(rows)}"),
        xmlns=MAIN_NAMESPACE,
    )


def _render_cells(row: list[Cell], letters: list[str], row_number: int) -> Iterator[Markup]:
    """Yield the cells that hold a value. Numbers need no escaping, so skip the slower `tag`."""
    for letter, (value, style) in zip(letters, row, strict=True):
        if isinstance(value, date) and value.year > 1900:
            style = _choose_date_style(value)
            value = _serial_date(value)
        if style == PLAIN and isinstance(value, int) and abs(value) >= PLAIN_INTEGERS:
            style = DIGITS
            value = value if abs(value) < EXACT_INTEGERS else str(value)
        if isinstance(value, bool):
            yield Markup(f'<c r="{letter}{row_number}" t="b"><v>{value:d}</v></c>')
        elif isinstance(value, (int, float)):
            if math.isfinite(value):
                yield Markup(f'<c r="{letter}{row_number}" s="{style}"><v>{value!r}</v></c>')
        elif value is not None:
            text = ESCAPE_LOOKALIKE.sub("_x005F_", str(value)[:LONGEST_TEXT])
            if style != HEADING and len(text) <= LONGEST_STYLED_TEXT:
                style = TEXT  # or a code would become a number when its cell is edited
            inline_string = tag("is", tag("t", text, **{"xml:space": "preserve"}))
            yield tag("c", inline_string, r=f"{letter}{row_number}", s=style, t="inlineStr")


def _choose_date_style(value: date) -> int:
    """Return the style that hides nothing of a date or a datetime."""
    if not isinstance(value, datetime):
        return DATE
    return SECONDS if value.second or value.microsecond else MINUTES


def _serial_date(value: date) -> float:
    """Return a date or a datetime as Excel stores it, in days."""
    if not isinstance(value, datetime):
        return (value - DAY_ZERO.date()).days
    return (value - DAY_ZERO) / timedelta(days=1)


def _estimate_width(cell: Cell) -> int:
    """Return about how many characters a cell shows."""
    if not isinstance(cell.value, float):
        return len(str(cell.value or ""))
    width = len(f"{cell.value:,.2f}")
    return width + 3 if cell.style in (PLAIN, PERCENT) else width


def _column_letters(column: int) -> str:
    """Return A for 0, Z for 25, AA for 26, and so on."""
    prefix = _column_letters(column // 26 - 1) if column >= 26 else ""
    return prefix + chr(ord("A") + column % 26)


def _render_styles() -> Markup:
    typeface = [tag("sz", val=11), tag("name", val="Calibri")]
    regular = tag("font", *typeface)
    bold = tag("font", tag("b"), *typeface)
    fills = (tag("fill", tag("patternFill", patternType=kind)) for kind in ("none", "gray125"))
    styles = []
    for style, format_id in NUMBER_FORMAT_IDS.items():
        font_id = 1 if style == HEADING else 0
        styles.append(
            tag("xf", numFmtId=format_id, fontId=font_id, applyNumberFormat=1, applyFont=1)
        )
    return tag(
        "styleSheet",
        tag(
            "numFmts", tag("numFmt", numFmtId=NUMBER_FORMAT_IDS[SECONDS], formatCode=SECONDS_FORMAT)
        ),
        tag("fonts", regular, bold),
        tag("fills", *fills),
        tag("borders", tag("border")),
        tag("cellStyleXfs", tag("xf")),
        tag("cellXfs", *styles),
        tag("cellStyles", tag("cellStyle", name="Normal", xfId=0, builtinId=0)),
        xmlns=MAIN_NAMESPACE,
    )


def _render_relationships(kind_of_part: Mapping[str, str]) -> Markup:
    relationships = [
        tag("Relationship", Id=f"r{number}", Type=f"{RELATIONSHIPS_NAMESPACE}/{kind}", Target=part)
        for number, (part, kind) in enumerate(kind_of_part.items(), 1)
    ]
    return tag("Relationships", *relationships, xmlns=f"{SCHEMAS}/package/2006/relationships")


def _render_content_types(kind_of_part: Mapping[str, str]) -> Markup:
    vendor = "application/vnd.openxmlformats"
    default = tag("Default", Extension="rels", ContentType=f"{vendor}-package.relationships+xml")
    spreadsheet = f"{vendor}-officedocument.spreadsheetml"
    overrides = [
        tag("Override", PartName=f"/xl/{part}", ContentType=f"{spreadsheet}.{kind}+xml")
        for part, kind in kind_of_part.items()
    ]
    return tag("Types", default, *overrides, xmlns=f"{SCHEMAS}/package/2006/content-types")
