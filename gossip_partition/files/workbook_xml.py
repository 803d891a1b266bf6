"""Parse the XML of .xlsx and .ods workbooks into rows of cells, with the standard library alone."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from xml.parsers import expat
from zipfile import ZipFile

DATE_FORMATS = {*range(14, 18), 22, *range(27, 37), *range(50, 59)}  # those built into Excel
# Excel stores a date as the days since one of these.
EPOCH_1900 = datetime(1899, 12, 30)
EPOCH_1904 = datetime(1904, 1, 1)
MAX_DAYS = 2**21  # a larger number is no date, whatever its style
CHUNK_BYTES = 2**16  # of XML, parsed at once
_LITERAL = re.compile(r'"[^"]*"|\[[^]]*\]|\\.')  # in a number format
_ESCAPE = re.compile(r"_x(00[01][0-9A-F])_")  # of a control character


class NumberCell(str):
    """A cell stored as a number. Its decimal mark is a point, whatever the texts around it use."""


class DateCell(str):
    """A cell stored as a date, in ISO 8601."""


class BooleanCell(str):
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
        return [item for item in self.content if isinstance(item, Element) and item.tag in tags]

    def text(self) -> str:
        if self.tag in ("s", "tab", "line-break"):  # how .ods writes white space
            return " "
        if self.tag == "rPh":  # a guide to pronunciation
            return ""
        if self.tag in ("si", "is", "r"):  # between whose children there is only indentation
            return "".join(item.text() for item in self.content if isinstance(item, Element))
        return "".join(item.text() if isinstance(item, Element) else item for item in self.content)


def list_sheets(book: ZipFile) -> list[Sheet]:
    """Return a workbook's sheets in order."""
    return _list_ods_sheets(book) if "content.xml" in book.namelist() else _list_xlsx_sheets(book)


def _stream_elements(book: ZipFile, part: str | None, *tags: str) -> Iterator[Element]:
    """Yield the outermost elements of these tags in a part of the workbook, as it is read."""
    if part is None:
        return
    open_elements: list[Element] = []
    finished: list[Element] = []

    def open_element(name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if open_elements or tag in tags:
            plain = {key.rpartition(":")[2]: value for key, value in attributes.items()}
            open_elements.append(Element(tag, plain))

    def close_element(_: str) -> None:
        if not open_elements:
            return
        element = open_elements.pop()
        if open_elements:
            open_elements[-1].content.append(element)
        else:
            finished.append(element)

    def add_text(text: str) -> None:
        if open_elements:
            open_elements[-1].content.append(text)

    def refuse_entities(*_: object) -> None:
        raise ValueError("it declares XML entities")  # which could expand without limit

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = open_element
    parser.EndElementHandler = close_element
    parser.CharacterDataHandler = add_text
    parser.EntityDeclHandler = refuse_entities
    with book.open(part) as file:
        while chunk := file.read(CHUNK_BYTES):
            parser.Parse(chunk)
            yield from finished
            finished.clear()
    parser.Parse(b"", True)
    yield from finished


def _list_xlsx_sheets(book: ZipFile) -> list[Sheet]:
    parts = {}  # paths in the zip, by id and by type
    for link in _stream_elements(book, "xl/_rels/workbook.xml.rels", "Relationship"):
        target = posixpath.normpath(posixpath.join("/xl", link.attributes["Target"]))[1:]
        parts[link.attributes["Id"]] = target
        parts[link.attributes["Type"].rpartition("/")[2]] = target
    strings = [item.text() for item in _stream_elements(book, parts.get("sharedStrings"), "si")]
    reader = _XlsxReader(book, strings, _find_date_styles(book, parts.get("styles")))
    sheets = []
    for element in _stream_elements(book, "xl/workbook.xml", "workbookPr", "sheet"):
        attributes = element.attributes
        if element.tag == "sheet":
            hidden = attributes.get("state", "visible") != "visible"
            sheets.append(
                Sheet(attributes["name"], reader.read_rows(parts[attributes["id"]]), hidden)
            )
        elif attributes.get("date1904") in ("1", "true"):
            reader.epoch = EPOCH_1904
    return sheets


@dataclass
class _XlsxReader:
    """Reads the cells of an .xlsx workbook, with what all of its sheets share."""

    book: ZipFile
    shared_strings: list[str]
    date_styles: set[str]
    epoch: datetime = EPOCH_1900

    def read_rows(self, part: str) -> Iterator[list[str]]:
        for row in _stream_elements(self.book, part, "row"):
            cells: list[str] = []
            for cell in row.children("c"):
                column = _column_number(cell.attributes.get("r", ""))
                text = self._read_cell(cell)
                if text or not column:
                    skipped = column - 1 - len(cells)
                    cells += [""] * skipped
                    cells.append(text)
            yield cells

    def _read_cell(self, cell: Element) -> str:
        kind = cell.attributes.get("t", "n")
        text = "".join(value.text() for value in cell.children("v", "is"))
        if not text:
            return ""
        if kind == "b":
            return BooleanCell("true" if text == "1" else "false")
        if kind == "d":
            return DateCell(text.removesuffix("Z"))
        if kind == "n":
            if cell.attributes.get("s") in self.date_styles and 1 <= float(text) < MAX_DAYS:
                time = self.epoch + timedelta(seconds=round(float(text) * 86_400))
                return DateCell(time.isoformat().removesuffix("T00:00:00"))
            return _make_number_cell(text)
        if kind == "s":
            text = self.shared_strings[int(text)]
        return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)


def _column_number(reference: str) -> int:
    """Return the column, from 1, of a reference such as "AB12"; 0 if it is empty."""
    number = 0
    for letter in reference.rstrip("0123456789")[:3]:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _find_date_styles(book: ZipFile, part: str | None) -> set[str]:
    """Return the numbers of the cell styles that show a date."""
    formats = set(DATE_FORMATS)
    styles = []  # the number format of each
    for element in _stream_elements(book, part, "numFmts", "cellXfs"):
        styles += [int(style.attributes.get("numFmtId", 0)) for style in element.children("xf")]
        for custom in element.children("numFmt"):
            if re.search("[dy]", _LITERAL.sub("", custom.attributes["formatCode"]).lower()):
                formats.add(int(custom.attributes["numFmtId"]))
    return {str(index) for index, number in enumerate(styles) if number in formats}


def _list_ods_sheets(book: ZipFile) -> list[Sheet]:
    tables = _stream_elements(book, "content.xml", "table")
    return [Sheet(table.attributes["name"], _read_ods_rows(table)) for table in tables]


def _read_ods_rows(group: Element) -> Iterator[list[str]]:
    for row in group.children("table-row", "table-rows", "table-header-rows", "table-row-group"):
        if row.tag != "table-row":
            yield from _read_ods_rows(row)
            continue
        cells: list[str] = []
        column = 0
        for cell in row.children("table-cell", "covered-table-cell"):
            count = int(cell.attributes.get("number-columns-repeated", 1))
            if text := _read_ods_cell(cell):
                cells += [""] * (column - len(cells)) + [text] * count
            column += count
        if cells:
            for _ in range(int(row.attributes.get("number-rows-repeated", 1))):
                yield cells


def _read_ods_cell(cell: Element) -> str:
    attributes = cell.attributes
    if "value" in attributes and attributes.get("value-type") != "error":
        return _make_number_cell(attributes["value"])
    if "date-value" in attributes:
        return DateCell(attributes["date-value"].removesuffix("Z"))
    if "boolean-value" in attributes:
        return BooleanCell(attributes["boolean-value"])
    return "\n".join(paragraph.text() for paragraph in cell.children("p"))


def _make_number_cell(text: str) -> NumberCell:
    return NumberCell(text if text.isdecimal() else repr(float(text)).removesuffix(".0"))
