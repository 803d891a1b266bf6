"""Which of a table's first rows is its header, among titles, notes and hashtags."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence

from ..inputs.grid_cells import is_grid_id
from ..inputs.place_column import is_place

ROWS_TO_SEARCH = 50  # that hold anything
_HASHTAG = re.compile(r"\s*#[a-z]\w*(\s*\+\s*\w+)*\s*", re.IGNORECASE)
_NUMBER_START = re.compile(r"\W*\d")


def is_blank(row: Sequence[str]) -> bool:
    return not "".join(row).strip("` \t\xa0")


def count_filled(row: Sequence[str]) -> int:
    return len(row) - row.count("")


def is_hashtag_row(row: Sequence[str]) -> bool:
    """Tell a row of the Humanitarian Exchange Language, such as #loc+name, #geo+lon, #geo+lat."""
    return count_filled(row) > 1 and all(map(_HASHTAG.fullmatch, filter(None, row)))


def find_header(top: list[list[str]], is_header: Callable[[Sequence[str]], bool]) -> int | None:
    """Return the row that names the columns which are needed, or None.

    A title, or a row of units or hashtags, may name them too. The header is wider, or terser.
    """
    candidates: list[int] = []
    for index, row in enumerate(top):
        if candidates and _is_record(row):
            break
        if is_header(row):
            candidates.append(index)

    def rank_row(index: int) -> tuple[bool, int, int]:
        row = top[index]
        return not is_hashtag_row(row), count_filled(row), -len("".join(row))

    return max(candidates, key=rank_row, default=None)


def find_header_above_places(top: list[list[str]]) -> int | None:
    """Return the header of a table whose places are in one column, which may have any name."""
    for index, row in enumerate(top):
        for column, cell in enumerate(map(str.strip, row)):
            if is_place(cell) or is_grid_id(cell):
                above = [
                    earlier
                    for earlier in range(index)
                    if any(top[earlier][column : column + 1]) and not is_hashtag_row(top[earlier])
                ]
                if above:
                    return max(above, key=lambda earlier: count_filled(top[earlier]))
    return None


def guess_header(top: list[list[str]]) -> int:
    """Return the first row that is as wide as most, so that an error can list the true columns."""
    widths = list(map(count_filled, top))
    rows_of_width = Counter(widths)
    usual_width = max(rows_of_width, key=lambda width: (rows_of_width[width], width))
    return next(index for index, width in enumerate(widths) if width >= usual_width)


def _is_record(row: Sequence[str]) -> bool:
    """Tell a row with several numbers from a header, in which they would be years."""
    filled = [cell for cell in row if cell]
    numbers = [cell for cell in filled if _NUMBER_START.match(cell)]
    return len(numbers) > 1 and not all(re.fullmatch(r"(19|20)\d\d", cell) for cell in numbers)
