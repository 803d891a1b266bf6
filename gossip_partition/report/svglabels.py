"""Labels on the report's maps: each beside its point or, in a crowd, at the end of a line."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .markup import Markup, tag

# Sizes are in canvas units.
LINE_HEIGHT = 26
BOLD_LETTER_WIDTH = 15.5
PLAIN_LETTER_WIDTH = 12
LEADER_LENGTHS = (0, 24, 48, 76, 108, 150)  # tried in turn: a longer line is harder to follow
LEADER_STEP = 16  # between the points at which a line is tested: less than a label is high
DIRECTIONS = (0, 180, -45, 45, -135, 135, -90, 90)  # degrees clockwise from the east, best first
LETTERS_IN_LINE = 22
MOST_LINES = 3


class Label(NamedTuple):
    text: str
    x: float
    y: float
    radius: float  # of the mark at that point
    is_bold: bool


class _Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    def overlaps(self, other: _Box) -> bool:
        return (
            self.left < other.right
            and other.left < self.right
            and self.top < other.bottom
            and other.top < self.bottom
        )


class _Position(NamedTuple):
    box: _Box
    leader: str  # path data; empty if the label touches its mark
    along_leader: list[_Box]  # points on it, which no other label may cover


def render_labels(labels: Sequence[Label], width: float, height: float) -> list[Markup]:
    """Put each label, the bold first, in the nearest free place on the canvas, or leave it out."""
    marks = [_Box(x - radius, y - radius, x + radius, y + radius) for _, x, y, radius, _ in labels]
    taken: list[_Box] = []  # by labels and their lines
    leaders = []
    texts = []
    for label in sorted(labels, key=lambda label: not label.is_bold):
        lines = textwrap.wrap(label.text, LETTERS_IN_LINE, max_lines=MOST_LINES, placeholder="…")
        for box, leader, along_leader in _list_positions(label, lines or [""]):
            is_on_canvas = min(box.left, box.top, width - box.right, height - box.bottom) >= 0
            needed = [box, *along_leader]
            is_taken = any(one.overlaps(other) for one in needed for other in taken)
            if is_on_canvas and not is_taken and not any(map(box.overlaps, marks)):
                taken += needed
                leaders.append(leader)
                texts.append(_render_text(label, lines, box))
                break
    return [tag("path", d="".join(leaders), class_="leaders"), *texts]


def _list_positions(label: Label, lines: Sequence[str]) -> Iterator[_Position]:
    letter_width = BOLD_LETTER_WIDTH if label.is_bold else PLAIN_LETTER_WIDTH
    half_width = letter_width * (max(map(len, lines)) + 0.5) / 2
    half_height = LINE_HEIGHT * len(lines) / 2
    for length in LEADER_LENGTHS:
        reach = 1.5 * label.radius + length  # which clears the corners of a square mark
        for degrees in DIRECTIONS:
            east = math.cos(math.radians(degrees))
            south = math.sin(math.radians(degrees))
            end_x = label.x + east * reach
            end_y = label.y + south * reach
            x = end_x + round(east) * half_width
            y = end_y + round(south) * half_height
            box = _Box(x - half_width, y - half_height, x + half_width, y + half_height)
            leader = f"M{label.x:.0f} {label.y:.0f}L{end_x:.0f} {end_y:.0f}"
            steps_back = range(LEADER_STEP, length, LEADER_STEP)
            points = [(end_x - east * step, end_y - south * step) for step in steps_back]
            yield _Position(box, leader if length else "", [_Box(*xy, *xy) for xy in points])


def _render_text(label: Label, lines: Sequence[str], box: _Box) -> Markup:
    """Return the lines, aligned to the side of their box that faces the mark."""
    if box.left > label.x:
        x, anchor = box.left, "start"
    elif box.right < label.x:
        x, anchor = box.right, "end"
    else:
        x, anchor = label.x, "middle"
    further_lines = [tag("tspan", line, x=round(x), dy="1.1em") for line in lines[1:]]
    css_class = anchor if label.is_bold else f"{anchor} plain"
    baseline = round(box.top + LINE_HEIGHT - 4)
    return tag("text", *lines[:1], *further_lines, x=round(x), y=baseline, class_=css_class)
