"""Rows of cells as a `Layer`. Every CSV file and workbook goes this one way, whatever it lists.

`table_header` finds the header, `table_rows` keeps the records, and `column_types` types them.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass

from ..errors import InputError
from ..feedback import Feedback
from ..inputs.coordinates import find_coordinate_columns
from ..inputs.fields import spelling
from ..inputs.numerals import COMMA, POINT, suggests_thousands
from ..inputs.place_column import WKT_NAMES
from ..inputs.speeds import find_speed_columns
from ..model.data import Layer
from .cells import blank_numbers
from .column_types import Use, convert_column, is_named_like_code, spells_amounts
from .table_rows import collect_columns


@dataclass(frozen=True)
class TableRequest:
    """What a run wants of a table."""

    is_header: Callable[[Sequence[str]], bool]  # tells a row that names the columns it needs
    fields: Collection[str]  # that the user has named for this table, perhaps by position
    quantities: Collection[str]  # fields, of any input, that the run takes numbers from
    labels: Collection[str]  # and those that it takes names or classes from


def names_coordinates(row: Sequence[str]) -> bool:
    """Tell whether a row has the names of coordinate columns."""
    names = [cell.strip() for cell in row if cell]
    has_wkt = any(column.lower() in WKT_NAMES for column in names)
    try:
        return has_wkt or find_coordinate_columns(names, "") is not None
    except InputError:  # several pairs, which are refused once the header is known
        return True


def names_speeds(row: Sequence[str]) -> bool:
    """Tell whether a row has the names of the columns of a table of speeds."""
    return find_speed_columns(filter(None, row)) is not None


def build_table(
    header: list[str],
    rows: Iterable[list[str]],
    name: str,
    request: TableRequest,
    feedback: Feedback,
    *,
    has_cell_types: bool = False,
) -> Layer:
    """Return the table that has these rows below its header."""
    cells = collect_columns(header, rows, name, request.fields, feedback)
    coordinates = find_coordinate_columns(cells, name) or ()
    mark = _find_decimal_mark(cells[column] for column in coordinates)
    quantities = {*coordinates, *(spelling(field, cells) for field in request.quantities)}
    labels = {spelling(field, cells) for field in request.labels}
    columns = {}
    amounts_as_text = []
    for column, texts in cells.items():
        feedback.check()
        use = Use.UNKNOWN
        if column in quantities:
            use = Use.QUANTITY
        elif column in labels or is_named_like_code(column):
            use = Use.LABEL
        columns[column] = convert_column(column, texts, use, mark, has_cell_types)
        if use is Use.UNKNOWN and columns[column].dtype == object and spells_amounts(texts):
            amounts_as_text.append(column)
        is_read_by_point = use is Use.QUANTITY and column not in coordinates and mark != COMMA
        if is_read_by_point and suggests_thousands(texts, POINT):
            example = next(text for text in texts if POINT in text)
            feedback.warn(
                f"{name}: {column} has numbers such as {example}, whose point is read as a decimal"
                " point. If it marks thousands, remove it."
            )
    return Layer(name, columns, numeric_fields=tuple(amounts_as_text))


def _find_decimal_mark(coordinates: Iterable[list[str]]) -> str | None:
    """Return the table's decimal mark, as its coordinates show it: they never have thousands."""
    letters = "".join("".join(blank_numbers(texts)) for texts in coordinates)
    marks = [mark for mark in (POINT, COMMA) if mark in letters]
    return marks[0] if len(marks) == 1 else None
