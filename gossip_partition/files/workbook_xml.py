"""Stream the XML parts of a workbook, with the standard library alone."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from xml.parsers import expat
from zipfile import ZipFile

from ..feedback import Feedback

CHUNK_BYTES = 2**16  # of XML, parsed at once
MAX_COLUMNS = 2**14  # in a sheet of Excel or LibreOffice


@dataclass
class Sheet:
    name: str
    rows: Iterator[list[str]]  # read as they are asked for; empty ones may be left out
    hidden: bool = False
    repeated_rows: int = 0  # filled ones that the file does not spell out
    repeated_cells: int = 0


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
        if self.tag in ("rPh", "annotation"):  # a guide to pronunciation, and a comment
            return ""
        if self.tag in ("si", "is", "r"):  # between whose children there is only indentation
            return "".join(item.text() for item in self.content if isinstance(item, Element))
        return "".join(item.text() if isinstance(item, Element) else item for item in self.content)


@dataclass(frozen=True)
class RowMarkup:
    """How rows are written, so that runs of empty ones can be passed over unparsed."""

    start: re.Pattern[bytes]  # of a row
    content: re.Pattern[bytes]  # found in any run of rows that is needed


@dataclass
class Package:
    """The zip that a workbook is."""

    book: ZipFile
    name: str
    feedback: Feedback

    def stream(
        self,
        part: str,
        *tags: str,
        headings: Collection[str] = (),
        rows: RowMarkup | None = None,
    ) -> Iterator[Element]:
        """Yield a part's outermost elements of these tags, and its `headings` without content."""
        chunks = self._read_chunks(part)
        return _parse_elements(_skip_empty_rows(chunks, rows) if rows else chunks, tags, headings)

    def _read_chunks(self, part: str) -> Iterator[bytes]:
        names = {name.replace("\\", "/").lower(): name for name in self.book.namelist()}
        with self.book.open(names.get(part.lower(), part)) as file:
            while chunk := file.read(CHUNK_BYTES):
                self.feedback.check()
                yield chunk


def _skip_empty_rows(chunks: Iterable[bytes], rows: RowMarkup) -> Iterator[bytes]:
    """Yield the XML without those runs of whole rows that hold nothing but formatting."""
    held = b""  # from the start of the last row that began
    for chunk in chunks:
        xml = held + chunk
        first = rows.start.search(xml)
        last = xml.rfind(first[0]) if first else 0
        if first is None or last == first.start():
            held = b""
            yield xml
            continue
        held = xml[last:]
        has_content = rows.content.search(xml, first.start(), last)
        yield xml[: last if has_content else first.start()]
    yield held


def _parse_elements(
    chunks: Iterable[bytes], tags: Collection[str], headings: Collection[str]
) -> Iterator[Element]:
    open_elements: list[Element] = []
    finished: list[Element] = []

    def open_element(name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        is_heading = not open_elements and tag in headings
        if open_elements or is_heading or tag in tags:
            plain = {key.rpartition(":")[2]: value for key, value in attributes.items()}
            (finished if is_heading else open_elements).append(Element(tag, plain))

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
    for chunk in chunks:
        parser.Parse(chunk)
        yield from finished
        finished.clear()
    parser.Parse(b"", True)
    yield from finished
