"""The sheets of an .xlsx workbook, as rows of cells."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from typing import NamedTuple
from urllib.parse import unquote

from .cells import BooleanCell, DateCell, make_number_cell
from .number_formats import BUILT_IN_FORMATS, EPOCH_1900, EPOCH_1904, CellMaker, choose_cell_maker
from .workbook_xml import Element, Package, RowMarkup, Sheet

USUAL_WORKBOOK_PART = "xl/workbook.xml"
_ESCAPE = re.compile(r"_x(00[01][0-9A-F]|005F)_")  # of a control character, or of _ itself
_ROWS = RowMarkup(re.compile(rb"<(?:\w+:)?row[ >]"), content=re.compile(rb"</(?:\w+:)?[vt]\b"))


class _Link(NamedTuple):
    """A relationship, by which one part of the package points to another."""

    id: str
    kind: str
    part: str  # its path in the zip


def list_xlsx_sheets(package: Package) -> list[Sheet]:
    """Return the sheets in order. The package's relationships say which part holds what."""
    has_root_links = "_rels/.rels" in package.book.namelist()
    root_links = _read_links(package, "") if has_root_links else []
    workbook = _find_part(root_links, "officeDocument") or USUAL_WORKBOOK_PART
    links = _read_links(package, workbook)
    elements = list(package.stream(workbook, "workbookPr", "sheet"))
    is_1904 = any(element.attributes.get("date1904") in ("1", "true") for element in elements)
    strings = _find_part(links, "sharedStrings")
    styles = _find_part(links, "styles")
    reader = _XlsxReader(
        package,
        [item.text() for item in package.stream(strings, "si")] if strings else [],
        _read_styles(package, styles, EPOCH_1904 if is_1904 else EPOCH_1900) if styles else {},
    )
    part_of_id = {link.id: link.part for link in links}
    return [
        Sheet(
            element.attributes["name"],
            reader.read_rows(part_of_id[element.attributes["id"]]),
            hidden=element.attributes.get("state", "visible") != "visible",
        )
        for element in elements
        if element.tag == "sheet" and element.attributes["id"]  # a module of macros has none
    ]


def _read_links(package: Package, part: str) -> list[_Link]:
    folder, name = posixpath.split(part)
    links = []
    for link in package.stream(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship"):
        target = posixpath.join("/", folder, link.attributes["Target"].replace("\\", "/"))
        path = posixpath.normpath(target).lstrip("/")
        path = path if path in package.book.namelist() else unquote(path)
        links.append(_Link(link.attributes["Id"], link.attributes["Type"].split("/")[-1], path))
    return links


def _find_part(links: list[_Link], kind: str) -> str | None:
    return next((link.part for link in links if link.kind == kind), None)


def _read_styles(package: Package, part: str, epoch: datetime) -> dict[str, CellMaker]:
    """Return what makes a cell of a number, by the index of its style."""
    codes = dict(BUILT_IN_FORMATS)
    format_ids = []  # of each style
    for element in package.stream(part, "numFmts", "cellXfs"):
        format_ids += [int(style.attributes.get("numFmtId", 0)) for style in element.children("xf")]
        for custom in element.children("numFmt"):
            codes[int(custom.attributes["numFmtId"])] = custom.attributes["formatCode"]
    makers = {number: choose_cell_maker(code, epoch) for number, code in codes.items()}
    return {
        str(index): makers[number] for index, number in enumerate(format_ids) if number in makers
    }


@dataclass
class _XlsxReader:
    """Reads cells, with what all of a workbook's sheets share."""

    package: Package
    shared_strings: list[str]
    cell_makers: dict[str, CellMaker]

    def read_rows(self, part: str) -> Iterator[list[str]]:
        for row in self.package.stream(part, "row", rows=_ROWS):
            cells: list[str] = []
            column = 0
            for cell in row.children("c"):
                letters = cell.attributes.get("r", "").rstrip("0123456789")
                column = _number_column(letters[:3]) if letters else column + 1
                if text := self._read_cell(cell):
                    cells += [""] * (column - len(cells))
                    cells[column - 1] = text
            yield cells

    def _read_cell(self, cell: Element) -> str:
        kind = cell.attributes.get("t", "n")
        text = "".join(value.text() for value in cell.children("v", "is"))
        if not text:
            return ""
        if kind == "n":
            return self.cell_makers.get(cell.attributes.get("s", "0"), make_number_cell)(text)
        if kind == "b":
            return BooleanCell("true" if text in ("1", "true") else "false")
        if kind == "d" and re.match(r"\d{4}-", text):  # and else a time, which is text
            return DateCell(text.removesuffix("Z"))
        if kind == "s":
            text = self.shared_strings[int(text)]
        return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)


@cache
def _number_column(letters: str) -> int:
    """Return the number, from 1, of a column such as "AB"."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number
