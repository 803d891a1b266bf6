"""Tables as an Excel workbook. Text is stored as text, so a spreadsheet never runs it.

A workbook is a zip of XML files, which the format (Office Open XML) calls parts.
"""

from __future__ import annotations

import math
import re
import textwrap
import zipfile
from collections.abc import Iterator, Mapping
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from .cell_styles import BOOLEAN, DATE, DIGITS, MINUTES, PLAIN, SECONDS, TEXT, Style, StyleSheet
from .markup import Markup, join_markup, tag
from .values import EXACT_INTEGERS

# Excel's limits.
MOST_ROWS = 1_048_575  # under the headings
LONGEST_TEXT = 32_767
PLAIN_INTEGERS = 10**11  # larger ones are shown, and saved to CSV, as 1E+11 unless styled DIGITS
LONGEST_STYLED_TEXT = 255  # older versions show a longer one as ### if it is styled TEXT

DAY_ZERO = datetime(1899, 12, 30)  # from which Excel counts dates
ROWS_MEASURED = 200  # for a column's width: more are surer, and slower
# Widths, in characters.
WIDEST_COLUMN = 70
HEADING_WIDTH = 16  # a longer heading is wrapped
FILTER_BUTTON_WIDTH = 2
COLUMN_PADDING = 3
LINE_HEIGHT = 15  # points
TALLEST_ROW = 409  # that Excel allows

SCHEMAS = "http://schemas.openxmlformats.org"
MAIN_NAMESPACE = f"{SCHEMAS}/spreadsheetml/2006/main"
RELATIONSHIPS_NAMESPACE = f"{SCHEMAS}/officeDocument/2006/relationships"

# Excel reads text such as _x0041_ as a character's code, unless its first underscore is escaped.
ESCAPE_LOOKALIKE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")


class Cell(NamedTuple):
    value: Any
    style: Style = PLAIN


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
    }
    styles = StyleSheet()
    for part, (name, rows) in zip(sheet_parts, sheets.items(), strict=True):
        if len(rows) - 1 > MOST_ROWS:
            raise InputError(f"{name} has more rows than a sheet can hold: export a CSV file.")
        files[f"xl/{part}"] = _render_sheet(rows, styles)
    files["xl/styles.xml"] = styles.render(MAIN_NAMESPACE)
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


def _render_sheet(rows: list[list[Cell]], styles: StyleSheet) -> Markup:
    columns = []
    for number, cells in enumerate(zip(*rows[:ROWS_MEASURED], strict=True), 1):
        width = min(max(map(_estimate_width, cells)) + COLUMN_PADDING, WIDEST_COLUMN)
        columns.append(tag("col", min=number, max=number, width=width, customWidth=1))
    letters = [_column_letters(column) for column in range(len(rows[0]))]
    row_elements = (
        tag("row", *_render_cells(row, letters, number, styles), r=number, **_size_row(row))
        for number, row in enumerate(rows, 1)
    )
    frozen_headings = tag(
        "pane", ySplit=1, topLeftCell="A2", activePane="bottomLeft", state="frozen"
    )
    return tag(
        "worksheet",
        tag("sheetPr", tag("pageSetUpPr", fitToPage=1)),
        tag("sheetViews", tag("sheetView", frozen_headings, workbookViewId=0)),
        tag("cols", *columns),
        tag("sheetData", join_markup(*row_elements)),
        tag("autoFilter", ref=f"A1:{letters[-1]}{len(rows)}"),
        tag("pageSetup", orientation="landscape", fitToHeight=0),  # printed one page wide
        xmlns=MAIN_NAMESPACE,
    )


def _render_cells(
    row: list[Cell], letters: list[str], row_number: int, styles: StyleSheet
) -> Iterator[Markup]:
    """Yield the cells that hold a value. Numbers need no escaping, so skip the slower `tag`."""
    for letter, (value, style) in zip(letters, row, strict=True):
        if isinstance(value, date) and value.year > 1900:
            style = _choose_date_style(value)
            value = _serial_date(value)
        if style == PLAIN and isinstance(value, int) and abs(value) >= PLAIN_INTEGERS:
            style = DIGITS
            value = value if abs(value) < EXACT_INTEGERS else str(value)
        if isinstance(value, bool):
            style = BOOLEAN._replace(alignment=style.alignment)
            yield Markup(
                f'<c r="{letter}{row_number}" s="{styles[style]}" t="b"><v>{value:d}</v></c>'
            )
        elif isinstance(value, (int, float)):
            if math.isfinite(value):
                yield Markup(
                    f'<c r="{letter}{row_number}" s="{styles[style]}"><v>{value!r}</v></c>'
                )
        elif value is not None:
            text = ESCAPE_LOOKALIKE.sub("_x005F_", str(value)[:LONGEST_TEXT])
            is_bare = not (style.is_heading or style.is_paragraph or style.shown_text)
            if is_bare and len(text) <= LONGEST_STYLED_TEXT:
                style = TEXT  # or a code would become a number when its cell is edited
            inline_string = tag("is", tag("t", text, **{"xml:space": "preserve"}))
            yield tag("c", inline_string, r=f"{letter}{row_number}", s=styles[style], t="inlineStr")


def _choose_date_style(value: date) -> Style:
    """Return the style that hides nothing of a date or a datetime."""
    if not isinstance(value, datetime):
        return DATE
    return SECONDS if value.second or value.microsecond else MINUTES


def _serial_date(value: date) -> float:
    """Return a date or a datetime as Excel stores it, in days."""
    if not isinstance(value, datetime):
        return (value - DAY_ZERO.date()).days
    return (value - DAY_ZERO) / timedelta(days=1)


def _size_row(row: list[Cell]) -> dict[str, int]:
    """Return the attributes that fit a row to its wrapped text, as not every program does."""
    wrapped = [cell for cell in row if cell.style.is_heading or cell.style.is_paragraph]
    if not wrapped:
        return {}
    line_count = max(len(_wrap_text(cell)) for cell in wrapped)
    return {"ht": min(max(line_count, 1) * LINE_HEIGHT, TALLEST_ROW), "customHeight": 1}


def _wrap_text(cell: Cell) -> list[str]:
    width = HEADING_WIDTH if cell.style.is_heading else WIDEST_COLUMN - COLUMN_PADDING
    return textwrap.wrap(cell.style.shown_text or str(cell.value), width, break_long_words=False)


def _estimate_width(cell: Cell) -> int:
    """Return about how many characters a cell shows, on its longest line."""
    value, style = cell
    if style.is_heading:
        return max(map(len, _wrap_text(cell)), default=0) + FILTER_BUTTON_WIDTH
    if isinstance(value, (int, float)) and style.decimals is not None:
        return len(f"{value:,.{style.decimals}f}")
    if isinstance(value, float):
        return len(f"{value:.10g}")
    return len(style.shown_text or str(value or ""))


def _column_letters(column: int) -> str:
    """Return A for 0, Z for 25, AA for 26, and so on."""
    prefix = _column_letters(column // 26 - 1) if column >= 26 else ""
    return prefix + chr(ord("A") + column % 26)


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
