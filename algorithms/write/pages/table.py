"""A table of names and figures, in as many blocks side by side as its rows need."""

from __future__ import annotations

import math

from ....gossip_partition.report.columns import ShownColumn
from .items import Box, Lettering, Paper

BODY = Lettering(7)
HEAD = Lettering(7, is_bold=True)
ROW_HEIGHT = 3.2  # millimetres
FEW_ROWS = 13  # in a block: these fit beside the legend
MAX_ROWS = 24  # in a block: more would leave too little of the page for the map
MAX_NAME_WIDTH = 60
MAX_FIGURE_WIDTH = 35
MIN_NAME_WIDTH = 28  # to which names may be cut, to make room for another block
COLUMN_GAP = 2
BLOCK_GAP = 7


def measure_table_height(columns: list[ShownColumn], width: float) -> float:
    return (_count_block_rows(columns, width) + 1) * ROW_HEIGHT


def add_table(paper: Paper, columns: list[ShownColumn], box: Box) -> None:
    """Add a table whose first column has the names. If rows are left out, it says how many."""
    block_count = _count_blocks(columns, box.width)
    block_rows = _count_block_rows(columns, box.width)
    widths = _measure_columns(columns)
    block_width = (box.width + BLOCK_GAP) / block_count - BLOCK_GAP
    widths[0] = min(widths[0], block_width - sum(widths[1:]))
    left = box.right - block_count * (sum(widths) + BLOCK_GAP) + BLOCK_GAP
    row_count = len(columns[0].texts)
    shown_count = min(row_count, block_count * block_rows)
    for start in range(0, shown_count, block_rows):
        for index, (column, width) in enumerate(zip(columns, widths, strict=True)):
            cells = [BODY.shorten(text, width) for text in column.texts[start : start + block_rows]]
            head_box = Box(left, box.top, width, ROW_HEIGHT)
            body_box = Box(left, head_box.bottom, width, box.height - ROW_HEIGHT)
            paper.add_label(
                HEAD.shorten(column.title, width), HEAD, head_box, align_right=index > 0
            )
            paper.add_label("\n".join(cells), BODY, body_box, align_right=index > 0)
            left += width
        left += BLOCK_GAP
    if shown_count < row_count:
        note_box = box._replace(top=box.bottom - ROW_HEIGHT / 2, height=ROW_HEIGHT)
        paper.add_label(f"and {row_count - shown_count:,} more", BODY, note_box, align_right=True)


def _measure_columns(columns: list[ShownColumn]) -> list[float]:
    widths = [
        max(HEAD.measure(column.title), *map(BODY.measure, column.texts)) for column in columns
    ]
    figure_widths = [min(width, MAX_FIGURE_WIDTH) + COLUMN_GAP for width in widths[1:]]
    return [min(widths[0], MAX_NAME_WIDTH), *figure_widths]


def _count_blocks(columns: list[ShownColumn], width: float) -> int:
    name_width, *figure_widths = _measure_columns(columns)
    least_block_width = min(name_width, MIN_NAME_WIDTH) + sum(figure_widths)
    fitting = int((width + BLOCK_GAP) // (least_block_width + BLOCK_GAP))
    return max(min(fitting, math.ceil(len(columns[0].texts) / FEW_ROWS)), 1)


def _count_block_rows(columns: list[ShownColumn], width: float) -> int:
    return min(math.ceil(len(columns[0].texts) / _count_blocks(columns, width)), MAX_ROWS)
