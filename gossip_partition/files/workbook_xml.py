"""The cells of .xlsx and .ods workbooks, by the standard library, which every QGIS has."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from xml.parsers import expat
from zipfile import ZipFile

DATE_FORMATS = {*range(14, 18), 22, *range(27, 37), *range(50, 59)}  # those built into Excel
_LITERAL = re.compile(r'"[^"]*"|\[[^]]*\]|\\.')  # in a number format
_ESCAPE = re.compile(r"_x(00[01][0-9A-F])_")  # of a control character


class Number(str):
    """A cell stored as a number. Its decimal mark is a point, whatever the texts around it use."""


class Moment(str):
    """A cell stored as a date, in ISO 8601."""


class Truth(str):
    """A cell stored as "true" or "false"."""


@dataclass
class Sheet:
    name: str
    rows: Iterator[list[str]]  # read as they are asked for; empty ones may be left out
    hidden: bool = False


@dataclass
class Element:
    """An XML element, with no namespace in any name."""

    tag: str
    attributes: dict[str, str]
    content: list[Element | str] = field(default_factory=list)

    def children(self, *tags: str) -> list[Element]:
        return [each for each in self.content if isinstance(each, Element) and each.tag in tags]

    def text(self) -> str:
        if self.tag in ("s", "tab", "line-break"):  # how .ods writes white space
            return " "
        if self.tag == "rPh":  # a guide to pronunciation
            return ""
        leaf = self.tag not in ("si", "is", "r")
        return "".join(
            each.text() if isinstance(each, Element) else each * leaf for each in self.content
        )


def sheets(book: ZipFile) -> list[Sheet]:
    """Return a workbook's sheets in order."""
    return _ods_sheets(book) if "content.xml" in book.namelist() else _xlsx_sheets(book)


def _elements(book: ZipFile, part: str | None, *tags: str) -> Iterator[Element]:
    """Yield the outermost elements of these tags in a part of the workbook, as it is read."""
    if part is None:
        return
    opened: list[Element] = []
    closed: list[Element] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if opened or tag in tags:
            opened.append(Element(tag, {k.rpartition(":")[2]: v for k, v in attributes.items()}))

    def end(_: str) -> None:
        if opened:
            element = opened.pop()
            (opened[-1].content if opened else closed).append(element)

    def refuse(*_: object) -> None:
        raise ValueError("it declares XML entities")  # which could expand without limit

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda text: opened[-1].content.append(text) if opened else None
    parser.EntityDeclHandler = refuse
    with book.open(part) as file:
        while chunk := file.read(2**16):
            parser.Parse(chunk)
            yield from closed
            closed.clear()
    parser.Parse(b"", True)
    yield from closed


def _xlsx_sheets(book: ZipFile) -> list[Sheet]:
    parts = {}  # by id, and by type
    for link in _elements(book, "xl/_rels/workbook.xml.rels", "Relationship"):
        target = posixpath.normpath(posixpath.join("/xl", link.attributes["Target"]))[1:]
        parts[link.attributes["Id"]] = parts[link.attributes["Type"].rpartition("/")[2]] = target
    strings = [each.text() for each in _elements(book, parts.get("sharedStrings"), "si")]
    dated = _date_styles(book, parts.get("styles"))
    epoch, found = datetime(1899, 12, 30), []

    def value(cell: Element) -> str:
        kind = cell.attributes.get("t", "n")
        text = "".join(each.text() for each in cell.children("v", "is"))
        if not text:
            return ""
        if kind == "b":
            return Truth("true" if text == "1" else "false")
        if kind not in ("n", "d"):
            text = strings[int(text)] if kind == "s" else text
            return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
        if kind == "n" and cell.attributes.get("s") in dated and 1 <= float(text) < 2**21:
            time = epoch + timedelta(seconds=round(float(text) * 86_400))
            return Moment(time.isoformat().removesuffix("T00:00:00"))
        return Moment(text.removesuffix("Z")) if kind == "d" else _number(text)

    def rows(part: str) -> Iterator[list[str]]:
        for row in _elements(book, part, "row"):
            cells: list[str] = []
            for cell in row.children("c"):
                column = 0
                for letter in cell.attributes.get("r", "").rstrip("0123456789")[:3]:
                    column = 26 * column + ord(letter) - ord("A") + 1
                if (text := value(cell)) or not column:
                    cells += [*[""] * (column - 1 - len(cells)), text]
            yield cells

    for element in _elements(book, "xl/workbook.xml", "workbookPr", "sheet"):
        about = element.attributes
        if element.tag == "sheet":
            hidden = about.get("state", "visible") != "visible"
            found.append(Sheet(about["name"], rows(parts[about["id"]]), hidden))
        elif about.get("date1904") in ("1", "true"):
            epoch = datetime(1904, 1, 1)
    return found


def _date_styles(book: ZipFile, part: str | None) -> set[str]:
    """Return the numbers of the cell styles that show a date."""
    formats, styles = set(DATE_FORMATS), []
    for element in _elements(book, part, "numFmts", "cellXfs"):
        styles += [int(each.attributes.get("numFmtId", 0)) for each in element.children("xf")]
        for own in element.children("numFmt"):
            if re.search("[dy]", _LITERAL.sub("", own.attributes["formatCode"]).lower()):
                formats.add(int(own.attributes["numFmtId"]))
    return {str(index) for index, number in enumerate(styles) if number in formats}


def _ods_sheets(book: ZipFile) -> list[Sheet]:
    tables = _elements(book, "content.xml", "table")
    return [Sheet(table.attributes["name"], _ods_rows(table)) for table in tables]


def _ods_rows(group: Element) -> Iterator[list[str]]:
    for row in group.children("table-row", "table-rows", "table-header-rows", "table-row-group"):
        if row.tag != "table-row":
            yield from _ods_rows(row)
            continue
        cells: list[str] = []
        column = 0
        for cell in row.children("table-cell", "covered-table-cell"):
            count = int(cell.attributes.get("number-columns-repeated", 1))
            if text := _ods_value(cell):
                cells += [""] * (column - len(cells)) + [text] * count
            column += count
        for _ in range(int(row.attributes.get("number-rows-repeated", 1)) if cells else 0):
            yield cells


def _ods_value(cell: Element) -> str:
    about = cell.attributes
    if "value" in about and about.get("value-type") != "error":
        return _number(about["value"])
    if "date-value" in about:
        return Moment(about["date-value"].removesuffix("Z"))
    if "boolean-value" in about:
        return Truth(about["boolean-value"])
    return "\n".join(paragraph.text() for paragraph in cell.children("p"))


def _number(text: str) -> Number:
    return Number(text if text.isdecimal() else repr(float(text)).removesuffix(".0"))
